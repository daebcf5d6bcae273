"""One test for each habit in docs/partners.md, on messages that xmlsec signed and encrypted.

The recordings show ZXID's habits all at once; here each stands alone, under the defaults.
"""

import uuid

import pytest
from cryptography import x509
from cryptography.x509.oid import NameOID
from lxml import etree

from tests.interop.habits_wire import Answering, encrypted, sign
from tests.support import circle, tokens, wire
from tests.support.recording import Recording
from tests.support.rig import E
from wsf import (
    NULL_BEARER,
    NULL_NULL,
    NULL_SAMLV2,
    NULL_X509,
    PLAIN,
    Client,
    Fault,
    LibertyFault,
    Partner,
    ReplyRefused,
    SendOptions,
    Token,
)
from wsf.keys.issuing import new_key_pair

SOAP = wire.SOAP["1.1"]
WSU_ID = f"{{{wire.NS['wsu']}}}Id"
SAML_ID = "http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile-1.1#SAMLID"
THUMBPRINT = "http://docs.oasis-open.org/wss/oasis-wss-soap-message-security-1.1#ThumbprintSHA1"


def allowing(*names, issuer=()):
    idp = circle.partner("idp", may_issue=True, allow=issuer)
    return circle.provider("wsp", circle.partner("wsc", allow=names), idp)


# ZXID


async def test_every_header_is_mandatory_for_the_next_actor(rig):
    root = wire.message()
    for header in root[0]:
        header.set(f"{{{SOAP}}}mustUnderstand", "1")
        header.set(f"{{{SOAP}}}actor", "http://schemas.xmlsoap.org/soap/actor/next")
    assert (await rig(NULL_X509).accepts(wire.sign(root))).sender == circle.WSC


async def test_the_body_has_a_plain_id(rig):
    root = wire.message()
    root[1].set("id", root[1].attrib.pop(WSU_ID))
    await rig(NULL_X509).accepts(wire.sign(root, also=["Body"]))


async def test_with_no_key_info_the_sender_header_finds_the_key(rig):
    service = rig(NULL_X509)
    assert (await service.accepts(wire.sign(wire.message(), reference=None))).sender == circle.WSC
    posing = wire.sign(wire.message(Sender=circle.OTHER), reference=None)
    await service.refuses(posing, "FailedCheck", "another key signed it")


async def test_a_detached_reference_lists_the_enveloped_transform(rig):
    service, root = rig(NULL_X509), sign(wire.message(), "Enveloped", "ExclC14N")
    await service.accepts(root)
    wire.find(root, "Echo").text = "changed"
    await service.refuses(root, "FailedCheck", "Body")


async def test_a_timestamp_with_no_expires_still_goes_stale(rig):
    service = rig(NULL_X509)
    await service.accepts(wire.signed(expires=None))
    await service.refuses(wire.signed(created=circle.now() - tokens.HOUR), "StaleMsg", "ago")


async def test_a_reply_has_no_action():
    assert (await Answering(Action=None).call()).action is None


@pytest.mark.parametrize(
    ("action", "element"),
    [("urn:test/Other", None), ("urn:ports:OtherRequest", "{urn:test}Other")],
)
async def test_the_action_is_derived_from_the_body_element(rig, action, element):
    service = rig(NULL_X509)
    service.service.action(action, element=element)(service._echo)
    other = '<Other xmlns="urn:test"/>'
    request = await service.accepts(wire.signed(Action="urn:test:Other", body=other))
    assert request.action == action
    await service.refuses(wire.signed(Action="urn:test:Other"), "ActionNotSupported", action)
    await service.refuses(wire.signed(Action="urn:x", body=other), "ActionNotSupported", action)


async def test_a_derived_action_never_chooses_between_operations(rig):
    service = rig(NULL_X509)
    for action in ("urn:read", "urn:delete"):
        service.service.action(action, element="{urn:test}Other")(service._echo)
    root = wire.signed(Action="urn:test:Other", body='<Other xmlns="urn:test"/>')
    await service.refuses(root, "ActionNotSupported", "urn:delete")


async def test_the_children_of_a_fault_are_qualified():
    fault = (
        "<S:Fault><S:faultcode>S:Server</S:faultcode><S:faultstring>busy</S:faultstring><S:detail>"
        '<Status xmlns="urn:liberty:util:2006-08" code="ProcessingTimeout"/></S:detail></S:Fault>'
    )
    with pytest.raises(LibertyFault) as raised:
        await Answering(body=fault).call()
    fault = raised.value
    assert (fault.code, fault.reason, fault.name) == ("Server", "busy", "ProcessingTimeout")


async def test_an_id_that_nothing_references_is_repeated(rig):
    body = '<t:Echo xmlns:t="urn:test"><a wsu:Id="twice"/><a wsu:Id="twice"/></t:Echo>'
    await rig(NULL_X509).accepts(sign(wire.message(body=body), "ExclC14N"))


