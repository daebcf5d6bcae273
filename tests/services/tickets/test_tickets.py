import base64
import hmac
import re
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path

import pytest
from cryptography.hazmat.primitives import cmac
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from hypothesis import given
from hypothesis import strategies as st

from wsf import ConfigError
from wsf_services.tickets import Locator, Ticket, TicketKey, TicketKeys, TicketRefused
from wsf_services.tickets.body import read_body, write_body
from wsf_services.tickets.octets import Malformed, Reader, encode_integer

STORE, SECRET = "https://store.carol.test", bytes(range(32))
NOW = datetime(2001, 3, 10, 12, tzinfo=UTC)
LOCATOR = Locator(ip_address("10.20.1.123"), bytes.fromhex("AE0221"))
ALICE = Ticket(account="Alice", locator=LOCATOR, expires=NOW + timedelta(hours=24))
BODY = bytes.fromhex("8187 0a14017b ae0221  8285 416c696365  8484 3aab68c0")
SUITES = ("aes-siv", "aes-ctr-hmac-sha1")
EXPIRY = BODY[-6:]


def keys(suite="aes-siv", key_id=b"\x01", authority="10.20.1.123"):
    return TicketKeys(TicketKey(key_id, SECRET, suite=suite), authority_ip=authority)


def octets(text):
    return base64.urlsafe_b64decode(text + "==")


def as_text(data):
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def refused(text, cause, ring=None, audience=STORE, now=NOW):
    with pytest.raises(TicketRefused, match=cause):
        (ring or keys()).open(text, audience=audience, now=now)


@pytest.mark.parametrize(
    ("value", "encoded"),
    [
        (0, "80"),
        (1, "81"),
        (2, "82"),
        (127, "ff"),
        (128, "0081"),
        (16383, "7fff"),
        (2097151, "7f7fff"),
    ],
)
def test_the_integers_of_the_appendix(value, encoded):
    assert encode_integer(value).hex() == encoded
    assert Reader(bytes.fromhex(encoded)).integer() == value


def test_the_fields_of_the_appendix():
    digest = bytes.fromhex("16E4C8F6681DC786560B9012712C602E348F39EE")
    ticket = read_body(b"\x80\x94" + digest + b"\x82\x85Alice" + EXPIRY)
    assert (ticket.assertion_digest, ticket.account) == (digest, "Alice")
    assert write_body(ALICE) == BODY


@pytest.mark.parametrize(("suite", "size"), [("aes-siv", 47), ("aes-ctr-hmac-sha1", 59)])
def test_the_ticket_of_section_2_1_2_fits_in_64_bytes_and_hides_its_content(suite, size):
    text = keys(suite).seal(ALICE, audience=STORE)
    assert len(octets(text)) == size
    assert b"Alice" not in octets(text)
    assert keys(suite).open(text, audience=STORE, now=NOW) == ALICE
    assert text != keys(suite).seal(ALICE, audience=STORE)


def by_the_manual(suite, nonce):
    """Built from the documented format alone, with HKDF and SIV written out."""
    extracted, info = hmac.digest(bytes(32), SECRET, "sha256"), b"wsf ticket 0 suite %d" % suite
    first = hmac.digest(extracted, info + b"\1", "sha256")
    second = hmac.digest(extracted, first + info + b"\2", "sha256")
    head = bytes([suite, 0x81, 1])
    context = head + bytes([0x80 + len(STORE)]) + STORE.encode()

    def ctr(key, counter):
        return Cipher(algorithms.AES(key), modes.CTR(counter)).encryptor().update(BODY)

    def mac(data):
        state = cmac.CMAC(algorithms.AES(first))
        state.update(data)
        return int.from_bytes(state.finalize())

    if suite == 0:
        body = nonce + ctr(first, nonce + bytes(4))
        checksum = hmac.digest(second, context + body, "sha1")
    else:
        chain = mac(bytes(16))
        for part in (context, nonce):
            chain = ((chain << 1) % 2**128 ^ 0x87 * (chain >> 127)) ^ mac(part)
        vector = mac(BODY[:-16] + (int.from_bytes(BODY[-16:]) ^ chain).to_bytes(16))
        body = nonce + ctr(second, (vector & ~(1 << 63 | 1 << 31)).to_bytes(16))
        checksum = vector.to_bytes(16)
    return as_text(
        head + bytes([0x80 + len(body)]) + body + bytes([0x80 + len(checksum)]) + checksum
    )


@pytest.mark.parametrize(("suite", "number", "nonce"), [(SUITES[0], 1, 4), (SUITES[1], 0, 12)])
def test_the_vectors_in_the_manual(suite, number, nonce):
    text = by_the_manual(number, bytes(nonce))
    assert keys(suite).open(text, audience=STORE, now=NOW) == ALICE
    assert f"`{text}`" in (Path(__file__).parents[3] / "docs/tickets.md").read_text()


@pytest.mark.parametrize("suite", SUITES)
def test_no_changed_bit_or_cut_goes_unnoticed(suite):
    data = octets(keys(suite).seal(ALICE, audience=STORE))
    for bit in range(len(data) * 8):
        refused(
            as_text((int.from_bytes(data) ^ 1 << bit).to_bytes(len(data))), "ticket", keys(suite)
        )
    for size in range(len(data)):
        refused(as_text(data[:size]), "cut short", keys(suite))


