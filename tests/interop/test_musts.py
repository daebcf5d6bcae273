"""The MUSTs in docs/conformance-mechanisms.md that no other test reaches."""

import asyncio
import ssl
from dataclasses import replace
from urllib.parse import urlsplit

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.serialization import Encoding
from lxml import etree

import wsf
from tests.support import circle, tokens, wire
from tests.support.idp import World
from tests.support.recording import Recording
from tests.support.rig import E
from wsf import IDWSF_1_1, Certificate, Client, ConfigError, KeyPair
from wsf.keys.issuing import new_key_pair
from wsf.keys.key_info import THUMBPRINT, write_key_value
from wsf.saml import ResourceAccess, SessionContext, SessionStatement, Subject, issue
from wsf.trust.tls import client_ssl_context
from wsf_services import Declined
from wsf_services.echo import ECHO


async def test_5_1_tls_is_never_agreed_without_encryption_and_a_certificate(rig, servers):
    service = rig(wsf.TLS_NULL)
    port = urlsplit(await servers.serve(service.service, service.provider, tls=True)).port

    async def shake_hands(ciphers):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        context.maximum_version = ssl.TLSVersion.TLSv1_2
        context.set_ciphers(f"{ciphers}:@SECLEVEL=0")
        _, writer = await asyncio.open_connection("127.0.0.1", port, ssl=context)
        writer.close()

    await shake_hands("AESGCM")
    for weak in ("eNULL", "aNULL"):
        with pytest.raises((ssl.SSLError, ConnectionError)):
            await shake_hands(weak)
    offered = client_ssl_context(circle.wsc()).get_ciphers()
    assert all(each["strength_bits"] >= 128 and each["auth"] != "auth-null" for each in offered)


async def test_5_3_1_a_service_with_no_rsa_key_is_not_discovered_unless_allowed(directory, caplog):
    def known(**options):
        return [circle.partner("wsp", certs=circle.tls_key("wsp").certificate, **options)]

    world = await World.build(directory, partners=known())
    alice = await world.login(client=world.client_of("wsc", key=None))
    with pytest.raises(Declined, match="NoResults"):
        await alice.discover(ECHO)
    assert 'add "unencrypted-names"' in caplog.text

    await world.provider.reload(circle.provider("idp", *known(allow="unencrypted-names")))
    token = (await alice.discover(ECHO)).token
    assert (await world.pseudonym(circle.WSP)).encode() in token.xml


def version_1_certificate(key):
    """One with no extensions, less its version field. Only a peer checks the signature."""
    own = key.certificate.x509
    period = own.not_valid_before_utc, own.not_valid_after_utc
    builder = x509.CertificateBuilder(own.subject, own.subject, own.public_key(), 1, *period)
    der = builder.sign(key.private_key, hashes.SHA256()).public_bytes(Encoding.DER)
    outer, inner = (int.from_bytes(der[at : at + 2]) - 5 for at in (2, 6))
    return Certificate.from_der(
        b"0\x82%b0\x82%b%b" % (outer.to_bytes(2), inner.to_bytes(2), der[13:])
    )


def test_6_2_our_tls_certificate_is_version_3():
    key = circle.key("wsp")
    old = KeyPair(key.private_key, version_1_certificate(key))
    with pytest.raises(ConfigError, match=r"tls_key: .*version 1"):
        circle.wsp(tls_key=old)


async def sent(service, **options):
    transport = Recording(service)
    await Client(circle.wsc(), transport).call(service.endpoint(**options), wire.ACTION, E.Echo())
    return etree.fromstring(transport.messages[0])


def with_id(root, value):
    [element] = root.xpath(
        "//*[@wsu:Id=$id or @id=$id or @AssertionID=$id]", id=value, namespaces=wire.NS
    )
    return element


