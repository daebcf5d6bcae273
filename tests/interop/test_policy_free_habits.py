"""What partners ask for without a policy, checked by zeep, xmlsec and OpenSSL."""

import base64
import hashlib
import subprocess
from datetime import timedelta

import pytest
import xmlsec
from lxml import etree
from zeep.wsse.username import UsernameToken as ZeepToken

from tests.support import circle, wire
from tests.support.peers import require_program
from tests.support.rig import E
from wsf import (
    BARE,
    NULL_X509,
    PLAIN,
    TLS_NULL,
    TLS_X509,
    Client,
    ConfigError,
    Endpoint,
    Packet,
    Provider,
    ReplyRefused,
    SendOptions,
    UsernameToken,
)
from wsf.xml.times import parse_time

NO_LIBERTY = {"Framework": None, "Sender": None}
NO_HEADERS = NO_LIBERTY | {"MessageID": None, "To": None, "Action": None}
WSU_ID = f"{{{wire.NS['wsu']}}}Id"


class Partner:
    """Keeps each request, and gives the same reply to all."""

    def __init__(self, reply=None, provider=None, **habits):
        reply = wire.message(created=None, **NO_HEADERS) if reply is None else reply
        self.reply, self.sent = wire.to_bytes(reply), []
        self.client = Client(
            provider or circle.provider("wsc", circle.partner("wsp", **habits)), self
        )

    async def send(self, address, packet, peer):
        self.sent.append(packet.data)
        return Packet(self.reply)

    async def call(
        self, mechanism=TLS_NULL, body=None, headers=(), address=wire.ADDRESS, **options
    ):
        endpoint = Endpoint(address, mechanism, provider_id=circle.WSP, profile=BARE, **options)
        await self.client.call(endpoint, wire.ACTION, body, headers=headers)
        return etree.fromstring(self.sent[-1])


def names_in(root, name):
    return [etree.QName(each).localname for each in wire.find(root, name)]


def verify(root):
    xmlsec.tree.add_ids(root, ["Id"])
    context = xmlsec.SignatureContext()
    pem = circle.key("wsc").certificate.pem
    context.key = xmlsec.Key.from_memory(pem, xmlsec.KeyFormat.CERT_PEM)
    context.verify(wire.find(root, "Signature"))


def from_file(tmp_path, text):
    (tmp_path / "own.pem").write_bytes(circle.key("wsc").private_pem())
    (tmp_path / "own.crt").write_bytes(circle.key("wsc").certificate.pem)
    own = f'[provider]\nid = "{circle.WSC}"\nkey = "own.pem"\ncert = "own.crt"\n'
    (tmp_path / "wsf.toml").write_text(own + text)
    return Provider.from_config(tmp_path / "wsf.toml")


# Timestamps


@pytest.mark.parametrize(("asked", "items"), [(False, []), (True, ["Timestamp"])])
async def test_a_timestamp_goes_beside_a_password_if_asked_for(asked, items):
    partner = Partner(send=SendOptions(timestamp=asked))
    sent = await partner.call(username=UsernameToken("al", "pw"))
    assert names_in(sent, "Security") == [*items, "UsernameToken"]


@pytest.mark.parametrize("profile", [PLAIN, BARE], ids=str)
@pytest.mark.parametrize("has_one", [True, False])
async def test_the_reply_has_a_timestamp_if_the_request_had(rig, profile, has_one):
    service = rig(TLS_NULL, profile=profile)

    @service.service.password_validator
    async def check(presented):
        return presented.matches("pw")

    root = wire.message(created=wire.DEFAULT if has_one else None, **NO_HEADERS)
    reply = await service.send(ZeepToken("al", "pw").apply(root, {})[0])
    assert (reply.status, b"Timestamp" in reply.data) == (200, has_one)


@pytest.mark.parametrize(
    ("settings", "seconds"),
    [("", 300), ("max_age = 3600", 3600), ("max_age = 3600\nmessage_lifetime = 60", 60)],
)
async def test_how_long_our_messages_live(tmp_path, settings, seconds):
    entry = f'\n[[partner]]\nid = "{circle.WSP}"\nsend = {{ timestamp = true }}'
    sent = await Partner(provider=from_file(tmp_path, settings + entry)).call()
    created, expires = (parse_time(each.text) for each in wire.find(sent, "Timestamp"))
    assert expires - created == timedelta(seconds=seconds)


