"""Whole exchanges with WSS4J, as our client and as our service. Each side checks the other's."""

import re
from functools import cache

import pytest
from cryptography import x509
from lxml import etree

from tests.interop.wss4j import (
    CONTENT_TYPES,
    INCLUSIVE,
    MORE,
    XENC,
    XENC11,
    Refused,
    Wss4j,
    Wss4jService,
)
from tests.support import circle, tokens, wire
from wsf import (
    NULL_BEARER,
    NULL_SAML,
    NULL_SAMLV2,
    NULL_X509,
    Client,
    Endpoint,
    SendOptions,
)
from wsf.keys.issuing import new_key_pair
from wsf.saml import Attribute, AttributeStatement

pytestmark = pytest.mark.slow

TEXT = "Zoë <&> \r\n\t\U0001f512"
BODY = (
    '<Echo xmlns="urn:test" xmlns:i="http://www.w3.org/2001/XMLSchema-instance" xml:lang="da">'
    '<a xmlns="" xmlns:x="urn:types" i:type="x:T" b="&#9;&#10;">'
    "Zoë <![CDATA[<&>]]><!-- note --> &#13;\n\t\U0001f512</a></Echo>"
)
COVERED = {"Body", "Timestamp", "MessageID", "Action", "Framework", "Sender"}
REFERENCES = ["token", "issuer-serial", "key-identifier", "thumbprint"]
ORDERS = ["sign encrypt", "encrypt sign"]
CIPHERS = {
    "aes128-gcm": XENC11,
    "aes256-gcm": XENC11,
    "aes128-cbc": XENC,
    "aes256-cbc": XENC,
    "tripledes-cbc": XENC,
}
OAEP_DIGESTS = {"rsa-oaep": None, "rsa-oaep-sha256": f"{XENC}sha256"}

both_versions = pytest.mark.parametrize("version", ["1.1", "1.2"])


def ours(name, other, keys=circle.key, **options):
    partner = circle.partner(other, **{"certs": keys(other).certificate} | options)
    issuer = circle.partner("idp", may_send=False, may_issue=True)
    return circle.provider(name, partner, issuer, key=keys(name))


def theirs(name, other, keys=circle.key, **habits):
    return Wss4j(keys(name), keys(other).certificate, chain=[circle.ca().certificate], **habits)


def request(**options):
    """As text, so that WSS4J gets the CDATA section."""
    return wire.to_bytes(wire.message(body="BODY", created=None, **options)).replace(
        b">BODY<", f">{BODY}<".encode()
    )


@pytest.fixture
def exchange(rig):
    """Runs a call each way. Returns what WSS4J found in our request, and our handler's request."""

    async def run(habits, send, *, version="1.1", keys=circle.key, allow=(), token=None, **how):
        mechanism = how.pop("mechanism", NULL_X509)
        encrypt = "encrypt" in habits.get("steps", "")
        provider = ours("wsp", "wsc", keys, send=send, allow=allow)
        service, java = rig(mechanism, provider=provider), theirs("wsc", "wsp", keys, **habits)
        sent = java.secure(request(version=version, security=token.xml.decode() if token else ""))
        reply = await service.send(sent, content_type=CONTENT_TYPES[version])
        assert reply.status == 200, service.caplog.text
        [handled] = service.requests
        assert (handled.sender, handled.body[0].text) == (circle.WSC, TEXT)
        in_reply = java.check(reply.data)
        assert wire.find(in_reply["xml"], "EchoResponse").text == TEXT
        assert in_reply["signed"] >= COVERED | {"RelatesTo"}
        assert in_reply["signer"] == str(keys("wsp").certificate.x509.serial_number)
        assert ("cipher" in in_reply) == encrypt

        habits = habits | {"key_reference": "token"} if token else habits
        transport = Wss4jService(theirs("wsp", "wsc", keys, **habits), **how)
        client = Client(ours("wsc", "wsp", keys, send=send, allow=allow), transport)
        options = {"soap_version": version, "encrypt": encrypt, "token": token, "sign": True}
        endpoint = Endpoint(wire.ADDRESS, mechanism, provider_id=circle.WSP, **options)
        answer = await client.call(endpoint, wire.ACTION, etree.fromstring(BODY))
        assert (answer.sender, answer.body[0].text) == (circle.WSP, TEXT)
        assert transport.found["signed"] >= COVERED | {"To"}
        assert transport.found["signer"] == str(keys("wsc").certificate.x509.serial_number)
        return transport.found, handled

    return run


