from datetime import UTC, datetime

import pytest
from lxml import etree
from lxml.builder import ElementMaker

from wsf import Token, XmlError, verbatim
from wsf.xml.times import parse_time
from wsf.xml.writing import serialize

NOON = datetime(2030, 1, 31, 12, tzinfo=UTC)
E = ElementMaker(namespace="urn:a", nsmap={None: "urn:a"})


@pytest.mark.parametrize(
    "text",
    [
        "2030-01-31T12:00:00Z",
        " 2030-01-31T12:00:00.0Z\n",
        "2030-01-31T12:00:00.000000099Z",
        "2030-01-31T12:00:00",
        "2030-01-31T17:30:00+05:30",
        "2030-01-30T24:00:00-12:00",
    ],
)
def test_times_are_read_with_any_fraction_or_offset(text):
    assert parse_time(text) == NOON


@pytest.mark.parametrize(
    "text",
    ["", "2030-01-31", "2030-02-30T12:00:00Z", "0001-01-01T00:00:00+01:00", "20300131T120000"],
)
def test_what_is_not_a_time_is_named(text):
    with pytest.raises(XmlError, match="not a time"):
        parse_time(text)


def test_verbatim_content_keeps_its_bytes_inside_a_tree_that_would_rewrite_them():
    signed = b"<p:a  xmlns:p='urn:a' xmlns:t='urn:t' type='t:T'><p:b></p:b></p:a>"
    assert serialize(E.Outer(E.Inner(verbatim(signed)))).count(signed) == 1


def test_verbatim_content_with_no_namespace_stays_in_none():
    assert etree.fromstring(serialize(E.Outer(verbatim(b"<a/>"))))[0].tag == "a"


def test_verbatim_takes_one_well_formed_element_and_nothing_else():
    with pytest.raises(XmlError):
        verbatim(b"<a/></Outer><Outer>")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "latin-1"])
def test_a_token_from_a_file_becomes_utf8_and_stays_out_of_repr(encoding):
    token = Token(f'<?xml version="1.0" encoding="{encoding}"?>\n<a>sécret</a>\n'.encode(encoding))
    assert token.xml == "<a>sécret</a>".encode()
    assert "cret" not in repr(token)
