import copy
import threading

import pytest
from lxml import etree

from tests.support import circle, wire
from wsf import NULL_NULL, NULL_X509, Partner
from wsf.keys.issuing import new_key_pair
from wsf.xml.ids import Ids

PROFILE = f"{wire.WSS}-x509-token-profile-1.0"
THUMBPRINT = "http://docs.oasis-open.org/wss/oasis-wss-soap-message-security-1.1#ThumbprintSHA1"
WSU_ID = f"{{{wire.NS['wsu']}}}Id"


def identifier(kind, value):
    return f'<wsse:KeyIdentifier ValueType="{kind}">{wire.b64(value)}</wsse:KeyIdentifier>'


def issuer_serial(certificate, issuer="cn = test ca"):
    return (
        f"<ds:X509Data><ds:X509IssuerSerial><ds:X509IssuerName>{issuer}</ds:X509IssuerName>"
        f"<ds:X509SerialNumber>{certificate.x509.serial_number}</ds:X509SerialNumber>"
        "</ds:X509IssuerSerial></ds:X509Data>"
    )


REFERENCES = {
    "issuer and serial": issuer_serial,
    "key identifier": lambda c: identifier(
        f"{PROFILE}#X509SubjectKeyIdentifier", c.subject_key_identifier
    ),
    "thumbprint": lambda c: identifier(THUMBPRINT, c.thumbprint),
    "certificate as identifier": lambda c: identifier(wire.X509_V3, c.der),
    "embedded": lambda c: f"<wsse:Embedded>{wire.certificate_token(c)}</wsse:Embedded>",
    "by Sender": lambda c: None,
}


def trusting(**options):
    return circle.provider("wsp", circle.partner("wsc", **options))


@pytest.mark.parametrize("style", REFERENCES)
async def test_each_key_reference_finds_the_key_during_a_rollover(rig, style):
    key = circle.key("wsc")
    service = rig(
        NULL_X509, provider=trusting(certs=[circle.expired_key().certificate, key.certificate])
    )
    message = wire.sign(wire.message(), reference=REFERENCES[style](key.certificate))
    assert (await service.accepts(message)).sender == circle.WSC


@pytest.mark.parametrize("style", ["issuer and serial", "key identifier", "thumbprint"])
async def test_a_reference_to_a_certificate_that_we_lack_is_refused(rig, style):
    key = circle.key("stranger")
    message = wire.sign(wire.message(), key, reference=REFERENCES[style](key.certificate))
    await rig(NULL_X509).refuses(message, "SecurityTokenUnavailable", "not pinned")


async def test_with_no_key_info_and_no_sender_there_is_no_key(rig):
    message = wire.sign(wire.message(Sender=None), reference=None)
    await rig(NULL_X509).refuses(message, "SecurityTokenUnavailable", "no KeyInfo")


@pytest.mark.parametrize("bits", ["256", "384", "512"])
@pytest.mark.parametrize("family", ["Rsa", "Ecdsa"])
async def test_each_strong_algorithm_verifies(rig, family, bits):
    key = circle.key("wsc") if family == "Rsa" else circle.tls_key("wsc")
    message = wire.sign(wire.message(), key, method=f"{family}Sha{bits}", digest=f"Sha{bits}")
    await rig(NULL_X509, provider=trusting(certs=key.certificate)).accepts(message)


async def test_no_transform_means_inclusive_c14n(rig):
    body = '<Echo xmlns="urn:test"><a><b/></a></Echo>'
    root = wire.message(body=body)
    root.set("{http://www.w3.org/XML/1998/namespace}lang", "da")
    await rig(NULL_X509).accepts(wire.sign(root, transform=False))


@pytest.mark.parametrize("how", [{"method": "RsaSha1"}, {"digest": "Sha1"}])
async def test_sha1_needs_the_partners_opt_in(rig, how):
    await rig(NULL_X509).refuses(wire.sign(wire.message(), **how), "UnsupportedAlgorithm", '"sha1"')
    await rig(NULL_X509, provider=trusting(allow="sha1")).accepts(wire.sign(wire.message(), **how))


@pytest.mark.parametrize("name", ["Echo", "MessageID", "Created"])
@pytest.mark.parametrize("urns", [[NULL_X509], [NULL_X509, NULL_NULL], [NULL_NULL]])
async def test_a_changed_part_is_refused_and_never_falls_back(rig, name, urns):
    root = wire.signed()
    wire.find(root, name).text += " "
    await rig(*urns).refuses(root, "FailedCheck", "changed after signing")


async def test_a_changed_digest_is_refused(rig):
    root = wire.signed()
    wire.find(root, "DigestValue").text = wire.b64(bytes(32))
    await rig(NULL_X509).refuses(root, "FailedCheck", "signature value does not match")


async def test_a_trusted_certificate_on_anothers_signature_is_refused(rig):
    message = wire.sign(wire.message(), circle.key("stranger"), reference=None)
    await rig(NULL_X509).refuses(message, "FailedCheck", "another key signed it")