@both_versions
@pytest.mark.parametrize("digest", ["sha256", "sha512"])
@pytest.mark.parametrize("style", REFERENCES)
async def test_each_key_reference(exchange, style, digest, version):
    habits = {"key_reference": style, "method": f"{MORE}rsa-{digest}", "digest": XENC + digest}
    found, _ = await exchange(
        habits, SendOptions(key_reference=style, digest=digest), version=version
    )
    assert found["method"] == f"{MORE}rsa-{digest}"


@pytest.mark.parametrize("style", ["path", "certificate", "key-value"])
async def test_key_references_that_we_only_read(exchange, style):
    await exchange({"key_reference": style}, SendOptions())


async def test_ecdsa(exchange):
    habits = {"method": f"{MORE}ecdsa-sha256"}
    found, _ = await exchange(habits, SendOptions(), keys=circle.tls_key)
    assert found["method"] == habits["method"]


@pytest.mark.parametrize("steps", ["sign", *ORDERS])
async def test_an_inclusive_signed_info_and_no_prefix_lists(exchange, steps):
    await exchange({"c14n": INCLUSIVE, "steps": steps}, SendOptions())


@cache
def awkwardly_issued(name):
    issuer = x509.Name.from_rfc4514_string(
        r"1.2.840.113549.1.9.1=ca@example.test,CN=Prøve\, CA+2.5.4.5=CVR:1,O=\"Æ\" & Co,C=DK"
    )
    ca = new_key_pair(issuer, is_ca=True, key=circle.ec_key())
    return new_key_pair(name, issuer=ca, key=circle.key(name).private_key)


async def test_an_issuer_name_in_each_others_spelling(exchange):
    habits = {"key_reference": "issuer-serial", "steps": "sign encrypt"}
    await exchange(habits, SendOptions(key_reference="issuer-serial"), keys=awkwardly_issued)


@pytest.mark.parametrize("style", [*REFERENCES, "path", "certificate"])
async def test_str_transform_over_a_certificate(exchange, style):
    send = SendOptions(key_reference=style if style in REFERENCES else "token", str_transform=True)
    found, _ = await exchange({"key_reference": style, "str_transform": True}, send)
    assert "BinarySecurityToken" in found["signed"]


@both_versions
@pytest.mark.parametrize("str_transform", [True, False])
@pytest.mark.parametrize(
    ("mechanism", "saml", "style"),
    [
        (NULL_SAMLV2, "2.0", "assertion"),
        (NULL_SAML, "1.1", "assertion"),
        (NULL_BEARER, "2.0", "token"),
        (NULL_BEARER, "1.1", "thumbprint"),
    ],
)
async def test_a_signature_over_an_assertion(
    exchange, mechanism, saml, style, str_transform, version
):
    is_held = style == "assertion"
    found, handled = await exchange(
        {"key_reference": style},
        SendOptions(str_transform=str_transform),
        version=version,
        mechanism=mechanism,
        token=tokens.token(tokens.held_by() if is_held else tokens.BEARER, version=saml),
        issuer=circle.key("idp").certificate.pem,
        lax=is_held,  # the stand-in for OpenSAML offers the key as if it came in a binary token
    )
    assert "Assertion" in found["signed"]
    assert handled.invoker == "alice"


@both_versions
@pytest.mark.parametrize("steps", ORDERS)
@pytest.mark.parametrize("transport", OAEP_DIGESTS)
@pytest.mark.parametrize("cipher", CIPHERS)
async def test_encryption(exchange, cipher, transport, steps, version):
    uri = CIPHERS[cipher] + cipher
    found, _ = await exchange(
        {"steps": steps, "cipher": uri, "oaep_digest": OAEP_DIGESTS[transport]},
        SendOptions(
            cipher=cipher, key_transport=transport, encrypt_before_signing=steps == "encrypt sign"
        ),
        version=version,
        allow=["cbc"] if cipher.endswith("cbc") else [],
    )
    assert found["cipher"] == uri


@pytest.mark.parametrize("steps", ORDERS)
@pytest.mark.parametrize("part", ["Content", "Element"])
@pytest.mark.parametrize("style", [*REFERENCES, "certificate"])
async def test_each_way_to_name_the_recipient(exchange, style, part, steps):
    habits = {"steps": steps, "recipient_reference": style, "encrypted_part": part}
    await exchange(habits, SendOptions())


