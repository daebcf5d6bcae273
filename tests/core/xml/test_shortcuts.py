"""A quick path gives the verdict that the slow one would."""

from dataclasses import FrozenInstanceError

import pytest

from wsf import Fault, Limits
from wsf.addressing.headers import check_to
from wsf.message.security_header import NO_SECURITY
from wsf.xml.c14n import Canonicalization
from wsf.xml.canonical_cost import Budget
from wsf.xml.names import XSI
from wsf.xml.parsing import parse
from wsf.xml.signing import Part


@pytest.mark.parametrize("references", [80, 1000])
def test_estimates_alone_never_use_up_the_budget(references):
    limits, form = Limits(references=references), Canonicalization(prefixes=("p",))
    for children in range(1, 100):
        element = parse(b'<a xmlns:p="urn:p">%b</a>' % (b"<b/>" * children))
        Budget(limits).spend(references * form.namespace_steps(element, limits))


@pytest.mark.parametrize("value", ["a b:c", "a&#10;b:c", "a&#160;b:c", " a:c "])
def test_a_prefix_list_is_read_as_it_was_signed(value):
    element = parse(f'<r xmlns:a="urn:a" xmlns:xsi="{XSI.uri}" xsi:type="{value}"/>'.encode())
    part = Part.of("id", element)
    as_read = tuple(" ".join(part.transforms.prefixes).split())
    assert Canonicalization(prefixes=as_read).apply(element) == part.canonical


def test_the_header_that_unsecured_messages_share_cannot_be_changed():
    with pytest.raises(FrozenInstanceError):
        NO_SECURITY.tokens = ()


def test_a_part_of_our_address_is_not_our_address():
    with pytest.raises(Fault):
        check_to("https://wsp.example.test/a", "https://wsp.example.test/admin")
