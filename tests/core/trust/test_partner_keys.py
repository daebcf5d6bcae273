"""Keys and roles as partners really have them."""

import subprocess
from types import SimpleNamespace

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from cryptography.x509.oid import ExtendedKeyUsageOID

import wsf
from tests.support import circle, pki, wire
from tests.support.peers import require_program
from tests.support.rig import E
from wsf import ConfigError, ConnectionLost, Partner, partners_from_metadata, saml
from wsf.keys.distinguished_names import is_same_name
from wsf_bindings import connect

FED = "http://docs.oasis-open.org/wsfed/federation/200706"
KEY = circle.tls_key("peer").certificate
KEY_NAME = "<KeyDescriptor><ds:KeyInfo><ds:KeyName>peer</ds:KeyName></ds:KeyInfo></KeyDescriptor>"


def key_of(certificate):
    return (
        f"<KeyDescriptor><ds:KeyInfo><ds:X509Data><ds:X509Certificate>{wire.b64(certificate.der)}"
        "</ds:X509Certificate></ds:X509Data></ds:KeyInfo></KeyDescriptor>"
    )


def read(role, content, attributes="", **options):
    text = (
        '<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="urn:peer" '
        f'xmlns:ds="{wire.NS["ds"]}" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
        f'xmlns:fed="{FED}"><{role} {attributes}>{content}</{role}></EntityDescriptor>'
    )
    [partner] = partners_from_metadata(text.encode(), **options)
    return partner


@pytest.mark.parametrize(
    ("kind", "may_issue"),
    [
        ("fed:SecurityTokenServiceType", True),
        ("fed:ApplicationServiceType", False),
        ("ds:SecurityTokenServiceType", False),
    ],
)
def test_a_token_service_may_issue_and_a_right_with_no_role_is_logged(caplog, kind, may_issue):
    role = "RoleDescriptor", key_of(KEY), f'xsi:type="{kind}"'
    assert not read(*role).may_issue
    partner = read(*role, may_issue=True)
    assert (partner.may_issue, partner.certs) == (may_issue, (KEY,))
    assert ("`may_issue` has no effect" in caplog.text) is not may_issue


@pytest.mark.parametrize(
    ("role", "content", "options", "is_logged"),
    [
        ("SPSSODescriptor", KEY_NAME, {}, True),
        ("IDPSSODescriptor", "", {"may_issue": True}, True),
        ("SPSSODescriptor", "", {}, False),
        ("SPSSODescriptor", KEY_NAME + key_of(KEY), {}, False),
        ("SPSSODescriptor", KEY_NAME, {"ca": circle.ca().certificate, "subject": "CN=a"}, False),
    ],
)
def test_an_entity_that_needs_a_key_and_has_none_is_logged(
    caplog, role, content, options, is_logged
):
    read(role, content, **options)
    assert ("'urn:peer' has no X509Certificate" in caplog.text) is is_logged


def weak_pair(issuer=None):
    issued = pki.issue(pki.SUBJECT, issuer, key=pki.rsa_key(1024))
    pem = issued.private_key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    return SimpleNamespace(certificate=issued.certificate, private_pem=lambda: pem)


async def test_rsa_1024_is_accepted_only_where_it_is_pinned_and_allowed(rig):
    root = pki.authority("CN=Root")
    pinned, issued = weak_pair(root), weak_pair(root)
    with pytest.raises(ConfigError, match=r'certs: .*add "rsa-1024"'):
        Partner(circle.WSC, certs=pinned.certificate)
    by_name = {"ca": root.certificate, "subject": pki.SUBJECT}
    old = Partner(circle.WSC, certs=pinned.certificate, allow="rsa-1024", **by_name)
    with pytest.raises(ConfigError, match="rsa-1024"):
        Partner(circle.OTHER, certs=old.certs)
    provider = circle.provider("wsp", old, Partner(circle.OTHER, **by_name))
    service = rig(wsf.NULL_X509, provider=provider)

    assert (await service.accepts(wire.sign(wire.message(), pinned))).sender == circle.WSC
    for key, sender in [(issued, circle.WSC), (pinned, circle.OTHER)]:
        message = wire.sign(wire.message(Sender=sender), key)
        await service.refuses(message, "FailedAuthentication", "not RSA of 2048")