@pytest.mark.parametrize(
    "part", ["Body", "Timestamp", "MessageID", "To", "Action", "Framework", "Sender", "RelatesTo"]
)
async def test_each_part_that_we_act_on_must_be_signed(rig, part):
    message = wire.sign(wire.message(RelatesTo="urn:x"), leave_out=[part])
    await rig(NULL_X509).refuses(message, "InvalidSecurity", part)


async def test_an_unsigned_reference_parameter_is_refused(rig):
    message = wire.signed(extra='<x:Shard xmlns:x="urn:x" wsa:IsReferenceParameter="true"/>')
    await rig(NULL_X509).refuses(message, "InvalidSecurity", "Shard")


async def test_the_handler_sees_only_signed_headers(rig):
    extra = '<x:Signed xmlns:x="urn:x" wsu:Id="x"/><x:Added xmlns:x="urn:x"/>'
    request = await rig(NULL_X509).accepts(wire.signed(extra=extra))
    assert request.header("{urn:x}Signed") is not None
    assert request.header("{urn:x}Added") is None


async def test_a_comment_cannot_cut_signed_text_short(rig):
    data = wire.to_bytes(wire.signed()).replace(b"hello", b"he<!---->llo")
    assert (await rig(NULL_X509).accepts(data)).body.text == "hello"


def hiding_place(root, where):
    if where == "Header":
        return etree.SubElement(root[0], "{urn:x}Wrapper")
    if where == "Object":
        return etree.SubElement(wire.find(root, "Signature"), f"{{{wire.NS['ds']}}}Object")
    return wire.find(root, where)


@pytest.mark.parametrize("where", ["Header", "Object", "KeyInfo"])
@pytest.mark.parametrize("name", ["Body", "To", "Timestamp"])
async def test_a_signed_part_cannot_be_moved_aside(rig, name, where):
    root = wire.signed()
    original = wire.find(root, name)
    hiding_place(root, where).append(original)
    if name == "Body":
        etree.SubElement(etree.SubElement(root, original.tag), "{urn:test}Echo").text = "forged"
    service = rig(NULL_X509, allow="no-timestamp")
    await service.refuses(root, "InvalidSecurity", "signature wrapping")


async def test_the_signed_body_as_a_header_block_covers_nothing(rig):
    root = wire.signed()
    forged = etree.Element(root[1].tag)
    root[0].append(root[1])
    root.append(forged)
    await rig(NULL_X509).refuses(root, "InvalidSecurity", "does not cover the Body")


async def test_a_signed_timestamp_cannot_leave_the_security_header(rig):
    root = wire.signed()
    root[0].append(wire.find(root, "Timestamp"))
    await rig(NULL_X509, allow="no-timestamp").refuses(root, "InvalidSecurity", "wrapping")


@pytest.mark.parametrize("attribute", [WSU_ID, "Id", "id", "ID"])
async def test_a_referenced_id_must_be_unique(rig, attribute):
    root = wire.signed()
    etree.SubElement(root[0], "{urn:x}Twin", {attribute: "Body"})
    await rig(NULL_X509).refuses(root, "InvalidSecurity", "more than one element")


async def test_an_id_that_nothing_references_may_repeat(rig):
    await rig(NULL_X509).accepts(wire.signed(body='<a><b id="1"/><b id="1"/></a>'))


def setting(name, attribute, value):
    return lambda root: wire.find(root, name).set(attribute, value)


def doubling(name):
    return lambda root: wire.find(root, name).addnext(copy.deepcopy(wire.find(root, name)))


def inserting(name):
    return lambda root: etree.SubElement(wire.find(root, name), "junk")


def removing(name):
    return lambda root: etree.strip_elements(root, f"{{*}}{name}")


def rewriting(name, text):
    return lambda root: setattr(wire.find(root, name), "text", text)


XSLT = "http://www.w3.org/TR/1999/REC-xslt-19991116"
HMAC = "http://www.w3.org/2001/04/xmldsig-more#hmac-sha256"


@pytest.mark.parametrize(
    ("change", "code", "cause"),
    [
        (setting("Transform", "Algorithm", XSLT), "UnsupportedAlgorithm", "xslt"),
        (doubling("Transform"), "UnsupportedAlgorithm", "chain of transforms"),
        (setting("SignatureMethod", "Algorithm", HMAC), "UnsupportedAlgorithm", "hmac"),
        (setting("DigestMethod", "Algorithm", "urn:md5"), "UnsupportedAlgorithm", "md5"),
        (inserting("SignedInfo"), "InvalidSecurity", "'junk' for Reference"),
        (inserting("Reference"), "InvalidSecurity", "a Reference must have"),
        (inserting("Transform"), "InvalidSecurity", "'junk' for InclusiveNamespaces"),
        (inserting("DigestMethod"), "InvalidSecurity", "may hold no element"),
        (doubling("Security"), "InvalidSecurity", "more than one Security"),
        (doubling("Signature"), "InvalidSecurity", "more than one Signature"),
        (doubling("SignedInfo"), "InvalidSecurity", "more than one SignedInfo"),
        (doubling("Timestamp"), "InvalidSecurity", "more than one Timestamp"),
        (removing("Reference"), "InvalidSecurity", "no Reference"),
        (removing("To"), "InvalidSecurity", "no element has the ID 'To'"),
        (removing("Created"), "InvalidSecurity", "no Created"),
        (rewriting("SignatureValue", "*"), "InvalidSecurity", "not valid base64"),
        (rewriting("BinarySecurityToken", "AAAA"), "InvalidSecurity", "not valid DER"),
        (rewriting("Created", "yesterday"), "InvalidSecurity", "not a time"),
        (removing("Signature"), "InappropriateCredentials", "no signature"),
    ],
)
async def test_a_malformed_security_header_is_refused(rig, change, code, cause):
    root = wire.signed()
    change(root)
    await rig(NULL_X509).refuses(root, code, cause)