async def test_an_assertion_has_no_confirmation(rig):
    root, name = tokens.carrying(tokens.token()), "no-subject-confirmation"
    await rig(NULL_BEARER, provider=allowing(name)).refuses(root, "InvalidSecurityToken", name)
    assert (await rig(NULL_BEARER, provider=allowing(issuer=name)).accepts(root)).invoker == "alice"


async def test_the_signature_leaves_out_the_assertion(rig):
    root, name = wire.sign(tokens.carrying(tokens.token(tokens.BEARER))), "unsigned-token"
    await rig(NULL_BEARER, provider=allowing(issuer=name)).refuses(root, "InvalidSecurity", name)
    await rig(NULL_BEARER, provider=allowing(name)).accepts(root)


async def test_a_request_has_no_header(rig):
    root = etree.fromstring(f'<Envelope xmlns="{SOAP}"><Body>{wire.BODY}</Body></Envelope>')
    await rig(NULL_NULL).refuses(root, "FrameworkVersionMismatch", "no-headers")
    await rig(NULL_NULL, allow="zxid-login").accepts(root)


@pytest.mark.parametrize(("tail", "code"), [(b"\0", "OK"), (b"\0\0", "Abort"), (b"\0x", "Abort")])
async def test_a_plain_login_ends_in_one_nul(world, tail, code):
    assert (await world.sasl("PLAIN", b"\0alice\0wonderland" + tail)).codes[0] == code


async def test_a_reply_names_no_request():
    with pytest.raises(ReplyRefused, match='add "no-relates-to"'):
        await Answering(RelatesTo=None).call()
    assert (await Answering(RelatesTo=None).call(allow="no-relates-to")).sender == circle.WSP


@pytest.mark.parametrize(
    ("missing", "code"),
    [("sha1", "UnsupportedAlgorithm"), ("cbc", "FailedCheck"), ("rsa-1.5", "FailedCheck")],
)
async def test_only_old_algorithms_are_known(rig, missing, code):
    def request():
        content = etree.tostring(encrypted(wire.BODY, "Aes128Cbc", "RsaPkcs1")).decode()
        root = wire.sign(wire.message(body=content), method="RsaSha1", digest="Sha1")
        listed = '<ReferenceList xmlns="http://www.w3.org/2001/04/xmlenc#"><DataReference URI="#data"/></ReferenceList>'  # noqa: E501
        wire.find(root, "Security").append(etree.fromstring(listed))
        return root

    others = {"sha1", "cbc", "rsa-1.5"} - {missing}
    await rig(NULL_X509, provider=allowing(*others)).refuses(request(), code, f'add "{missing}"')
    assert (await rig(NULL_X509, provider=allowing("zxid")).accepts(request())).body.text == "hello"


@pytest.mark.parametrize("always_sign", [False, True])
async def test_a_partner_can_have_every_request_signed(rig, always_sign):
    service = rig(NULL_BEARER)
    own = circle.provider("wsc", circle.partner("wsp", send=SendOptions(always_sign=always_sign)))
    endpoint = service.endpoint(token=tokens.token(tokens.BEARER))
    await service.client(own).call(endpoint, wire.ACTION, E.Echo())
    assert service.requests[0].sender == (circle.WSC if always_sign else None)


# .NET and OIO IDWS


async def test_no_transform_is_inclusive_c14n(rig):
    service, root = rig(NULL_X509), sign(wire.message(body='<Echo xmlns="urn:test"><a/></Echo>'))
    unused_declaration = wire.to_bytes(root).replace(b"<S:Envelope", b'<S:Envelope xmlns:n="urn:n"')
    await service.refuses(unused_declaration, "FailedCheck", "changed after signing")
    await service.accepts(root)


async def test_a_reply_has_neither_key_info_nor_sender():
    answering = Answering(Sender=None, Framework=None)
    assert (await answering.call(profile=PLAIN)).sender == circle.WSP


async def test_a_message_id_is_a_uuid_uri(rig):
    message_id = f"uuid:{uuid.uuid4()}"
    reply = await rig(NULL_X509).send(wire.signed(MessageID=message_id))
    assert wire.find(etree.fromstring(reply.data), "RelatesTo").text == message_id
    assert (await Answering(MessageID=message_id).call()).message_id == message_id


@pytest.mark.parametrize("attributes", ["", 'wsu:Id="extra"', 'S:mustUnderstand="0"'])
async def test_an_unknown_header_is_optional(rig, attributes):
    extra = f'<ActivityId xmlns="urn:diagnostics" {attributes}>1</ActivityId>'
    await rig(NULL_X509).accepts(wire.signed(extra=extra))
    assert (await Answering(extra=extra).call()).sender == circle.WSP


