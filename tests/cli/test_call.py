import json
import os
import socket

import pytest
from anyio import to_thread
from lxml import etree

from tests.cli.program import assert_one_line_error, sandbox_process, wsf
from tests.support import tokens
from tests.support.rig import E
from wsf import (
    NULL_NULL,
    NULL_X509,
    TLS_BEARER,
    TLS_X509,
    EndpointReference,
    KeyPair,
    Provider,
    SecurityContext,
    Service,
    saml,
)
from wsf.xml.writing import serialize

pytestmark = pytest.mark.slow

TEXT = "grüße \u202e\x9b"


@pytest.fixture(scope="module")
def sandbox(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sandbox")
    with sandbox_process(folder) as (_, manifest):
        body = f'<Echo xmlns="urn:wsf:echo">{TEXT}</Echo>'
        (folder / "wsc/body.xml").write_text(body, encoding="utf-16")
        yield folder / "wsc", manifest


@pytest.fixture
def call(sandbox):
    return lambda *arguments, **options: wsf("call", *arguments, cwd=sandbox[0], **options)


@pytest.fixture
def signed(sandbox):
    """The arguments of a signed call, less the partner."""
    return sandbox[1]["echo"][TLS_X509], "body.xml", "--mechanism", "TLS:X509"


def test_a_reply_is_xml_that_is_safe_to_show(call, signed):
    result = call(*signed, "--provider-id", "https://wsp.example.test", "--encrypt")
    assert result.returncode == 0
    assert "signed by https://wsp.example.test" in result.stderr
    assert etree.fromstring(result.stdout).text == TEXT
    assert "\u202e" not in result.stdout


def test_an_epr_gives_the_mechanism_and_the_partner(call, sandbox, tmp_path):
    reference = EndpointReference(
        sandbox[1]["echo"][NULL_X509],
        provider_id="https://wsp.example.test",
        contexts=(SecurityContext((NULL_X509,)),),
    )
    (tmp_path / "epr.xml").write_bytes(serialize(reference.to_element()))
    result = call(tmp_path / "epr.xml", "body.xml", "--json", "--soap", "1.2")
    answer = json.loads(result.stdout)
    assert (result.returncode, answer["sender"]) == (0, "https://wsp.example.test")
    assert etree.fromstring(answer["body"][0]).get("mechanism") == NULL_X509
    result = call(tmp_path / "epr.xml", "body.xml", "--json", "--mechanism", "null:null")
    answer = json.loads(result.stdout)
    assert (result.returncode, answer["outcome"], answer["authenticated"]) == (1, "fault", False)


@pytest.fixture
def token(sandbox):
    """A bearer assertion about alice, from the sandbox's issuer."""
    folder, idp = sandbox[0].parent, sandbox[1]["idp"]
    key = KeyPair.load(folder / idp["key"], folder / idp["cert"])
    return saml.issue(tokens.assertion(tokens.BEARER), key)


def test_a_token_from_a_file_names_the_invoker(call, sandbox, signed, token, tmp_path):
    file, bearer = tmp_path / "token.xml", (sandbox[1]["echo"][TLS_BEARER], "body.xml")
    options = ["--token", file, "--provider-id", "https://wsp.example.test"]
    file.write_bytes(b'<?xml version="1.0"?>\n' + token.xml + b"\n")
    result = call(*bearer, "--mechanism", "TLS:Bearer", *options)
    assert etree.fromstring(result.stdout).get("invoker") == "alice"
    assert_one_line_error(call(*signed, *options), "carries no token")
    file.write_bytes(token.xml.replace(b">alice<", b">admin<"))
    result = call(*bearer, "--mechanism", "TLS:Bearer", *options)
    assert (result.returncode, "admin" in result.stdout) == (1, False)


def test_a_mechanism_finds_the_eprs_token_under_an_older_name(call, sandbox, token, tmp_path):
    context = SecurityContext(("urn:liberty:security:2004-04:TLS:Bearer",), token)
    reference = EndpointReference(sandbox[1]["echo"][TLS_BEARER], contexts=(context,))
    (tmp_path / "epr.xml").write_bytes(serialize(reference.to_element()))
    result = call(tmp_path / "epr.xml", "body.xml", "--mechanism", "TLS:Bearer")
    assert 'invoker="alice"' in result.stdout, result.stderr


def test_a_fault(call, signed):
    result = call(*signed, "--provider-id", "https://wsp.example.test", "--action", "urn:other")
    assert result.returncode == 1
    assert result.stderr.startswith("fault: ActionNotSupported")


def test_a_reply_from_the_wrong_partner(call, signed):
    result = call(*signed, "--provider-id", "https://idp.example.test", "--json")
    assert (result.returncode, json.loads(result.stdout)["outcome"]) == (4, "refused")
    assert "EchoResponse" not in result.stdout


def test_no_connection(call):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        result = call(url, "body.xml", "--mechanism", NULL_NULL, "--json")
    answer = json.loads(result.stdout)
    assert (result.returncode, answer["error"]) == (3, "ConnectionFailed")
    assert answer["outcome_unknown"] is False


@pytest.mark.parametrize(
    ("password", "form"), [("open sesame", []), (b"open sesame".hex(), ["--hex-password"])]
)
async def test_one_way_with_a_header_and_a_password(
    call, servers, sandbox, tmp_path, password, form
):
    service, seen = Service("urn:wsf:echo", mechanisms=[NULL_NULL]), []

    @service.password_validator
    async def check(presented):
        return presented.matches("open sesame")

    @service.action("urn:wsf:echo:Echo", one_way=True)
    async def note(request):
        seen.append((request.invoker, request.header("{urn:test}Tenant").text))

    (tmp_path / "header.xml").write_bytes(serialize(E.Tenant("north")))
    url = await servers.serve(service, Provider("https://wsp.example.test"))
    options = ["--mechanism", "null:null", "--one-way", "--username", "bob", "--digest", "--header"]
    environment = os.environ | {"WSF_PASSWORD": password}
    result = await to_thread.run_sync(
        lambda: call(url, "body.xml", *form, *options, tmp_path / "header.xml", env=environment)
    )
    assert (result.returncode, seen) == (0, [("bob", "north")])


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("<a", [], "not well-formed"),
        ("<a/>", [], "pass --action"),
        ('<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope"/>', [], "a whole envelope"),
        ('<a xmlns="urn:a"/>', ["--mechanism", "X509"], "not one of"),
        ('<a xmlns="urn:a"/>', ["--username", "bob"], "WSF_PASSWORD"),
        ('<a xmlns="urn:a"/>', [], "provider_id"),
    ],
)
def test_bad_usage(call, signed, tmp_path, content, options, cause):
    (tmp_path / "a.xml").write_text(content)
    assert_one_line_error(call(signed[0], tmp_path / "a.xml", *signed[2:], *options), cause)


def test_a_target_that_is_no_epr(call):
    assert_one_line_error(call("localhost:8443/a", "body.xml"), "starts with https://")
    assert_one_line_error(call("body.xml", "body.xml"), "body.xml is not an endpoint reference")


def test_what_is_saved_is_ready_for_verify(call, signed, sandbox, tmp_path):
    result = call(*signed, "--provider-id", "https://wsp.example.test", "--save", tmp_path)
    assert str(tmp_path / "001-response.xml") in result.stderr
    provider = Provider.from_config(sandbox[0] / "wsf.toml")
    theirs = provider.trust.get("https://wsp.example.test").certs[0]
    for name, certificate in (("request", provider.key.certificate), ("response", theirs)):
        (tmp_path / "signer.der").write_bytes(certificate.der)
        verdict = wsf("verify", f"001-{name}.xml", "--cert", "signer.der", cwd=tmp_path)
        assert verdict.returncode == 0, verdict.stdout