@pytest.mark.parametrize("mechanism", [wsf.NULL_X509, wsf.NULL_SAML])
async def test_6_3_we_sign_correlation_headers_and_body_and_name_the_key(rig, mechanism):
    token = tokens.token(tokens.held_by(), version="1.1") if mechanism == wsf.NULL_SAML else None
    root = await sent(rig(mechanism, profile=IDWSF_1_1), token=token)
    security = wire.find(root, "Security")
    [signature] = security.findall("{*}Signature")
    covered = [
        with_id(root, uri[1:]) for uri in signature.xpath("*/ds:Reference/@URI", namespaces=wire.NS)
    ]
    assert wire.find(root, "Correlation") in covered
    assert {*root[0], root[1]} - {security} <= set(covered)

    [pointer] = signature.find("{*}KeyInfo/{*}SecurityTokenReference")
    named = with_id(root, pointer.text or pointer.get("URI")[1:])
    assert named.getparent() is security
    assert etree.QName(named).localname == ("Assertion" if token else "BinarySecurityToken")
    assert wire.b64(circle.key("wsc").certificate.der) in "".join(named.itertext())


async def test_6_3_only_the_security_header_for_us_is_read(rig):
    service, actor = rig(wsf.NULL_X509), f"{{{wire.SOAP['1.1']}}}actor"
    root = wire.signed()
    root[0].insert(0, wire.fragment("<wsse:Security><wsu:Timestamp/></wsse:Security>"))
    await service.refuses(root, "InvalidSecurity", "more than one")
    root[0][0].set(actor, "urn:gateway")
    await service.accepts(root)

    root = wire.signed()
    wire.find(root, "Security").set(actor, "urn:gateway")
    await service.refuses(root, "InappropriateCredentials", "no signature")


def thumbprint_of(key):
    value = wire.b64(key.certificate.thumbprint)
    return wire.fragment(
        wire.key_info(f'<wsse:KeyIdentifier ValueType="{THUMBPRINT}">{value}</wsse:KeyIdentifier>')
    )


def key_value_of(key):
    return write_key_value(key.certificate.public_key)


@pytest.mark.parametrize("key_info", [thumbprint_of, key_value_of])
@pytest.mark.parametrize(
    ("mechanism", "code", "cause"),
    [
        (wsf.NULL_X509, "FailedCheck", "another key"),
        (wsf.NULL_SAML, "FailedAuthentication", "key in its token"),
    ],
)
async def test_6_3_the_key_that_key_info_describes_is_used(rig, key_info, mechanism, code, cause):
    def naming(name):
        if mechanism == wsf.NULL_SAML:
            root = tokens.signed_with(tokens.token(tokens.held_by(), version="1.1"))
        else:
            root = wire.signed()
        wire.find(root, "Security")[-1][-1] = key_info(circle.key(name))
        return root

    service = rig(mechanism)
    await service.accepts(naming("wsc"))
    await service.refuses(naming("other"), code, cause)


async def test_6_3_2_2_the_shortcut_needs_the_very_certificate_in_the_token(rig):
    service, key = rig(wsf.CLIENT_TLS_SAML, tls_shortcut=True), circle.tls_key("wsc")
    substitute = new_key_pair("another name", key=key.private_key)
    token = tokens.token(tokens.held_by(key), version="1.1")
    await service.accepts(tokens.carrying(token), client=key)
    await service.refuses(
        tokens.carrying(token), "FailedAuthentication", "another certificate", client=substitute
    )


@pytest.mark.parametrize("provider_id", ["", "urn:a b", "urn:" + "x" * 1021])
@pytest.mark.parametrize(
    "statement", [SessionStatement, lambda it: ResourceAccess("r", session=it)]
)
def test_7_4_a_session_is_held_by_an_entity_id(statement, provider_id):
    times = {"authenticated_at": circle.now(), "issued_at": circle.now()}
    session = SessionContext(subject=Subject(tokens.ALICE), provider_id=circle.WSC, **times)

    def issued(context):
        claims = tokens.assertion(tokens.held_by(), version="1.1", statements=(statement(context),))
        return issue(claims, circle.key("idp"))

    assert wire.find(issued(session).element, "ProviderID").text == circle.WSC
    with pytest.raises(ConfigError, match="URI of at most 1024"):
        issued(replace(session, provider_id=provider_id))
