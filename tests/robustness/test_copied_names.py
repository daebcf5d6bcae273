"""lxml also keeps the names that it copies, and the value of each xml:id."""

from collections import UserDict
from contextvars import ContextVar
from io import BytesIO
from itertools import count
from threading import current_thread

import pytest
from lxml import etree

from tests.bindings.http.test_bursts import sealed
from tests.bindings.wsdl.documents import PREFIXES, doc
from tests.support import wire
from tests.support.kept_names import in_new_thread, names_kept
from wsf import NULL_X509, Limits
from wsf.xml import parsers
from wsf.xml.c14n import EXCLUSIVE, INCLUSIVE, Canonicalization
from wsf.xml.encryption import CIPHERS, EncryptedData
from wsf.xml.names import EXC_C14N
from wsf.xml.parsing import parse
from wsf.xml.splicing import Splice
from wsf_services.dst.requests import read_request
from wsf_services.personal_profile.schema import PROFILE

ROUNDS, FEW = 150, 50
C14N = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
_numbers = count()


@pytest.fixture(autouse=True)
def small_budgets(monkeypatch):
    monkeypatch.setattr(parsers, "_MOST_NAME_LISTS", 5)
    monkeypatch.setattr(parsers, "_MOST_NEW_BYTES", 10_000)


def from_elsewhere(text):
    """As for a large message, whose names this thread has not counted."""
    return in_new_thread(lambda: parse(text.encode()))


def growth(use):
    def flood():
        parse(b"<a/>")
        before = names_kept()
        for _ in range(ROUNDS):
            use(f"n{next(_numbers)}".ljust(500, "x"))
        return names_kept() - before

    return in_new_thread(flood)