def test_they_must_live_at_all():
    with pytest.raises(ConfigError, match="message_lifetime"):
        circle.wsc(message_lifetime=timedelta(0))


async def test_clock_skew_reaches_expires(rig):
    now = circle.now()
    slow = wire.signed(created=now - timedelta(seconds=150), expires=now - timedelta(seconds=90))
    await rig(TLS_X509).refuses(slow, "StaleMsg", "expired")
    lenient = rig(TLS_X509, provider=circle.wsp(clock_skew=timedelta(minutes=3)))
    await lenient.accepts(slow)
    await lenient.refuses(slow, "DuplicateMsg", "before")


# Passwords


@pytest.mark.parametrize(
    ("token", "children"),
    [
        (UsernameToken("al", "pw"), ["Username", "Password", "Nonce", "Created"]),
        (UsernameToken("al", "pw", nonce=False), ["Username", "Password"]),
        (UsernameToken("al", b"pw", nonce=False), ["Username", "Password"]),
        (UsernameToken("al"), ["Username"]),
    ],
)
async def test_the_forms_of_a_username_token(token, children):
    sent = await Partner().call(username=token)
    assert names_in(sent, "UsernameToken") == children
    assert sent.findtext(".//{*}Password", "pw") == "pw"


async def test_bytes_are_digested_as_they_are():
    hashed = hashlib.sha1(b"pw").digest()
    sent = await Partner().call(username=UsernameToken("al", hashed, digest=True))
    nonce, created = (
        base64.b64decode(wire.find(sent, "Nonce").text),
        wire.find(sent, "Created").text,
    )
    expected = hashlib.sha1(nonce + created.encode() + hashed).digest()
    assert wire.find(sent, "Password").text == wire.b64(expected)


async def test_a_validator_can_compare_with_bytes(rig):
    service = rig(TLS_NULL)

    @service.service.password_validator
    async def check(presented):
        return presented.matches(hashlib.sha1(b"pw").digest())

    def by_zeep(password):
        token = ZeepToken("al", password, use_digest=True, hash_password=True)
        return token.apply(wire.message(), {})[0]

    assert (await service.accepts(by_zeep("pw"))).invoker == "al"
    await service.refuses(by_zeep("no"), "FailedAuthentication", "validator refused")


@pytest.mark.parametrize(
    ("password", "options", "cause"),
    [
        (b"\xff", {}, "only as a digest"),
        (b"a\0b", {}, "only as a digest"),
        ("a\0b", {}, "only as a digest"),
        ("pw", {"digest": True, "nonce": False}, "a digest without a nonce"),
        (None, {"digest": True}, "no password to digest"),
    ],
)
async def test_a_token_that_cannot_be_written_is_not_sent(password, options, cause):
    partner = Partner()
    with pytest.raises(ConfigError, match=cause):
        await partner.call(username=UsernameToken("al", password, **options))
    assert not partner.sent


# Signatures that leave something out


@pytest.mark.parametrize(
    ("allowance", "left_out"),
    [("unsigned-timestamp", ["Timestamp"]), ("unsigned-body", ["Body", "Action", "MessageID"])],
)
async def test_an_allowance_admits_it_once(rig, allowance, left_out):
    sent = wire.sign(wire.message(**NO_LIBERTY), leave_out=left_out)
    await rig(TLS_X509, profile=PLAIN).refuses(sent, "InvalidSecurity", allowance)
    provider = circle.provider("wsp", circle.partner("wsc", allow=allowance))
    service = rig(TLS_X509, profile=PLAIN, provider=provider)
    assert (await service.accepts(sent)).sender == circle.WSC
    await service.refuses(sent, "DuplicateMessageID", "before")


@pytest.mark.parametrize(
    ("allowance", "left_out", "tls"),
    [
        ("unsigned-body", "Body", False),
        ("unsigned-body", "To", True),
        ("unsigned-body", "Timestamp", True),
        ("unsigned-timestamp", "Body", True),
    ],
)
async def test_an_allowance_admits_no_more(rig, allowance, left_out, tls):
    provider = circle.provider("wsp", circle.partner("wsc", allow=allowance))
    sent = wire.sign(wire.message(**NO_LIBERTY), leave_out=[left_out])
    service = rig(NULL_X509, profile=PLAIN, provider=provider)
    await service.refuses(sent, "InvalidSecurity", left_out, tls=tls)


