"""Nothing that a sender invents is kept for good."""

import encodings
import gc
import threading
import tracemalloc
from contextlib import suppress

import pytest

from tests.support.kept_names import in_new_thread, names_kept
from wsf import NULL_NULL, Endpoint, Token, XmlError
from wsf.addressing.addresses import is_same_address
from wsf.message.messages import FixedHeader
from wsf.saml import read_assertion
from wsf.security.seal.fixed_blocks import fixed_header, signed_token
from wsf.xml import parsers
from wsf.xml.algorithms import SIGNATURE_METHODS
from wsf.xml.c14n import Canonicalization
from wsf.xml.names import DS, SAML2, WSA
from wsf.xml.parsing import parse
from wsf.xml.signature import read_signature
from wsf.xml.signing import Part, Transforms, write_signed_info
from wsf_services.authority.logins import url_with_ticket
from wsf_services.policy.resources import normalize

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("end", ["/>", ">"], ids=["well-formed", "broken"])
def test_a_thread_stops_keeping_new_names(monkeypatch, end):
    monkeypatch.setattr(parsers, "_MOST_NEW_BYTES", 1000)

    def flood():
        counts = []
        for number in range(100):
            with suppress(XmlError):
                assert parse(f"<name{number}{end}".encode()).tag == f"name{number}"
            counts.append(names_kept())
        return counts

    counts = in_new_thread(flood)
    assert counts[0] < counts[10] < counts[50] == counts[-1]


def test_known_names_cost_nothing(monkeypatch):
    monkeypatch.setattr(parsers, "_MOST_NEW_BYTES", 1000)

    def growth_after_repeats():
        for _ in range(1000):
            parse(b"<same/>")
        before = names_kept()
        parse(b"<other/>")
        return names_kept() - before

    assert in_new_thread(growth_after_repeats) == 1


def test_the_names_of_a_large_document_go_with_it():
    data = b"<a>%b</a>" % b"".join(b"<large%d/>" % number for number in range(20_000))
    before = names_kept()
    assert len(parse(data)) == 20_000
    assert names_kept() == before


def test_an_unknown_charset_is_not_remembered():
    with pytest.raises(XmlError, match="'invented-1' is not supported"):
        parse(b"<a/>", charset="invented-1")
    assert "invented_1" not in encodings._cache


def test_signed_info_has_no_room_for_invented_attributes():
    parts = DS.element("SignedInfo", invented=""), DS.element("SignatureValue")
    with pytest.raises(XmlError, match="no attribute but Id"):
        read_signature(DS.element("Signature", *parts))


@pytest.mark.parametrize(
    ("prefix", "declaration"), [("rare", b'xmlns:rare="urn:r"'), ("#default", b'xmlns="urn:d"')]
)
def test_an_inclusive_prefix_counts_in_a_thread_that_never_met_it(prefix, declaration):
    root = in_new_thread(lambda: parse(b'<p:a xmlns:p="urn:p" %b><p:b/></p:a>' % declaration))
    assert declaration in in_new_thread(lambda: Canonicalization(prefixes=(prefix,)).apply(root[0]))


def test_an_assertion_cannot_multiply_its_namespaces():
    declared = " ".join(f'xmlns:p{number}="urn:{"x" * 240}"' for number in range(100))
    conditions = f"<Conditions>{'<Condition/>' * 3000}</Conditions>"
    assertion = parse(
        f'<Assertion xmlns="{SAML2.uri}" {declared}>{conditions}</Assertion>'.encode()
    )
    with pytest.raises(XmlError, match="too many namespace declarations"):
        read_assertion(assertion)


def test_the_prefixes_of_an_echoed_payload_are_not_kept():
    def sign_list(prefix):
        part = Part("a", b"", Transforms(prefixes=(prefix,)))
        assert prefix.encode() in write_signed_info([part], next(iter(SIGNATURE_METHODS.values())))

    tracemalloc.start()
    try:
        for number in range(20):
            sign_list(f"p{number}" + "x" * 100_000)
        gc.collect()
        assert tracemalloc.get_traced_memory()[0] < 500_000
    finally:
        tracemalloc.stop()


@pytest.fixture
def parsing_threads(monkeypatch):
    """Those that parse for a thread that is full, each with the names that it last kept."""
    threads, run_here = {}, parsers._run_here

    def noting(*arguments):
        try:
            return run_here(*arguments)
        finally:
            threads[threading.current_thread()] = names_kept()

    monkeypatch.setattr(parsers, "_MOST_NEW_BYTES", 0)
    monkeypatch.setattr(parsers, "_run_here", noting)
    return threads


def test_a_past_flood_does_not_cost_a_thread_for_each_message(parsing_threads):
    in_new_thread(lambda: [parse(b"<same/>") for _ in range(50)])
    assert len(parsing_threads) == 1


@pytest.mark.parametrize("end", ["</a>", ""], ids=["well-formed", "broken"])
def test_a_stand_in_ends_when_it_is_full(parsing_threads, end):
    def flood():
        for number in range(100):
            with suppress(XmlError):
                parse(f"<a><name{number}/>{'x' * 20_000}{end}".encode())
        *retired, _ = parsing_threads
        for thread in retired:
            thread.join(10)
            assert not thread.is_alive()

    in_new_thread(flood)
    assert max(parsing_threads.values()) < 20


def test_a_forked_process_gets_a_stand_in_of_its_own(parsing_threads, monkeypatch):
    def before_and_after():
        parse(b"<a/>")
        monkeypatch.setattr(parsers, "getpid", lambda: -1)
        parse(b"<a/>")

    in_new_thread(before_and_after)
    assert len(parsing_threads) == 2


@pytest.mark.parametrize(
    "use",
    [
        lambda text: is_same_address(f"https://a.test/{text}", "https://a.test/"),
        lambda text: Endpoint(f"https://a.test/{text}", NULL_NULL),
        lambda text: fixed_header(FixedHeader(WSA, "To", text)),
        lambda text: signed_token(
            Token(f'<Assertion xmlns="{SAML2.uri}" ID="a">{text}</Assertion>'.encode()),
            False,
        ),
        lambda text: normalize(f"https://a.test/?{text}"),
        lambda text: url_with_ticket(f"https://a.test/#{text}", "ticket"),
    ],
    ids=["ReplyTo", "a discovered address", "To", "a token", "a resource", "a ticket's target"],
)
def test_no_cache_keeps_a_long_text(use):
    use("warm")
    tracemalloc.start()
    try:
        for number in range(20):
            use(f"{number}{'x' * 100_000}")
        gc.collect()
        assert tracemalloc.get_traced_memory()[0] < 500_000
    finally:
        tracemalloc.stop()