def encrypted_assertion(cipher="Aes256Gcm", id_name="Id"):
    data = encrypted(tokens.token(tokens.held_by()).xml, cipher, "RsaOaep")
    data.set(id_name, data.attrib.pop("Id"))
    wrapper = (
        '<EncryptedAssertion xmlns="urn:oasis:names:tc:SAML:2.0:assertion">%b</EncryptedAssertion>'
    )
    return Token(wrapper.encode() % etree.tostring(data))


def presenting(token):
    reference = f'<wsse:KeyIdentifier ValueType="{SAML_ID}">data</wsse:KeyIdentifier>'
    also = [] if token.element[0].get(WSU_ID) else ["data"]
    return wire.sign(tokens.carrying(token), also=also, reference=reference)


@pytest.mark.parametrize("id_name", ["Id", WSU_ID])
async def test_the_assertion_is_encrypted(rig, id_name):
    service, token = rig(NULL_SAMLV2), encrypted_assertion(id_name=id_name)
    request = await service.accepts(presenting(token))
    assert (request.sender, request.invoker) == (circle.WSC, "alice")

    transport = Recording(service)
    await Client(circle.wsc(), transport).call(service.endpoint(token=token), wire.ACTION, E.Echo())
    assert token.xml in transport.messages[0]
    assert len(service.requests) == 2


async def test_an_assertion_encrypted_in_cbc_needs_the_issuers_allowance(rig):
    root = presenting(encrypted_assertion("Aes256Cbc"))
    await rig(NULL_SAMLV2, provider=allowing("cbc")).refuses(root, "FailedCheck", 'add "cbc"')
    await rig(NULL_SAMLV2, provider=allowing(issuer="cbc")).accepts(root)


def danish_name(common_name):
    both = [(NameOID.COMMON_NAME, common_name), (NameOID.SERIAL_NUMBER, "CVR:1-UID:2")]
    rdns = [[(NameOID.COUNTRY_NAME, "DK")], [(NameOID.ORGANIZATION_NAME, "Ørn // CVR:1")], both]
    return x509.Name(
        [x509.RelativeDistinguishedName([x509.NameAttribute(*it) for it in rdn]) for rdn in rdns]
    )


async def test_names_are_multi_valued_and_not_ascii(rig):
    ca = new_key_pair(danish_name("Rødder"), is_ca=True, key=circle.ec_key())
    key = new_key_pair(danish_name("Æble"), issuer=ca, key=circle.key("wsc").private_key)
    spelling = "SERIALNUMBER=CVR:1-UID:2 + CN={}, O=Ørn // CVR:1, C=DK".format
    reference = (
        f"<ds:X509Data><ds:X509IssuerSerial><ds:X509IssuerName>{spelling('Rødder')}"
        f"</ds:X509IssuerName><ds:X509SerialNumber>{key.certificate.x509.serial_number}"
        "</ds:X509SerialNumber></ds:X509IssuerSerial></ds:X509Data>"
    )
    for binding, how in [
        ({"ca": ca.certificate, "subject": spelling("Æble")}, {}),
        ({"certs": key.certificate}, {"reference": reference}),
    ]:
        service = rig(NULL_X509, provider=circle.provider("wsp", Partner(circle.WSC, **binding)))
        assert (await service.accepts(wire.sign(wire.message(), key, **how))).sender == circle.WSC


# WSS4J. Its four key references are in tests/core/security/test_signed_requests.py.


async def test_inclusive_namespaces_are_listed(rig):
    service, root = rig(NULL_X509), sign(wire.message(), "ExclC14N", prefixes=["sb", "absent"])
    assert root.xpath("//@PrefixList")
    await service.accepts(root)


async def test_a_thumbprint_names_a_certificate_that_only_the_message_has(rig):
    certificate = circle.key("wsc").certificate
    thumbprint = wire.b64(certificate.thumbprint)
    reference = f'<wsse:KeyIdentifier ValueType="{THUMBPRINT}">{thumbprint}</wsse:KeyIdentifier>'
    root = wire.sign(
        wire.message(security=wire.certificate_token(certificate)), reference=reference
    )

    def trusting(subject):
        partner = Partner(circle.WSC, ca=circle.ca().certificate, subject=subject)
        return rig(NULL_X509, provider=circle.provider("wsp", partner))

    await trusting("CN=another").refuses(root, "FailedAuthentication", "not a signing key")
    assert (await trusting("CN=wsc").accepts(root)).sender == circle.WSC


# Many servers


async def test_a_fault_comes_unsigned():
    fault = "<S:Fault><faultcode>S:Server</faultcode><faultstring>down</faultstring></S:Fault>"
    with pytest.raises(Fault, match="down") as raised:
        await Answering(body=fault, is_signed=False).call()
    assert not raised.value.authenticated
    with pytest.raises(ReplyRefused, match='add "unsigned-replies"'):
        await Answering(is_signed=False).call()