@pytest.mark.parametrize(
    ("options", "left_out", "allow"),
    [
        ({}, [], ()),
        ({}, ["Timestamp"], "unsigned-timestamp"),
        ({"created": None}, [], "no-timestamp"),
    ],
)
async def test_two_polls_may_get_the_same_reply(options, left_out, allow):
    reply = wire.sign(wire.message(**NO_HEADERS, **options), circle.key("wsp"), leave_out=left_out)
    partner = Partner(reply, allow=allow)
    for _ in range(2):
        await partner.call(TLS_X509)
    assert len(partner.sent) == 2


async def test_but_without_tls_the_same_signed_timestamp_is_a_replay():
    partner = Partner(wire.sign(wire.message(**NO_HEADERS), circle.key("wsp")))
    await partner.call(NULL_X509, address="http://wsp.example.test/")
    with pytest.raises(ReplyRefused, match="received before"):
        await partner.call(NULL_X509, address="http://wsp.example.test/")


# What we sign


@pytest.mark.slow
@pytest.mark.parametrize("digest", ["sha256", "sha512"])
async def test_openssl_verifies_rsa_pss(tmp_path, digest):
    send = f'send = {{ pss = true, signature_digest = "{digest}" }}'
    entry = f'[[partner]]\nid = "{circle.WSP}"\nallow = "unsigned-replies"\n{send}'
    sent = await Partner(provider=from_file(tmp_path, entry)).call(TLS_X509)
    method = wire.find(sent, "SignatureMethod").get("Algorithm")
    assert method == f"http://www.w3.org/2007/05/xmldsig-more#{digest}-rsa-MGF1"
    (tmp_path / "value").write_bytes(base64.b64decode(wire.find(sent, "SignatureValue").text))
    # RFC 6931, 2.3.10: the mask has the same hash, and the salt is as long as its output.
    how = ["rsa_padding_mode:pss", "rsa_pss_saltlen:digest", f"rsa_mgf1_md:{digest}"]
    command = [require_program("openssl", "openssl"), "dgst", f"-{digest}", "-prverify", "own.pem"]
    command += [*(word for each in how for word in ("-sigopt", each)), "-signature", "value"]
    signed = etree.tostring(wire.find(sent, "SignedInfo"), method="c14n", exclusive=True)
    done = subprocess.run(command, input=signed, cwd=tmp_path, capture_output=True, timeout=60)
    assert done.stdout.strip() == b"Verified OK", done.stderr


@pytest.mark.parametrize(
    ("given", "spelled"),
    [
        ("<a>one&#13;\ntwo</a>", "<a>one&#xD;\ntwo</a>"),
        ('<a b="n &gt; 3"/>', '<a b="n > 3">'),
        ('<a b="1&#10;2&#9;3"/>', '<a b="1&#xA;2&#x9;3">'),
        ("<a><![CDATA[1 < 2]]></a>", "<a>1 &lt; 2</a>"),
        ("<a>1<!-- and -->2</a>", "<a>12</a>"),
        ("<a>&#233;</a>", "<a>é</a>"),
    ],
)
async def test_signed_content_is_spelled_canonically(given, spelled):
    partner = Partner(allow="unsigned-replies")
    parser = etree.XMLParser(strip_cdata=False)
    body, header = (etree.fromstring(f'<h xmlns="urn:x">{given}</h>', parser) for _ in range(2))
    verify(await partner.call(TLS_X509, body, [header]))
    assert partner.sent[0].count(spelled.encode()) == 2


async def test_no_signed_id_is_on_two_elements():
    def marked(name):
        return E(name, {WSU_ID: "same"})

    partner = Partner(allow="unsigned-replies")
    first = await partner.call(TLS_X509)
    body = E.Echo(
        marked("Item"), *(E.Old(Id=each) for each in first.xpath("//@*[local-name()='Id']"))
    )
    sent = await partner.call(TLS_X509, body, [marked("One"), marked("Two")])
    signed = sent.xpath("//ds:Reference/@URI", namespaces=wire.NS)
    assert len(signed) >= 4
    for uri in signed:
        assert len(sent.xpath("//*[@*[local-name()='Id'] = $id]", id=uri[1:])) == 1