async def test_rsa_1_5(exchange):
    habits = {"steps": "sign encrypt", "key_transport": f"{XENC}rsa-1_5"}
    await exchange(habits, SendOptions(key_transport="rsa-1.5"), allow=["rsa-1.5"])


@pytest.mark.parametrize(
    "value",
    [
        b'<p:a xmlns:p="urn:p" xmlns="urn:unused"/>',
        b'<p:a xmlns:p="urn:p" xmlns="urn:later"><b><c xmlns=""/></b></p:a>',
        b"<unqualified/>",
    ],
)
async def test_str_transform_over_default_namespaces_inside_an_assertion(exchange, value):
    statement = AttributeStatement((Attribute("a", (value,)),))
    token = tokens.token(tokens.BEARER, statements=(statement,))
    issuer = circle.key("idp").certificate.pem
    send = SendOptions(str_transform=True)
    await exchange({}, send, mechanism=NULL_BEARER, token=token, issuer=issuer)


LAYOUTS = {
    "indented": lambda xml: (
        xml.replace(b"><wsa:", b">\r\n  <wsa:")
        .replace(b"<Echo", b"\n  <Echo")
        .replace(b"</Echo>", b"</Echo>\n")
    ),
    "SOAP as the default namespace": lambda xml: re.sub(rb"(</?)S:|(xmlns):S", rb"\1\2", xml),
    "the payload's prefix on the Envelope": lambda xml: re.sub(
        rb"(</?)Echo", rb"\1t:Echo", xml.replace(b' xmlns="urn:test"', b"")
    ).replace(b"<S:Envelope", b'<S:Envelope xmlns:t="urn:test"'),
    "the payload's default namespace on the Envelope": lambda xml: xml.replace(
        b' xmlns="urn:test"', b""
    ).replace(b"<S:Envelope", b'<S:Envelope xmlns="urn:test" xml:space="preserve"'),
}


@pytest.mark.parametrize("steps", ["sign", *ORDERS])
@pytest.mark.parametrize("layout", LAYOUTS)
async def test_however_the_envelope_is_laid_out(rig, layout, steps):
    token = tokens.token(tokens.BEARER)
    plain = LAYOUTS[layout](request(security=token.xml.decode()))
    sent = theirs("wsc", "wsp", steps=steps).secure(plain)
    body = (await rig(NULL_BEARER).accepts(sent)).body
    assert (body.tag, body[0].tag, body[0].text) == ("{urn:test}Echo", "a", TEXT)


@pytest.mark.parametrize("layout", [each for each in LAYOUTS if "payload" in each])
async def test_a_plaintext_may_not_rest_on_a_namespace_that_is_not_signed(rig, layout):
    service, plain = rig(NULL_X509), LAYOUTS[layout](request())
    unlisted = theirs("wsc", "wsp", steps="encrypt sign", c14n=INCLUSIVE).secure(plain)
    await service.refuses(unlisted, "FailedCheck", "list it in InclusiveNamespaces")
    signed_first = theirs("wsc", "wsp", steps="sign encrypt", c14n=INCLUSIVE).secure(plain)
    assert (await service.accepts(signed_first)).body.tag == "{urn:test}Echo"


async def test_each_side_notices_a_change(rig):
    service, java = rig(NULL_X509), theirs("wsc", "wsp")
    sent = java.secure(request())
    await service.refuses(sent.replace("Zoë".encode(), b"Joe"), "FailedCheck", "digest of Body")
    reply = await service.send(sent)
    with pytest.raises(Refused, match="signature or decryption was invalid"):
        java.check(reply.data.replace("Zoë".encode(), b"Joe"))


async def test_each_side_refuses_a_stranger(rig):
    stranger = Wss4j(circle.key("stranger"), circle.key("wsp").certificate)
    await rig(NULL_X509).refuses(stranger.secure(request()), "FailedAuthentication", "CN=stranger")
    transport = Wss4jService(theirs("wsp", "other"))
    endpoint = Endpoint(wire.ADDRESS, NULL_X509, provider_id=circle.WSP)
    with pytest.raises(Refused, match="SignatureTrustValidator"):
        await Client(circle.wsc(), transport).call(endpoint, wire.ACTION, etree.fromstring(BODY))
