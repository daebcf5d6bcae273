"""Nothing that a sender invents is kept for good."""

import encodings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from lxml import etree

from wsf import XmlError
from wsf.saml import read_assertion
from wsf.xml import parsers
from wsf.xml.c14n import Canonicalization
from wsf.xml.names import DS, SAML2
from wsf.xml.parsing import parse
from wsf.xml.signature import read_signature

names_kept = etree.memory_debugger.dict_size


def in_new_thread(work):
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(work).result()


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


def test_invented_prefix_lists_are_not_all_kept():
    def flood():
        element = parse(b'<a xmlns:last="urn:l"><b/></a>')[0]
        for number in range(1000):
            canonical = Canonicalization(prefixes=(f"p{number}", "last")).apply(element)
            assert canonical == b'<b xmlns:last="urn:l"></b>'
        return names_kept()

    assert in_new_thread(flood) < 300


def test_signed_info_has_no_room_for_invented_attributes():
    with pytest.raises(XmlError, match="no attribute but Id"):
        read_signature(DS.element("Signature", DS.element("SignedInfo", invented="")))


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