def test_the_allowance_reaches_metadata_and_assertions():
    issuer = pki.issue("CN=old", None, key=pki.rsa_key(1024))
    role = "IDPSSODescriptor", key_of(issuer.certificate)
    with pytest.raises(ConfigError, match="rsa-1024"):
        read(*role)
    provider = wsf.Provider("urn:us", partners=[read(*role, allow="rsa-1024", may_issue=True)])
    assertion = saml.Assertion(
        issuer="urn:peer",
        issued_at=pki.NOW,
        subject=saml.Subject(saml.NameID("ann")),
        conditions=saml.Conditions.for_audience("urn:us", now=pki.NOW, lifetime=pki.DAY),
    )
    token = saml.issue(assertion, issuer)
    verified = saml.verify_assertion(wsf.parse_xml(token.xml), provider.trust, pki.NOW)
    assert verified.issuer.id == "urn:peer"


def server_only():
    usage = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH])
    return pki.issue("CN=shop", pki.authority("CN=Public CA"), plain=[usage]).pair


@pytest.mark.parametrize("pinned_as", ["tls_certs", "certs"])
async def test_a_server_certificate_is_a_client_only_where_it_is_pinned_as_one(
    rig, servers, caplog, pinned_as
):
    key = server_only()
    partner = Partner(circle.WSC, **{pinned_as: key.certificate})
    service = rig(wsf.CLIENT_TLS_NULL, provider=circle.provider("wsp", partner))
    endpoint = service.endpoint(await servers.serve(service.service, service.provider, tls=True))
    async with connect(circle.wsc(tls_key=key)) as client:
        if pinned_as == "tls_certs":
            await client.call(endpoint, wire.ACTION, E.Echo())
        else:
            with pytest.raises(ConnectionLost):
                await client.call(endpoint, wire.ACTION, E.Echo())
    assert [each.sender for each in service.requests] == [circle.WSC] * (pinned_as == "tls_certs")
    assert "lacks clientAuth" in caplog.text


async def test_a_provider_may_have_one_tls_key_as_a_server_and_another_as_a_client(rig, servers):
    as_server = wsf.new_key_pair("server", hosts=["127.0.0.1"], key=circle.ec_key())
    as_client = wsf.new_key_pair("client", key=circle.ec_key())
    provider = wsf.Provider(
        circle.WSP,
        tls_key=as_client,
        tls_server_key=as_server,
        tls_ca=as_server.certificate,
        partners=[Partner(circle.WSP, tls_certs=as_client.certificate)],
    )
    service = rig(wsf.CLIENT_TLS_NULL, provider=provider)
    endpoint = service.endpoint(await servers.serve(service.service, provider, tls=True))
    async with connect(provider) as client:
        await client.call(endpoint, wire.ACTION, E.Echo())
    assert service.requests[0].sender == circle.WSP


async def test_a_tls_key_that_openssl_will_not_serve_is_not_reloaded():
    ca, provider = pki.authority("CN=Old"), circle.wsp()
    weak = pki.rewritten(pki.issue("CN=shop", ca), ca, sha1=True).pair
    with pytest.raises(ConfigError, match="OpenSSL will not use 'CN=shop' for TLS"):
        await provider.reload(circle.wsp(tls_key=weak))
    assert provider.tls_key is circle.tls_key("wsp")


ISSUER = r"1.2.840.113549.1.9.1=a@b,CN=Ørn\, CA+2.5.4.5=CVR:1,2.5.4.97=NTRDE-HRB1,C=DE"
SAME_IN_JAVA = """import java.nio.file.*; import javax.security.auth.x500.X500Principal;
class Same { public static void main(String[] a) throws Exception {
  System.out.print(new X500Principal(Files.readString(Path.of("written")))
      .equals(new X500Principal(Files.readAllBytes(Path.of("der"))))); } }"""


def test_an_issuer_is_written_with_hex_for_attributes_that_have_no_keyword():
    certificate = pki.issue(ISSUER, None).certificate
    assert certificate.written_issuer == (
        r"1.2.840.113549.1.9.1=#1603614062,2.5.4.5=#13054356523a31+CN=Ørn\, CA,"
        "2.5.4.97=#0c0a4e545244452d48524231,C=DE"
    )
    assert is_same_name(certificate.written_issuer, certificate.x509.issuer)


@pytest.mark.slow
def test_java_takes_a_written_issuer_for_the_certificates(tmp_path):
    certificate = pki.issue(ISSUER, None).certificate
    (tmp_path / "Same.java").write_text(SAME_IN_JAVA)
    (tmp_path / "written").write_text(certificate.written_issuer, "utf-8")
    (tmp_path / "der").write_bytes(certificate.x509.issuer.public_bytes())
    command = [require_program("java", "default-jdk-headless"), "Same.java"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120, check=True)
    assert done.stdout == b"true"
