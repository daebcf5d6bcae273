"""Lasso verifies our assertions, and we verify those that it issues."""

import json
import subprocess
from pathlib import Path

import pytest
from lxml import etree

from tests.support import circle, tokens, wire
from tests.support.peers import require_path
from wsf import TLS_BEARER
from wsf.saml import Attribute, AttributeStatement, issue

pytestmark = pytest.mark.slow

_ROLES = {
    ("2.0", "idp"): (
        "IDPSSODescriptor",
        '<SingleSignOnService Binding="{post}" Location="{id}/sso"/>',
    ),
    ("2.0", "wsp"): (
        "SPSSODescriptor",
        '<AssertionConsumerService Binding="{post}" Location="{address}" index="0"/>',
    ),
    ("1.1", "idp"): (
        "IDPDescriptor",
        "<SingleSignOnServiceURL>{id}/sso</SingleSignOnServiceURL><SingleSignOnProtocolProfile>"
        "http://projectliberty.org/profiles/brws-post</SingleSignOnProtocolProfile>",
    ),
    ("1.1", "wsp"): (
        "SPDescriptor",
        '<AssertionConsumerServiceURL id="a" isDefault="true">{address}'
        "</AssertionConsumerServiceURL>"
        "<AuthnRequestsSigned>false</AuthnRequestsSigned>",
    ),
}
# Lasso speaks SAML 1.1 as Liberty ID-FF 1.2, which has metadata of its own.
_METADATA = {
    "2.0": (
        "urn:oasis:names:tc:SAML:2.0:metadata",
        "entityID",
        "urn:oasis:names:tc:SAML:2.0:protocol",
    ),
    "1.1": ("urn:liberty:metadata:2003-08", "providerID", "urn:liberty:iff:2003-08"),
}

each_version = pytest.mark.parametrize("version", ["2.0", "1.1"])
each_digest = pytest.mark.parametrize("digest", ["sha256", "sha512"])


def party(name, version, digest):
    key, provider_id = circle.key(name), f"https://{name}.example.test"
    (namespace, id_name, protocol), (role, services) = _METADATA[version], _ROLES[version, name]
    keys = "".join(
        f'<KeyDescriptor use="{use}"><KeyInfo xmlns="{wire.NS["ds"]}"><X509Data><X509Certificate>'
        f"{wire.b64(key.certificate.der)}</X509Certificate></X509Data></KeyInfo></KeyDescriptor>"
        for use in ("signing", "encryption")
    )
    post = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST"
    return {
        "id": provider_id,
        "key": key.private_pem().decode(),
        "cert": key.certificate.pem.decode(),
        "digest": digest,
        "metadata": f'<EntityDescriptor xmlns="{namespace}" {id_name}="{provider_id}">'
        f'<{role} protocolSupportEnumeration="{protocol}">{keys}'
        f"{services.format(id=provider_id, post=post, address=wire.ADDRESS)}"
        f"</{role}></EntityDescriptor>",
    }


@pytest.fixture(scope="module")
def lasso():
    require_path("/usr/lib/python3/dist-packages/lasso.py", "python3-lasso")
    command = ["/usr/bin/python3", "-I", Path(__file__).with_name("lasso_peer.py")]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as peer:

        def ask(version, digest="sha256", **arguments):
            parties = {"idp": party("idp", version, digest), "site": party("wsp", version, digest)}
            print(json.dumps(parties | arguments), file=peer.stdin, flush=True)
            return json.loads(peer.stdout.readline())

        yield ask


def issued_by(lasso, version, **options):
    """The assertion as it stands in Lasso's response, and the name that Lasso gave the user."""
    start, end = (
        f"{each:%Y-%m-%dT%H:%M:%SZ}" for each in (circle.now(), circle.now() + tokens.HOUR)
    )
    answer = lasso(version, start=start, end=end, **options)
    assert "response" in answer, answer
    response = etree.fromstring(answer["response"].encode())
    [assertion] = response.xpath(
        "*[local-name() = 'Assertion' or local-name() = 'EncryptedAssertion']"
    )
    return etree.tostring(assertion), answer["name"]


def relying(rig, allow=()):
    issuer = circle.partner("idp", may_send=False, may_issue=True, allow=allow)
    return rig(TLS_BEARER, provider=circle.provider("wsp", issuer))


def ours(version, confirmation=tokens.BEARER, signer="idp", **options):
    mail = AttributeStatement((Attribute("mail", ("Zoë <&>",), format="urn:example:names"),))
    statements = (*tokens.assertion().statements, mail)
    assertion = tokens.assertion(confirmation, version=version, statements=statements)
    return issue(assertion, circle.key(signer), **options).xml.decode()


@each_version
@each_digest
@pytest.mark.parametrize("is_held", [False, True])
def test_lasso_verifies_ours(lasso, version, digest, is_held):
    xml = ours(version, tokens.held_by() if is_held else tokens.BEARER, digest=digest)
    conditions = {"conditions hold": True} if version == "2.0" else {}
    assert lasso(version, xml=xml) == {"name": "alice"} | conditions


@each_version
def test_lasso_notices_a_change_and_another_signer(lasso, version):
    for xml in (ours(version).replace(">alice<", ">eve<"), ours(version, signer="other")):
        assert "signature" in lasso(version, xml=xml)["refused"].lower()


@pytest.mark.parametrize("cipher", ["aes256-gcm", "aes128-cbc"])
@pytest.mark.parametrize("secret", ["names", "assertion"])
def test_lasso_decrypts_ours(lasso, secret, cipher):
    xml = ours("2.0", encrypt_for=circle.key("wsp").certificate, encrypt=[secret], cipher=cipher)
    assert ">alice<" not in xml
    assert lasso("2.0", xml=xml) == {"name": "alice", "conditions hold": True}


@each_version
@each_digest
async def test_lassos_assertion_is_a_bearer_token(lasso, rig, version, digest):
    xml, name = issued_by(lasso, version, digest=digest)
    service = relying(rig)
    assert (await service.accepts(tokens.carrying(xml))).invoker == name
    changed = tokens.carrying(xml.replace(name.encode(), b"admin"))
    await service.refuses(changed, "InvalidSecurityToken", "changed after signing")


@pytest.mark.parametrize(("transport", "allow"), [("OAEP", ["cbc"]), ("PKCS1", ["cbc", "rsa-1.5"])])
@pytest.mark.parametrize("hide", ["NAMEID", "ASSERTION"])
async def test_we_decrypt_lassos(lasso, rig, hide, transport, allow):
    xml, name = issued_by(lasso, "2.0", hide=hide, transport=transport)
    assert name.encode() not in xml
    assert (await relying(rig, allow).accepts(tokens.carrying(xml))).invoker == name
    await relying(rig, allow[:-1]).refuses(tokens.carrying(xml), "FailedCheck", f'"{allow[-1]}"')