async def test_a_reference_outside_the_message_is_never_followed(rig):
    message = wire.sign(wire.message(), reference='<wsse:Reference URI="file:cert.pem"/>')
    await rig(NULL_X509).refuses(message, "InvalidSecurity", "outside the message")


async def test_a_token_that_no_accepted_mechanism_uses_is_refused(rig):
    message = wire.signed(security='<x:Ticket xmlns:x="urn:x" wsu:Id="t"/>')
    await rig(NULL_X509, NULL_NULL).refuses(message, "InappropriateCredentials", "Ticket")


async def test_an_unknown_key_is_refused_though_its_ca_is_ours(rig):
    message = wire.sign(wire.message(), circle.key("stranger"))
    await rig(NULL_X509).refuses(message, "FailedAuthentication", "not a signing key of any")


async def test_an_expired_key_is_refused_even_in_a_new_certificate(rig):
    old = circle.expired_key()
    service = rig(NULL_X509, provider=trusting(certs=old.certificate))
    for key in (old, new_key_pair("renewed by its holder", key=old.private_key)):
        await service.refuses(wire.sign(wire.message(), key), "FailedAuthentication", "has expired")


async def test_a_tls_key_cannot_sign_messages(rig):
    message = wire.sign(wire.message(), circle.tls_key("wsc"), method="EcdsaSha256")
    await rig(NULL_X509).refuses(message, "FailedAuthentication", "not a signing key")


async def test_a_trusted_key_cannot_claim_another_sender(rig):
    message = wire.sign(wire.message(), circle.key("other"))
    await rig(NULL_X509).refuses(message, "ProviderIDNotValid", f"belongs to '{circle.OTHER}'")


async def test_an_issuer_is_not_a_sender(rig):
    message = wire.sign(wire.message(Sender=circle.IDP), circle.key("idp"))
    await rig(NULL_X509).refuses(message, "FailedAuthentication", "may not send")


async def test_a_shared_key_needs_a_sender_to_tell_its_owners_apart(rig):
    twin = Partner("urn:twin", certs=circle.key("wsc").certificate)
    service = rig(NULL_X509, provider=circle.provider("wsp", circle.partner("wsc"), twin))
    assert (await service.accepts(wire.signed(Sender="urn:twin"))).sender == "urn:twin"
    await service.refuses(wire.signed(Sender=None), "FailedAuthentication", "its own key")


async def test_an_unproved_sender_is_not_offered(rig):
    request = await rig(NULL_NULL).accepts(wire.message())
    assert (request.sender, request.invoker) == (None, None)


@pytest.mark.parametrize("why", ["forged", "stale", "replayed"])
async def test_a_refused_request_costs_no_signature(rig, why):
    service = rig(NULL_X509)
    message = wire.signed(**({"created": "2001-01-01T00:00:00Z"} if why == "stale" else {}))
    if why == "forged":
        wire.find(message, "Echo").text = "changed"
    if why == "replayed":
        assert b"SignatureValue" in (await service.send(message)).data
    reply = await service.send(message)
    assert b"Fault" in reply.data
    assert b"SignatureValue" not in reply.data


async def test_the_sender_is_not_told_the_cause(rig):
    message = wire.sign(wire.message(), circle.key("stranger"))
    reply = await rig(NULL_X509).refuses(message, "FailedAuthentication", "stranger")
    assert b"stranger" not in reply.data


async def test_the_ids_of_a_large_message_are_indexed_off_the_loop(rig, monkeypatch):
    threads, index = [], Ids.add

    def noting(*arguments):
        threads.append(threading.current_thread())
        index(*arguments)

    monkeypatch.setattr(Ids, "add", noting)
    await rig(NULL_X509).accepts(wire.signed(body=f"<a>{'x' * 200_000}</a>"))
    assert threads
    assert threading.current_thread() not in threads


async def test_a_key_reference_may_not_repeat_even_a_form_that_we_would_not_follow(rig):
    root = wire.signed()
    reference = wire.find(root, "SecurityTokenReference")
    assert etree.QName(reference[0]).localname == "Reference"
    for _ in range(2):
        etree.SubElement(reference, etree.QName(etree.QName(reference).namespace, "KeyIdentifier"))
    await rig(NULL_X509).refuses(root, "InvalidSecurity", "more than one KeyIdentifier")
