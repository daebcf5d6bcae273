"""Calls with attachments, through a binding that knows only `Packet.data`."""

import base64
import logging
import re
from dataclasses import replace

import pytest
import xmlsec
from lxml import etree

from tests.support import circle, wire
from tests.support.attachments import (
    BLOB,
    LARGE,
    XOP,
    Mirror,
    changed,
    parts_of,
    policy,
    with_part,
)
from tests.support.peers import shared_file
from tests.support.policies import both
from tests.support.rig import E
from wsf import (
    IDWSF_2_0,
    NULL_NULL,
    NULL_X509,
    Attachment,
    Client,
    ConfigError,
    ContentLost,
    Fault,
    Packet,
    Peer,
    ReplyRefused,
    Response,
    UnexpectedReply,
    XmlError,
)
from wsf.mime.spool import disk_of
from wsf.policy import Algorithms, EphemeralKey, Parts, Supporting, X509Token
from wsf.xml.signing import write_signed_info

CBC = Algorithms(cipher="aes128-cbc")
POLICIES = {
    "null": NULL_NULL,
    "liberty": NULL_X509,
    "signed": policy(True),
    "content": policy("content"),
}
ENCRYPTING = {
    "gcm": policy(True, True),
    "content": policy("content", "content"),
    "first": policy(True, True, encrypt_before_signing=True),
    "cbc": policy(True, True, algorithms=CBC),
    "tripledes": policy(True, True, algorithms=Algorithms(cipher="tripledes-cbc")),
    "symmetric": policy(True, True, signer=EphemeralKey(), recipient=EphemeralKey()),
}


@pytest.fixture
def mirror(caplog):
    caplog.set_level(logging.WARNING, logger="wsf")
    return lambda *mechanisms, **options: Mirror(caplog, *mechanisms, **options)


async def refused(mirror, code, cause, *content, **options):
    with pytest.raises(Fault):
        await mirror.call(*content, **options)
    mirror.check_refusal(mirror.packets[-1], code, cause)
    assert disk_of(mirror.provider).used == 0


def document(content=BLOB):
    return Attachment(content, "image/png", id="a b@x", filename="a.png", headers={"X-Note": "n"})


@pytest.mark.parametrize("soap_version", ["1.1", "1.2"])
@pytest.mark.parametrize("name", POLICIES)
async def test_mtom_and_swa_in_one_message(mirror, name, soap_version):
    mirror = mirror(POLICIES[name], profile=IDWSF_2_0)
    reply = await mirror.call([BLOB, LARGE, b""], [document(LARGE)], soap_version=soap_version)
    assert mirror.contents == [[BLOB, LARGE, b"", LARGE]]
    assert [await reply.attachment(each).read() for each in reply.body] == [BLOB, LARGE, b""]
    assert base64.b64decode(reply.body[0].text) == BLOB
    assert await reply.attachment("cid:a%20b@x").read() == LARGE
    [found] = reply.attachments.values()
    assert (found.signed, found.filename, "X-Note" in found.headers) == {
        "null": (None, "a.png", True),
        "content": ("content", None, False),
    }.get(name, ("complete", "a.png", False))
    for packet in mirror.packets:
        root, *others = parts_of(packet)
        assert (root.get_content_type(), len(others)) == ("application/xop+xml", 4)


async def test_the_signature_covers_the_base64_as_xmlsec_reads_it(mirror):

    mirror = mirror(policy())
    await mirror.call([LARGE])
    envelope = parts_of(mirror.packets[0])[0].get_payload(decode=True)
    root = etree.fromstring(re.sub(rb"<xop:Include[^>]*>", base64.b64encode(LARGE), envelope))
    xmlsec.tree.add_ids(root, ["Id"])
    context = xmlsec.SignatureContext()
    pem = circle.key("wsc").certificate.pem
    context.key = xmlsec.Key.from_memory(pem, xmlsec.constants.KeyDataFormatCertPem)
    context.verify(wire.find(root, "Signature"))


@pytest.mark.parametrize("name", ENCRYPTING)
async def test_encrypted_attachments(mirror, name):
    mirror = mirror(ENCRYPTING[name])
    many = [Attachment(bytes(size)) for size in range(20)]
    reply = await mirror.call([], [document(LARGE), *many])
    assert mirror.contents == [[LARGE, *map(bytes, range(20))]]
    found = reply.attachments["a b@x"]
    assert (await found.read(), found.content_type, found.encrypted) == (LARGE, "image/png", True)
    assert not any(LARGE[:32] in each.data for each in mirror.packets)
    assert (b"a.png" in mirror.packets[0].data) == (name == "content")


