"""`wsf verify` and `wsf inspect` on what policies send, and on what they cannot follow."""

import sys

import pytest
from lxml import etree

from tests.support import circle, wire
from tests.support.attachments import Mirror, policy
from tests.support.policies import PolicyRig, Tickets, both, generated, payload
from tests.support.rig import E
from wsf import Attachment, Wiretap, parse_xml
from wsf.diagnosis import examine
from wsf.diagnosis.outline import outline
from wsf.policy import EphemeralKey, Parts, PasswordToken, Supporting, X509Token
from wsf_cli import main

pytestmark = pytest.mark.slow

KEY = EphemeralKey(derived="1.3")
BODY = Parts(body=True)
SYMMETRIC = {"signer": KEY, "recipient": KEY, "signed": BODY, "encrypted": BODY}


async def exchanged(caplog, chosen, **options):
    rig = PolicyRig(caplog, chosen)
    client = rig.client(processors=[Tickets()], wire=Wiretap(**{"show_passwords": True} | options))
    return (await client.call(rig.endpoint_for(chosen), wire.ACTION, payload())).wire


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in ("wsc", "wsp"):
        (tmp_path / f"{name}.key").write_bytes(circle.key(name).private_pem())
        (tmp_path / f"{name}.pem").write_bytes(circle.key(name).certificate.pem)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["wsf", *line.split()])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize("seed", range(40))
async def test_what_a_policy_sends_verifies_with_keys_and_is_not_accused_without(caplog, seed):
    chosen = generated(seed)
    exchange = await exchanged(caplog, chosen)
    request, keys = parse_xml(exchange.request), [circle.key("wsp"), circle.key("wsc")]
    for data, protection in ((exchange.request, chosen.request), (exchange.response, chosen.reply)):
        root, tokens = parse_xml(data), protection.signing_tokens
        has_signer = any(not isinstance(each, EphemeralKey) for each in tokens)
        certificates = [circle.key(each).certificate for each in ("wsc", "wsp", "idp")]
        arguments = root, certificates, circle.now()
        report = examine(*arguments, allow_sha1=True, keys=keys, request=request)
        assert all(each.holds for each in report.signatures), report
        assert len(report.signatures) >= len(tokens)
        assert report.holds or not has_signer
        assert not any(each.failures for each in examine(*arguments, allow_sha1=True).signatures)
        shown = outline(root)
        assert not shown.problems
        assert shown.body.signed is not False or not protection.signed.body


async def test_each_step_of_the_advice_leads_to_a_verified_reply(caplog, run, tmp_path):
    (await exchanged(caplog, both(**SYMMETRIC, encrypts_signatures=True))).save(tmp_path)
    status, said = run("verify 001-response.xml --cert wsp.pem")
    assert (status, "has no signature" in said, "--key" in said) == (1, False, True)
    assert "UNSIGNED" not in run("inspect 001-response.xml")[1]
    command = "verify 001-response.xml --key wsp.key --key wsp.pem"
    assert "--request" in run(command)[1]
    status, said = run(f"{command} --request 001-request.xml")
    assert (status, "a shared key" in said) == (0, True)


async def test_a_shared_key_does_not_pass_for_the_given_certificate(caplog, run, tmp_path):
    (await exchanged(caplog, both(**SYMMETRIC))).save(tmp_path)
    status, said = run("verify 001-request.xml --key wsp.key --key wsp.pem --cert wsc.pem")
    assert (status, "no given certificate signed it" in said) == (1, True)


@pytest.mark.parametrize(
    ("name", "cause"), [("Created", "digest does not match"), ("SignatureValue", "HMAC does not")]
)
async def test_a_change_under_a_shared_key_is_found(caplog, run, tmp_path, name, cause):
    root = parse_xml((await exchanged(caplog, both(**SYMMETRIC))).request)
    element = root.find(f".//{{*}}{name}")
    element.text = "AAAA" + element.text[4:] if name != "Created" else element.text + " "
    (tmp_path / "changed.xml").write_bytes(etree.tostring(root))
    status, said = run("verify changed.xml --key wsp.key --key wsp.pem")
    assert (status, "FAILED" in said, cause in said) == (1, True, True)


async def test_a_masked_password_is_not_called_a_change(caplog, run, tmp_path):
    password = Supporting(PasswordToken("digest"), signed=True)
    chosen = both(signer=X509Token(), signed=BODY, tokens=[password])
    for is_shown in (False, True):
        (await exchanged(caplog, chosen, show_passwords=is_shown)).save(tmp_path)
    status, said = run("verify 001-request.xml --cert wsc.pem")
    assert (status, "FAILED" in said, "--show-passwords" in said) == (1, False, True)
    assert run("verify 002-request.xml --cert wsc.pem")[0] == 0


async def test_an_attachment_is_called_unchecked(caplog, run, tmp_path):
    mirror = Mirror(caplog, policy(signed=True), wire=lambda exchange: exchange.save(tmp_path))
    await mirror.client().call(
        mirror.endpoint(), wire.ACTION, E.Echo(), attachments=[Attachment(b"a")]
    )
    status, said = run("verify 001-request.xml --cert wsc.pem")
    assert (status, "FAILED" in said, "attachments is not supported" in said) == (1, False, True)
    assert "problem" not in run("inspect 001-request.xml")[1]


@pytest.mark.parametrize(
    ("name", "attribute", "value", "signed"),
    [
        ("SignatureMethod", "Algorithm", "urn:test:new", True),
        ("Transform", "Algorithm", "http://www.w3.org/2002/06/xmldsig-filter2", True),
        ("Reference", "URI", "#xpointer(//Body)", None),
    ],
)
def test_what_we_lack_is_called_unsupported(run, tmp_path, name, attribute, value, signed):
    root = wire.signed()
    for each in root.iterfind(f".//{{*}}SignedInfo//{{*}}{name}"):
        each.set(attribute, value)
    (tmp_path / "m.xml").write_bytes(wire.to_bytes(root))
    assert outline(root).body.signed is signed
    for command in ("inspect m.xml", "verify m.xml --cert wsc.pem"):
        said = run(command)[1]
        assert ("not supported" in said, "wrapping" in said) == (True, False)
