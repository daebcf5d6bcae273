"""Assertions inside an envelope, where namespaces differ from those that they were signed with."""

import subprocess

import pytest

from tests.support import circle, tokens, wire
from tests.support.peers import require_program
from tests.support.recording import Recording
from tests.support.rig import E
from wsf import TLS_BEARER, Client
from wsf.saml import issue

MORE = "http://www.w3.org/2001/04/xmldsig-more#"
SIGNATURE = f"""<Signature xmlns="{wire.NS["ds"]}"><SignedInfo>
  <CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/>
  <SignatureMethod Algorithm="{MORE}{{method}}"/>
  <Reference URI="#_a"><Transforms>
    <Transform Algorithm="{wire.NS["ds"]}enveloped-signature"/>
    <Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/></Transforms>
    <DigestMethod Algorithm="{MORE}sha384"/><DigestValue/></Reference>
  </SignedInfo><SignatureValue/><KeyInfo><X509Data/></KeyInfo></Signature>"""
BY_HAND = {
    "2.0": f"""<Assertion xmlns="urn:oasis:names:tc:SAML:2.0:assertion"
      ID="_a" Version="2.0" IssueInstant="{{now}}">
    <Issuer>{circle.IDP}</Issuer>{SIGNATURE}
    <Subject><NameID>Zo<!-- unsigned -->ë</NameID>
      <SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer"/></Subject>
    <Conditions NotOnOrAfter="{{later}}">
      <AudienceRestriction><Audience>{circle.WSP}</Audience></AudienceRestriction></Conditions>
    </Assertion>""",
    "1.1": f"""<Assertion xmlns="urn:oasis:names:tc:SAML:1.0:assertion" AssertionID="_a"
      MajorVersion="1" MinorVersion="1" Issuer="{circle.IDP}" IssueInstant="{{now}}">
    <Conditions NotOnOrAfter="{{later}}"><AudienceRestrictionCondition>
      <Audience>{circle.WSP}</Audience></AudienceRestrictionCondition></Conditions>
    <AuthenticationStatement AuthenticationMethod="urn:test" AuthenticationInstant="{{now}}">
      <Subject><NameIdentifier>Zo<!-- unsigned -->ë</NameIdentifier><SubjectConfirmation>
        <ConfirmationMethod>urn:oasis:names:tc:SAML:1.0:cm:bearer</ConfirmationMethod>
      </SubjectConfirmation></Subject></AuthenticationStatement>{SIGNATURE}
    </Assertion>""",
}
KEYS = {"rsa": circle.key, "ecdsa": circle.tls_key}

pytestmark = [
    pytest.mark.slow,
    pytest.mark.parametrize("version", ["1.1", "2.0"]),
    pytest.mark.parametrize(("family", "digest"), [("rsa", "sha512"), ("ecdsa", "sha256")]),
]


def xmlsec1(folder, key, xml, *arguments):
    (folder / "in.xml").write_bytes(xml)
    (folder / "key.pem").write_bytes(key.private_pem())
    (folder / "cert.pem").write_bytes(key.certificate.pem)
    (folder / "ca.pem").write_bytes(circle.ca().certificate.pem)
    ids = ["--id-attr:ID", "Assertion", "--id-attr:AssertionID", "Assertion"]
    command = [require_program("xmlsec1", "xmlsec1"), *arguments, *ids, "in.xml"]
    return subprocess.run(command, cwd=folder, capture_output=True)


def relying(rig, key):
    issuer = circle.partner("idp", certs=key.certificate, may_send=False, may_issue=True)
    return rig(TLS_BEARER, provider=circle.provider("wsp", issuer))


async def test_xmlsec1_verifies_ours_as_our_client_sends_it(rig, tmp_path, version, family, digest):
    key = KEYS[family]("idp")
    token = issue(tokens.assertion(tokens.BEARER, version=version), key, digest=digest)
    transport = Recording(relying(rig, key))
    endpoint = transport.rig.endpoint(token=token)
    await Client(circle.wsc(), transport).call(endpoint, wire.ACTION, E.Echo())
    sent, verify = transport.messages[0], ("--verify", "--trusted-pem", "ca.pem")
    assert xmlsec1(tmp_path, key, sent, *verify).returncode == 0
    assert xmlsec1(tmp_path, key, sent.replace(b">alice<", b">eve<"), *verify).returncode == 1


async def test_we_accept_one_that_xmlsec1_signed(rig, tmp_path, version, family, digest):
    key, now = KEYS[family]("idp"), circle.now()
    times = {"now": now.isoformat(), "later": (now + tokens.HOUR).isoformat()}
    template = BY_HAND[version].format(method=f"{family}-{digest}", **times).encode()
    signed = xmlsec1(tmp_path, key, template, "--sign", "--privkey-pem", "key.pem,cert.pem").stdout
    token, service = signed.partition(b"?>")[2], relying(rig, key)
    assert (await service.accepts(tokens.carrying(token))).invoker == "Zoë"
    changed = tokens.carrying(token.replace(b">Zo<", b">Jo<"))
    await service.refuses(changed, "InvalidSecurityToken", "changed after signing")