async def test_an_encrypting_endpoint_hides_what_its_policy_does_not_name(mirror):
    mirror = mirror(policy(encrypts_body=True))
    await mirror.call([], [document()], encrypt=True, mechanism=policy())
    assert mirror.requests[0].unverified_attachments["a b@x"].encrypted
    assert BLOB[:30] not in mirror.packets[0].data


async def test_an_encrypting_endpoint_hides_both_kinds(mirror):
    mirror = mirror(NULL_X509)
    await mirror.call([BLOB], [document()], encrypt=True)
    assert mirror.contents == [[BLOB, BLOB]]
    for packet in mirror.packets:
        assert BLOB[:30] not in packet.data
        assert base64.b64encode(BLOB[:30]) not in packet.data


@pytest.mark.parametrize(
    ("name", "element", "content"),
    [
        ("jax-ws/mtom-blob", "data", bytes(5000)),
        ("jax-ws/mtom-text-only", "text", None),
        ("node-soap/mtom", "data", bytes([0, 1, 2])),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_recordings(mirror, name, element, content):
    head, _, body = shared_file(f"samples/{name}.request.http").read_bytes().partition(b"\r\n\r\n")
    fields = dict(line.split(": ", 1) for line in head.decode().split("\r\n")[1:])
    mirror = mirror(NULL_NULL)
    mirror.service.action(fields["SOAPAction"].strip('"'))(mirror._echo)
    answer = await mirror.respond(Packet(body, fields["Content-Type"], fields["SOAPAction"]))
    root, *others = parts_of(answer)
    assert (answer.status, root.get_content_type()) == (200, "application/xop+xml")
    assert mirror.requests[0].body[0].tag.endswith(element)
    assert [each.get_payload(decode=True) for each in others] == ([content] if content else [])


@pytest.mark.parametrize(
    ("content", "mtom", "is_multipart"),
    [(BLOB, False, False), (BLOB, True, True), (LARGE, False, True)],
    ids=["inline", "asked", "too large"],
)
async def test_the_answer_to_a_plain_request(mirror, content, mtom, is_multipart):
    mirror = mirror(NULL_NULL, mtom=mtom)

    @mirror.service.action("urn:get")
    async def get(_):
        part = Attachment(content)
        return Response(E.data(part.include()), attachments=[part])

    reply = await mirror.client(mirror.caller).call(mirror.endpoint(), "urn:get", E.Get())
    assert await reply.attachment(reply.body).read() == content
    assert reply._message.is_mtom == is_multipart


@pytest.mark.parametrize(
    ("chosen", "inside", "old", "new"),
    [
        (policy(), [LARGE], LARGE[-9:], bytes(9)),
        (policy(), [BLOB], BLOB[-9:], bytes(9)),
        (policy("content"), [], BLOB[-9:], bytes(9)),
        (policy(True), [], b"image/png", b"text/html"),
        (policy(True), [], b"a.png", b"a.exe"),
    ],
    ids=["streamed", "inline", "content", "type", "name"],
)
async def test_a_changed_part_reaches_nobody(mirror, chosen, inside, old, new):
    def change(packet):
        return changed(packet, old, new)

    content = inside, [] if inside else [document()]
    mirror = mirror(chosen)
    await refused(mirror, "FailedCheck", "changed after signing", *content, request=change)
    with pytest.raises(ReplyRefused, match="changed after signing") as kept:
        await mirror.call(*content, reply=change)
    assert (disk_of(mirror.caller).used, bool(kept)) == (0, True)


async def test_what_a_digest_passes_over_in_a_header_is_dropped(mirror):
    def pad(packet):
        packet = changed(packet, b"image/png", b"image/png (x); ,text/html")
        return changed(packet, b"attachment;", b'attachment; filename="a.exe";')

    mirror = mirror(policy(True))
    await mirror.call([], [document()], request=pad)
    assert mirror.requests[0].attachments["a b@x"].headers == {
        "Content-Type": "image/png",
        "Content-ID": "<a b@x>",
        "Content-Disposition": 'attachment; filename="a.png"',
    }


def slip_in(packet):
    return with_part(packet, b"Content-ID: <extra>", b"forged")


@pytest.mark.parametrize("chosen", [NULL_X509, policy()], ids=["liberty", "exact"])
async def test_an_unsigned_attachment_is_kept_apart(mirror, chosen):
    mirror = mirror(chosen)
    reply = await mirror.call([BLOB], request=slip_in, reply=slip_in)
    for message in (mirror.requests[0], reply):
        assert (list(message.attachments), list(message.unverified_attachments)) == ([], ["extra"])
        for reference in (
            "cid:extra",
            E.a(href="cid:extra"),
            E.a(E(f"{{{XOP}}}Include", href="cid:extra")),
        ):
            with pytest.raises(XmlError, match="signature does not cover"):
                message.attachment(reference)


@pytest.mark.parametrize(
    ("ours", "theirs", "change", "code", "cause"),
    [
        (
            policy(True),
            policy(True),
            slip_in,
            "InvalidSecurity",
            "not cover the attachment 'extra'",
        ),
        (policy("complete"), policy("content"), None, "InvalidSecurity", "not cover the headers"),
        (policy(True, True), policy(True), None, "InvalidSecurity", "must be encrypted"),
        (policy(True), policy(True, True), None, "InvalidSecurity", "does not provide for"),
        (policy(True, True), ENCRYPTING["cbc"], None, "FailedCheck", "aes128-cbc"),
        (
            policy(True),
            policy(True),
            lambda x: changed(x, b"<a b@x>", b"<c>"),
            "InvalidSecurity",
            "not attached",
        ),
        (
            policy(True, True),
            policy(True, True),
            lambda x: changed(x, b"<a b@x>", b"<c>"),
            "FailedCheck",
            "not attached",
        ),
        (
            policy(True, True),
            policy(True, True),
            lambda x: changed(x, x.data[-99:-90], bytes(9)),
            "FailedCheck",
            "ciphertext was changed",
        ),
        (
            policy(True),
            policy(True),
            lambda x: changed(x, b"Attachment-Complete", b"Other"),
            "UnsupportedAlgorithm",
            "Other",
        ),
        (
            policy(encrypts_body=True, algorithms=CBC),
            policy(False, True, encrypts_body=True, algorithms=CBC),
            None,
            "FailedCheck",
            "nothing shows",
        ),
        (
            ENCRYPTING["symmetric"],
            policy(True, True, signer=EphemeralKey()),
            None,
            "FailedCheck",
            "more than one ephemeral key",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_refusals_by_policy(mirror, ours, theirs, change, code, cause):
    await refused(mirror(ours), code, cause, [], [document()], mechanism=theirs, request=change)


async def test_a_tokens_secret_is_not_decrypted_as_an_attachment(mirror):
    secret = Attachment(b"<saml:NameID>alice</saml:NameID>")
    await refused(mirror(ENCRYPTING["content"]), "FailedCheck", "taken from a token", [], [secret])


async def test_an_added_include_does_not_hide_a_signed_attachment(mirror):
    header = f'<a xmlns="urn:a"><Include xmlns="{XOP}" href="cid:a%20b@x"/></a></S:Header>'.encode()
    mirror = mirror(policy(True))
    await mirror.call(
        [], [document()], mtom=True, request=lambda x: changed(x, b"</S:Header>", header)
    )
    assert mirror.contents == [[BLOB]]


async def test_encrypted_xml_cannot_include_what_came_in_the_clear(mirror):
    """As a sender would write it who encrypts the xop:Include instead of the content."""
    mirror = mirror(policy(encrypts_body=True))

    class AsXop:
        async def send(self, address, packet, peer):
            body = b"--b\r\nContent-Type: application/xop+xml\r\n\r\n%b\r\n--b--" % packet.data
            sent = replace(packet, data=body, content_type="multipart/related; boundary=b")
            mirror.packets.append(await mirror.respond(slip_in(sent)))
            return mirror.packets[-1]

    body = E.Echo(E.data(Attachment(b"", id="extra").include()))
    with pytest.raises(Fault):
        await Client(mirror.caller, AsXop()).call(mirror.endpoint(), wire.ACTION, body)
    mirror.check_refusal(mirror.packets[-1], "InvalidSecurity", "came in the clear")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b'href="cid:', b'href="cid:x', "which is not attached"),
        (b'href="cid:', b'href="file:', "which is not attached"),
        (b"<xop:Include", b"text<xop:Include", "must be all that"),
        (b"<xop:Include", b"<b/><xop:Include", "must be all that"),
        (b"</S:Body>", b"</S:Body><S:Body/>", "message_bytes"),
        (b'; type="text/xml"', b'; type="multipart/related"', "must be the envelope"),
    ],
)
async def test_bad_xop(mirror, old, new, cause):
    await refused(
        mirror(NULL_NULL), "Client", cause, [LARGE], request=lambda x: changed(x, old, new)
    )


async def test_one_part_cannot_stand_in_many_places(mirror):
    def twice(packet):
        [data] = re.findall(rb"<t:data>.*?</t:data>", packet.data)
        return changed(packet, data, data * 2)

    await refused(mirror(NULL_NULL), "Client", "only one xop:Include", [BLOB], request=twice)


async def test_we_give_each_include_a_part_of_its_own(mirror):
    mirror, part = mirror(NULL_X509), Attachment(LARGE)
    body = E.Echo(E.data(part.include()), E.data(part.include()))
    await mirror.client(mirror.caller).call(
        mirror.endpoint(), wire.ACTION, body, attachments=[part]
    )
    assert mirror.contents == [[LARGE, LARGE]]


@pytest.mark.parametrize(
    ("chosen", "inside", "change", "cause"),
    [
        (policy(), [LARGE], lambda parts: parts * 4, "again and again"),
        (policy(True), [], lambda parts: parts * 2, "twice"),
        (ENCRYPTING["first"], [], lambda parts: parts[:-1], "not cover the attachment"),
    ],
    ids=["content repeated", "attachment repeated", "EncryptedData left out"],
)
async def test_a_signer_who_lists_other_references(
    mirror, monkeypatch, chosen, inside, change, cause
):
    def write(parts, *algorithms):
        return write_signed_info(change(parts), *algorithms)

    monkeypatch.setattr("wsf.security.seal.signatures.write_signed_info", write)
    await refused(mirror(chosen), "InvalidSecurity", cause, inside, [] if inside else [document()])


@pytest.mark.parametrize(
    ("chosen", "old", "new", "cause"),
    [
        (
            policy(True, True),
            rb'(CipherReference URI="cid:|ID: <)a(%20| )b',
            rb"\1c",
            "under another Content-ID",
        ),
        (policy(True, "content"), b"Content-Only", b"Complete", "begin with its headers"),
        (policy(True, True), b"Ciphertext-Transform", b"Other", "has the transforms"),
        (policy(True, True), b'MimeType="', b'MimeType="&#10;', "cannot be a MIME header"),
        (policy(True, True), b"(<xenc:EncryptedData.*EncryptedData>)", rb"\1\1", "encrypted twice"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_a_changed_encrypted_data(mirror, chosen, old, new, cause):
    def change(packet):
        return replace(packet, data=re.sub(old, new, packet.data))

    await refused(mirror(chosen), "FailedCheck", cause, [], [document()], request=change)


async def test_a_broken_reply(mirror):
    with pytest.raises(UnexpectedReply, match="cut short"):
        await mirror(NULL_NULL).call([BLOB], reply=lambda x: replace(x, data=x.data[:-9]))


async def test_a_requests_attachments_end_with_its_answer(mirror):
    mirror = mirror(NULL_NULL)
    await mirror.call([], [document()])
    with pytest.raises(ContentLost, match="before the handler returns"):
        await mirror.requests[0].attachments["a b@x"].read()


@pytest.mark.parametrize(
    ("chosen", "inside", "beside", "cause"),
    [
        (policy(encrypts_body=True), [LARGE], [], "encrypted as a stream"),
        (policy(True, True), [BLOB], [], "encrypts attachments but not the Body"),
        (policy(True), [], [document(), document()], "two attachments have the ID"),
        (policy(True), [], [Attachment(b"<a>", "text/xml")], "not well-formed"),
        (policy(True), [], [Attachment(LARGE, "text/xml")], "send it as application/octet-stream"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_what_cannot_be_sent(mirror, chosen, inside, beside, cause):
    mirror = mirror(chosen)
    with pytest.raises(ConfigError, match=cause):
        await mirror.call(inside, beside)
    assert not mirror.packets


async def test_an_endorsement_must_cover_the_attachments_if_its_policy_says_so(mirror):
    def endorsing(parts):
        return both(Peer.TLS, tokens=[Supporting(X509Token(), endorsing=True, parts=parts)])

    ours, cause = endorsing(Parts(attachments=True)), "not cover the attachment"
    await mirror(ours).call([], [document()])
    theirs = endorsing(Parts())
    await refused(mirror(ours), "InvalidSecurity", cause, [], [document()], mechanism=theirs)