def test_a_ticket_has_one_spelling():
    text = keys().seal(ALICE, audience=STORE)
    data = octets(text)
    for other in (f"{text}=", f" {text}", f"{text}\n", text[:-1] + chr(ord(text[-1]) + 1), "é"):
        refused(other, "base64url")
    refused(as_text(data + b"\0"), "follows the checksum")
    refused(as_text(data[:-17] + b"\x10\x80" + data[-16:]), "padded")
    nonce, encrypted, checksum = data[4:8], data[8:-17], data[-16:]
    moved = data[:3] + b"\x99" + nonce + encrypted[1:] + b"\x91" + checksum + encrypted[:1]
    refused(as_text(moved), "checksum does not match")


def test_each_refusal_names_its_cause():
    text = keys().seal(ALICE, audience=STORE)
    refused(text, "another audience", audience="https://mallory.test")
    refused(text, "expired at 2001-03-11T12", now=ALICE.expires)
    refused(text, "no ticket key has the ID 01", keys(key_id=b"\x02"))
    refused(text, "not that of its key", keys(SUITES[1]))
    refused(text, "locator names 10.20.1.123", keys(authority="10.0.0.1"))
    refused(as_text(b"\x11" + octets(text)[1:]), "version 1")
    refused("A" * 1025, "over 1024")


def test_rotation():
    old, new = TicketKey(b"old", SECRET), TicketKey(b"new", bytes(32))
    before, during, after = (
        TicketKeys(*x, authority_ip="10.20.1.123") for x in ([old], [new, old], [new])
    )
    assert during.open(before.seal(ALICE, audience=STORE), audience=STORE, now=NOW) == ALICE
    assert after.open(during.seal(ALICE, audience=STORE), audience=STORE, now=NOW) == ALICE
    refused(before.seal(ALICE, audience=STORE), "no ticket key", after)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"\x82\x81a", "no expiry"),
        (EXPIRY * 2, "twice"),
        (EXPIRY + b"\x82\x81\xff", "utf-8"),
        (EXPIRY + b"\x82\x80", "empty"),
        (EXPIRY + b"\x80\x81a", "20 bytes"),
        (EXPIRY + b"\x81\x84abcd", "serial"),
        (bytes(5), "longer than 4"),
    ],
)
def test_a_malformed_body(body, cause):
    with pytest.raises(Malformed, match=cause):
        read_body(body)


def test_a_later_tag_is_passed_over():
    assert read_body(BODY + b"\x00\x81\x82hi") == ALICE


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: TicketKey(b"1", b"short"), "32 random bytes"),
        (lambda: TicketKey(bytes(21), SECRET), "1 to 20"),
        (lambda: TicketKeys(authority_ip="::1"), "at least one"),
        (lambda: keys(authority="example.test"), "authority"),
        (lambda: Ticket(expires=NOW.replace(tzinfo=None)), "time zone"),
        (lambda: keys().seal(Ticket(expires=NOW, account="a" * 800), audience=""), "over 1024"),
    ],
)
def test_bad_settings(make, cause):
    with pytest.raises(ConfigError, match=cause):
        make()


names = st.none() | st.text(min_size=1, max_size=40)
tickets = st.builds(
    Ticket,
    expires=st.integers(1, 2**32 - 1).map(lambda seconds: datetime.fromtimestamp(seconds, UTC)),
    account=names,
    unauthenticated_account=names,
    locator=st.none()
    | st.builds(Locator, st.ip_addresses(v=4), st.binary(min_size=1, max_size=20))
    | st.builds(Locator, st.ip_addresses(v=6), st.binary(min_size=9, max_size=20)),
    assertion_digest=st.none() | st.binary(min_size=20, max_size=20),
    key_material=st.none() | st.binary(max_size=300),
)


@pytest.mark.slow
@given(tickets, st.sampled_from(SUITES), st.text())
def test_any_ticket_comes_back(ticket, suite, audience):
    ring = keys(suite, authority=str(ticket.locator.address) if ticket.locator else "::1")
    text = ring.seal(ticket, audience=audience)
    assert re.fullmatch(r"[\w-]+", text)
    assert ring.open(text, audience=audience, now=datetime.fromtimestamp(0, UTC)) == ticket


@given(st.text() | st.binary().map(as_text) | st.binary().map(lambda x: as_text(b"\1\x81\1" + x)))
def test_anything_else_is_refused(text):
    refused(text, "ticket")


@given(
    st.lists(st.tuples(st.integers(0, 7), st.binary(max_size=40)), max_size=4),
    st.binary(max_size=2),
)
def test_a_body_is_read_faithfully_or_is_malformed(fields, tail):
    data = EXPIRY + b"".join(bytes([128 + tag, 128 + len(x)]) + x for tag, x in fields) + tail
    try:
        ticket = read_body(data)
    except Malformed:
        return
    assert read_body(write_body(ticket)) == ticket
    assert ticket.expires == ALICE.expires
