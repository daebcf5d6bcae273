"""A quick path gives the verdict that the slow one would."""

import uuid

import pytest

from wsf import Fault, Limits, XmlError
from wsf.addressing.headers import check_to
from wsf.message.messages import new_message_id
from wsf.message.security_header import NO_SECURITY
from wsf.xml.algorithms import SHA1, SHA256
from wsf.xml.c14n import Canonicalization
from wsf.xml.canonical_cost import Budget
from wsf.xml.names import XSI
from wsf.xml.parsing import parse
from wsf.xml.reading import decode_base64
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
    with pytest.raises(AttributeError):
        NO_SECURITY.tokens = ()


def test_a_part_of_our_address_is_not_our_address():
    with pytest.raises(Fault):
        check_to("https://wsp.example.test/a", "https://wsp.example.test/admin")


def test_the_fewest_tags_that_pass_the_depth_are_refused():
    limits = Limits(depth=5)
    assert parse(b"<a>" * 4 + b"<b/>" + b"</a>" * 4, limits=limits) is not None
    with pytest.raises(XmlError, match="depth = 5"):
        parse(b"<a>" * 5 + b"<b/>" + b"</a>" * 5, limits=limits)


@pytest.mark.parametrize("padding", [0, 40_000])
@pytest.mark.parametrize(("limit", "name"), [("namespaces", b"xmlns:p"), ("attributes", b"a")])
def test_the_fewest_equals_signs_that_pass_a_limit_are_refused(limit, name, padding):
    def document(count):
        attributes = b"".join(b' %b%d="urn:x"' % (name, each) for each in range(count))
        return b"<r%b>%b</r>" % (attributes, b"x" * padding)

    assert parse(document(5), limits=Limits(**{limit: 5})) is not None
    with pytest.raises(XmlError, match=f"{limit} = 5"):
        parse(document(6), limits=Limits(**{limit: 5}))


def test_base64_is_read_with_or_without_line_breaks_and_nothing_else():
    assert decode_base64("YWJjZA==", "v") == decode_base64("YWJj\r\n ZA==", "v") == b"abcd"
    for wrong in ("YWJj!ZA==", "YWJjZA", "YWJj\u00a0ZA=="):
        with pytest.raises(XmlError, match="not valid base64"):
            decode_base64(wrong, "v")


def test_a_part_remembers_one_digest_for_each_algorithm():
    plain, lasting = Part("id", b"<a></a>"), Part("id", b"<a></a>", digest_values={})
    for digest in (SHA1, SHA256, SHA1):
        assert lasting.digest_value(digest) == plain.digest_value(digest)


def test_a_message_id_is_a_random_uuid():
    ids = {new_message_id() for _ in range(200)}
    assert len(ids) == 200
    assert all(uuid.UUID(each).urn == each and uuid.UUID(each).version == 4 for each in ids)


@pytest.mark.parametrize("most", [8, 256])
@pytest.mark.parametrize("quote", ['"', "'"])
def test_a_namespace_may_be_as_long_as_its_limit_and_no_longer(most, quote):
    def declaring(prefix, uri):
        document = f"<r xmlns:{'p' * prefix}={quote}u:{'x' * (uri - 2)}{quote}/>"
        return parse(document.encode(), limits=Limits(namespace_bytes=most))

    assert declaring(1, most) is not None
    assert declaring(most, most) is not None
    for lengths in ((1, most + 1), (most + 1, 3)):
        with pytest.raises(XmlError, match="namespace_bytes"):
            declaring(*lengths)
