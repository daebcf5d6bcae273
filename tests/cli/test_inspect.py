import json

import pytest
from lxml import etree

from tests.cli.program import assert_one_line_error
from tests.cli.program import wsf as run
from tests.support import circle, tokens, wire
from tests.support.peers import shared_file
from tests.support.rig import E
from wsf import TLS_BEARER, TLS_SAML, TLS_X509, Endpoint, Token, UsernameToken
from wsf.client.attempts import Call, new_request, seal_request
from wsf.diagnosis.outline import outline
from wsf.pipeline.steps import Pipeline
from wsf.xml.parsing import parse


async def message(mechanism, address=wire.ADDRESS, **options):
    endpoint = Endpoint(address, mechanism, provider_id=circle.WSP, **options)
    call = Call(wire.ACTION, [E.Echo("s3cret")], (E.ApiKey("s3cret", value="s3cret"),))
    request = new_request(call, endpoint, circle.wsc())
    return (await seal_request(request, Pipeline(endpoint.profile))).data


@pytest.fixture
def inspect(tmp_path):
    def show(data, *options):
        (tmp_path / "message.xml").write_bytes(data)
        return run("inspect", tmp_path / "message.xml", *options)

    return show


@pytest.mark.slow
async def test_what_is_and_is_not_signed(inspect):
    data = await message(TLS_SAML, token=tokens.token(tokens.held_by(), version="1.1"))
    data = data.replace(b"</S:Header>", b'<Added xmlns="urn:a"/></S:Header>')
    text = inspect(data).stdout
    assert text.startswith("Nothing here is verified")
    assert "UNSIGNED  Added" in text
    assert f"signed    Action  {wire.ACTION}" in text
    found = json.loads(inspect(data, "--json").stdout)
    assert (found["verified"], found["body"]["signed"]) == (False, True)
    [assertion] = [each["facts"] for each in found["security"] if each["name"] == "Assertion"]
    expected = {"issuer": circle.IDP, "subject": "alice", "confirmation": "holder-of-key"}
    assert expected.items() <= assertion.items()


@pytest.mark.slow
@pytest.mark.parametrize("options", [[], ["--json"]])
async def test_no_secret_is_shown(inspect, options):
    address = "https://wsp.example.test/echo?key=s3cret"
    data = await message(TLS_X509, address, username=UsernameToken("bob", "s3cret"))
    result = inspect(data.replace(b"https://wsp.", b"https://bob:s3cret@wsp."), *options)
    assert "PasswordText" in result.stdout
    assert "s3cret" not in result.stdout + result.stderr


async def test_a_bearer_token_is_named_but_not_shown():
    data = await message(TLS_BEARER, token=Token.binary("urn:ticket", b"s3cret"))
    found = outline(parse(data))
    assert found.security[-1].facts == {"type": "urn:ticket"}
    assert not found.signatures


async def test_an_issuers_signature_does_not_count_for_the_message():
    found = outline(parse(await message(TLS_BEARER, token=tokens.token(tokens.BEARER))))
    assert [each.references for each in found.signatures] == [("Assertion",)]
    assert not any(each.signed for each in (*found.security, found.body))


async def test_a_wrapped_body_is_unsigned():
    root = parse(await message(TLS_X509))
    body = root[-1]
    root[0].append(E.Wrapper(body))
    etree.SubElement(root, body.tag).append(E.Echo("forged"))
    found = outline(root)
    assert not found.body.signed
    assert "signature wrapping" in found.problems[0]


async def test_an_encrypted_body():
    found = outline(parse(await message(TLS_X509, encrypt=True)))
    assert found.body.facts["encrypted with"] == "aes256-gcm"


def test_messages_from_other_implementations():
    samples = [parse(path.read_bytes()) for path in shared_file("samples/wss4j").glob("*.xml")]
    signed = [each for each in map(outline, samples) if each.signatures]
    assert signed
    assert all(each.body.signed for each in signed)


@pytest.mark.slow
def test_a_file_that_is_not_xml(inspect):
    assert_one_line_error(inspect(b"<a"), "not well-formed")