def written(form, element):
    form.write(element, file := BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("read", [from_elsewhere, lambda text: parse(text.encode())])
@pytest.mark.parametrize("run", [Canonicalization.apply, written])
@pytest.mark.parametrize(
    ("form", "document", "canonical"),
    [
        (EXCLUSIVE, '<r><e{0} {0}="1"/></r>', '<e{0} {0}="1"></e{0}>'),
        (EXCLUSIVE, '<r><e xml:id="{0}"/></r>', '<e xml:id="{0}"></e>'),
        (INCLUSIVE, '<r xml:id="{0}"><e/></r>', '<e xml:id="{0}"></e>'),
        (INCLUSIVE, '<r xml:{0}="1"><e/></r>', '<e xml:{0}="1"></e>'),
        (
            Canonicalization(prefixes=("p",)),
            '<r xmlns:p="urn:p"><e {0}="1"/></r>',
            '<e xmlns:p="urn:p" {0}="1"></e>',
        ),
    ],
    ids=["names", "xml:id", "an inherited xml:id", "an inherited name", "a prefix list"],
)
def test_canonicalizing_keeps_few(read, run, form, document, canonical):
    def use(name):
        assert run(form, read(document.format(name))[0]).decode() == canonical.format(name)

    assert growth(use) < FEW


def test_a_long_start_tag_is_counted_though_there_is_room_to_remember_it(monkeypatch):
    monkeypatch.setattr(parsers, "_MOST_NAME_LISTS", ROUNDS)

    def use(name):
        tag = name.ljust(5000, "x")
        assert EXCLUSIVE.apply(from_elsewhere(f"<r><{tag}/></r>")[0]).decode() == f"<{tag}></{tag}>"

    assert growth(use) < 10


def test_invented_prefix_lists_are_not_all_kept(monkeypatch):
    monkeypatch.setattr(parsers, "_MOST_NEW_BYTES", 1000)
    element = from_elsewhere('<a xmlns:last="urn:l"><b/></a>')[0]

    def use(name):
        canonical = Canonicalization(prefixes=(name[:10], "last")).apply(element)
        assert canonical == b'<b xmlns:last="urn:l"></b>'

    assert growth(use) < FEW


def test_a_prefix_counts_in_a_stand_in_that_never_met_it(monkeypatch):
    monkeypatch.setattr(parsers, "_MOST_NAME_LISTS", 0)
    monkeypatch.setattr(parsers, "_MOST_NEW_BYTES", 0)
    element = from_elsewhere('<a xmlns:rare="urn:r"><b/></a>')[0]
    canonical = in_new_thread(lambda: Canonicalization(prefixes=("rare",)).apply(element))
    assert canonical == b'<b xmlns:rare="urn:r"></b>'


def test_nor_does_a_root_with_a_sibling_keep_more():
    def use(name):
        assert EXCLUSIVE.apply(from_elsewhere(f"<{name}/><?a?>")).decode() == f"<{name}></{name}>"

    assert growth(use) < FEW


def test_an_inherited_value_keeps_every_character():
    root = parse(
        '<r xml:lang="far"><s xml:base="&amp;&lt;>&quot;&#9;&#10;&#13;\\1é" xml:lang="near"'
        ' xml:space="default"><e xml:space="preserve"/></s></r>'.encode()
    )
    assert INCLUSIVE.apply(root[0][0]).decode() == (
        '<e xml:base="&amp;&lt;>&quot;&#x9;&#xA;&#xD;\\1é" xml:lang="near"'
        ' xml:space="preserve"></e>'
    )


@pytest.mark.parametrize("prefixes", [(), ("p",)])
def test_a_past_flood_does_not_charge_a_message_for_a_second_tree(monkeypatch, prefixes):
    monkeypatch.setattr(parsers, "_MOST_NAME_LISTS", 0)
    monkeypatch.setattr(parsers, "_MOST_NEW_BYTES", 0)
    form, body = Canonicalization(prefixes=prefixes), from_elsewhere("<r><Body/></r>")[0]
    assert not in_new_thread(lambda: form.copies(body, None))


@pytest.mark.parametrize("attribute", ['{0}="1"', 'xml:id="{0}"'])
def test_putting_a_plaintext_in_place_keeps_few(attribute):
    def use(name):
        tag = f"Body {attribute.format(name)}"
        top, holder = from_elsewhere(f"<{tag}><data/></Body>"), parse(b"<Body><a/></Body>")
        joined = Splice(top, {(0,): holder}).top
        assert EXCLUSIVE.apply(joined).decode() == f"<{tag}><a></a></Body>"

    assert growth(use) < FEW


def test_decrypting_keeps_few_names_of_parents():
    cipher, key = CIPHERS["aes128-gcm"], bytes(16)
    value = cipher.encrypt(key, b"<a/>")

    def use(name):
        data = EncryptedData(from_elsewhere(f"<{name}><data/></{name}>")[0], cipher, value)
        assert data.open(key, Limits()).tag == name

    assert growth(use) < FEW


ANY_ELEMENT = '<sequence><any processContents="skip"/></sequence>'


@pytest.mark.parametrize(
    ("content_model", "attributes", "content"),
    [
        ('<anyAttribute processContents="skip"/>', '{0}="1"', ""),
        (ANY_ELEMENT, "", "<{0}/>"),
        (ANY_ELEMENT, "", '<e xml:id="{0}"/>'),
    ],
    ids=["anyAttribute", "any", "xml:id"],
)
def test_writing_a_typed_value_back_keeps_few(content_model, attributes, content):
    contract = doc(content_model)

    def use(name):
        sent = f"<t:Doc {PREFIXES} {attributes}>{content}</t:Doc>".format(name)
        assert name.encode() in etree.tostring(contract.write(contract.read(from_elsewhere(sent))))

    assert growth(use) < FEW


def test_a_past_flood_does_not_cost_a_thread_for_each_typed_value(monkeypatch):
    monkeypatch.setattr(parsers, "_MOST_NEW_BYTES", 0)
    contract, seen = doc('<sequence><element name="a" type="string"/></sequence>'), set()
    caller = ContextVar("caller")

    class Noting(UserDict):
        def get(self, name, default=None):
            seen.add(current_thread())
            return caller.get()

    def write_many():
        caller.set("own")
        return {contract.write(Noting(a=""))[0].text for _ in range(50)}

    assert in_new_thread(write_many) == {"own"}
    assert len(seen) == 1


async def test_a_long_inherited_value_is_refused_before_it_is_copied(rig):
    service = rig(NULL_X509)
    signed = await sealed(wire.ADDRESS, NULL_X509, "hello")
    method = b'CanonicalizationMethod Algorithm="%b"'
    inclusive = signed.replace(method % EXC_C14N.uri.encode(), method % C14N.encode())
    header = b'<S:Header xml:lang="%b"' % (b"a" * 5000)
    await service.refuses(inclusive.replace(b"<S:Header", header), "Client", "inherited")


def test_a_data_service_keeps_no_attribute_that_it_refuses():
    def use(name):
        query = f'<Query xmlns="{PROFILE.namespace.uri}"><QueryItem {name}="1"/></Query>'
        [refused] = read_request(PROFILE, from_elsewhere(query)).refused
        assert name[:10] in str(refused)

    assert growth(use) < FEW
