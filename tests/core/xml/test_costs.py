"""What a document would cost is known, and refused, before it is spent."""

import gc
import threading
from io import BytesIO

import pytest
from lxml import etree

from tests.bindings.http.test_async_replies import until
from tests.support import circle, wire
from wsf import NULL_NULL, NULL_X509, Limits, XmlError, offload
from wsf.errors import LimitExceeded
from wsf.message.messages import Incoming
from wsf.xml import ids, parsing
from wsf.xml.c14n import EXCLUSIVE, INCLUSIVE, Canonicalization
from wsf.xml.canonical_cost import survey
from wsf.xml.copying import check_copyable
from wsf.xml.parsing import parse
from wsf.xml.screening import WINDOW_BYTES

pytestmark = pytest.mark.slow

LONG = f"urn:{'u' * 240}"
CROWDED = "<a " + " ".join(f'{a}{b}=""' for a in "abcdefghij" for b in "abcdefghij") + "/>"


def document(item, size=2_000_000):
    items = (item.replace("#", str(number)) for number in range(size // (len(item) + 4)))
    return f"<r>{''.join(items)}</r>".encode()


@pytest.mark.parametrize(
    "item",
    [
        CROWDED,
        CROWDED.replace('=""', "=\n''"),
        "<a/>",
        "<a/>x",
        "<a/>>",
        "<a>x</a>x",
        "<n#/>",
        "<?a?>",
    ],
    ids=lambda item: item[:12],
)
def test_dense_markup_is_refused_unparsed(monkeypatch, item):
    monkeypatch.setattr(parsing, "reparse", None)
    with pytest.raises(LimitExceeded, match="memory_ratio = 25"):
        parse(document(item))


@pytest.mark.parametrize(
    "item",
    [
        "<item>1</item>",
        "\n  <value>#</value>",
        '<row id="#" name="name-#" price="12.50">in stock</row>',
        '<item xsi:type="xsd:int" xmlns:xsi="urn:xsi">#</item>',
        "&lt;value&gt;#&lt;/value&gt;",
        '{"a":"b","c":"#"},',
        "a=1&amp;b=2&amp;c==========#",
    ],
)
def test_ordinary_large_documents_pass(item):
    assert parse(document(item)).tag == "r"


def test_dense_markup_passes_if_it_is_small_or_the_limit_is_raised():
    assert len(parse(b"<r>%b</r>" % (b"<v>1</v>" * 50_000))) == 50_000
    dense = b"<r>%b</r>" % (b"<v>1</v>" * 100_000)
    with pytest.raises(LimitExceeded):
        parse(dense)
    assert len(parse(dense, limits=Limits(memory_ratio=40))) == 100_000


async def test_attributes_are_counted_over_the_whole_message(rig):
    message = wire.message(body=document(CROWDED, 1_000_000).decode())
    await rig(NULL_NULL).refuses(message, "Client", "memory_ratio")


async def test_a_second_tree_counts_too(rig):
    body, service = f"<a>{'<item>1</item>' * 40_000}</a>", rig(NULL_X509)
    await service.accepts(wire.signed(body=body))
    inclusive = wire.sign(wire.message(body=body), transform=False)
    await service.refuses(inclusive, "InvalidSecurity", "memory_ratio")


@pytest.mark.parametrize(
    ("tag", "limit"),
    [
        (f'<a xmlns:p="urn:{"u" * 253}"/>', "namespace_bytes"),
        (f'<a xmlns:{"p" * 257}="urn:u"/>', "namespace_bytes"),
        (f'<a xmlns:{"p" * 256}{" " * 256}={" " * 256}"{"u" * 257}"/>', "namespace_bytes"),
        (f'<a xmlns:p{" " * 5000}="urn:{"u" * 253}"/>', "namespace_bytes"),
        ("<a " + " ".join(f'a{n}=""' for n in range(257)) + "/>", "attributes"),
    ],
    ids=["uri", "prefix", "longest", "padded", "attributes"],
)
def test_nothing_hides_between_two_windows(tag, limit):
    for before in (0, 1, 4, 5, 6, 7, 8, 12, 200, 600, 1100):
        with pytest.raises(LimitExceeded, match=limit):
            parse(f"<r>{'x' * (WINDOW_BYTES - before)}{tag}</r>".encode())


def test_a_namespace_may_be_as_long_as_its_limit():
    assert parse(f'<a xmlns:{"p" * 256}="urn:{"u" * 252}"/>'.encode()).tag == "a"


@pytest.mark.parametrize("charset", ["shift_jis", "utf-16-le", "iso2022_jp"])
def test_a_character_may_lie_across_two_windows(charset):
    text = "\u65e5" * WINDOW_BYTES
    assert parse(f"<a>{text}</a>".encode(charset), charset=charset).text == text


def test_an_id_past_the_index_is_found_and_must_be_unique(monkeypatch):
    monkeypatch.setattr(ids, "_MOST_INDEXED", 2)
    found = ids.Ids(parse(b'<r><a id="1"/><b id="2"/><c id="3"/><d id="4"/><e ID="4" Id="1"/></r>'))
    assert [found.find(each).tag for each in "23"] == ["b", "c"]
    for value, problem in [("1", "more than one"), ("4", "more than one"), ("5", "no element")]:
        with pytest.raises(XmlError, match=problem):
            found.find(value)


REPEATING = [
    f'<c xmlns:p="{LONG}">{"<p:a/>" * 50}</c>',
    f'<c xmlns:p="{LONG}">' + '<a p:b=""/>' * 50 + "</c>",
    f'<p:c xmlns:p="urn:p"><b xmlns:p="{LONG}">{"<p:a/>" * 50}</b></p:c>',
    f'<q:c xmlns:q="urn:q" xmlns="{LONG}">{"<a/>" * 50}</q:c>',
    f'<c xmlns:{"p" * 200}="{LONG}" xmlns:q="{LONG}">' + '<q:a q:b="">é</q:a>' * 50 + "</c>",
]


@pytest.mark.parametrize("xml", REPEATING, ids=range(len(REPEATING)))
def test_the_survey_bounds_the_canonical_form(xml):
    element = parse(f"<r>{xml}</r>".encode())[0]
    written_out = len(etree.tostring(element, encoding="utf-8")) + 50 * len("</p:a")
    assert written_out < len(EXCLUSIVE.apply(element)) <= written_out + survey(element)[1]


@pytest.mark.parametrize("xml", REPEATING, ids=range(len(REPEATING)))
@pytest.mark.parametrize(
    "form", [EXCLUSIVE, INCLUSIVE, Canonicalization(prefixes=("o", "#default"))]
)
def test_the_form_in_pieces_is_the_form(xml, form):
    root = parse(f'<?i?><r xmlns="urn:d" xmlns:o="urn:o">{xml}tail</r>'.encode())
    for element, without in [(root[0], None), (root, root[0][0])]:
        form.write(element, file := BytesIO(), without=without)
        assert file.getvalue() == form.apply(element, without=without)


@pytest.fixture
def canonicalized(monkeypatch):
    """For each received element: how it was canonicalized, and whether on the loop."""
    calls = {}
    for name in ("apply", "write"):
        original = getattr(Canonicalization, name)

        def record(self, element, *file, name=name, original=original, **options):
            if element.getparent() is not None:
                is_on_loop = threading.current_thread() is threading.main_thread()
                calls.setdefault(etree.QName(element).localname, []).append((name, is_on_loop))
            return original(self, element, *file, **options)

        monkeypatch.setattr(Canonicalization, name, record)
    return calls


def repeating(count, uri=LONG):
    return f'<c xmlns:p="{uri}">{"<p:a/>" * count}</c>'


@pytest.mark.parametrize(
    ("content", "limits"),
    [
        (repeating(20_000), Limits(canonical_steps=15_000_000)),
        (repeating(20_000, f"{LONG}&amp;"), Limits()),
    ],
    ids=["in pieces", "in memory"],
)
async def test_repeated_namespaces_are_charged_beforehand(rig, canonicalized, content, limits):
    sent = wire.to_bytes(wire.signed()).replace(b"hello", content.encode())
    service = rig(NULL_X509, provider=circle.wsp(limits=limits))
    await service.refuses(sent, "InvalidSecurity", "over the limit canonical_steps")
    assert "Body" not in canonicalized


async def test_a_long_canonical_form_is_digested_in_pieces_off_the_loop(rig, canonicalized):
    sent, service = wire.to_bytes(wire.signed(body=repeating(10_000))), rig(NULL_X509)
    assert len(sent) < offload.LARGE_BYTES
    await service.refuses(sent.replace(b"<p:a/>", b"<p:b/>", 1), "FailedCheck", "does not match")
    await service.accepts(sent)
    assert canonicalized["Body"] == [("write", False)] * 2


async def test_a_usual_message_stays_on_the_loop(rig, canonicalized):
    await rig(NULL_X509).accepts(wire.signed())
    assert canonicalized["Body"] == canonicalized["SignedInfo"] == [("apply", True)]


async def test_many_references_to_a_small_body_leave_the_loop(rig, canonicalized):
    sent = wire.sign(wire.message(body=f"<a>{'x' * 80_000}</a>"), also=["Body"] * 70)
    assert len(wire.to_bytes(sent)) < offload.LARGE_BYTES
    await rig(NULL_X509).accepts(sent)
    assert canonicalized["Body"].count(("apply", True)) < 30
    assert canonicalized["Body"].count(("apply", False)) == 71


async def test_counting_many_declarations_leaves_the_loop():
    def thread_after_check(root):
        check_copyable(root.iter("*"))
        return threading.current_thread()

    root = parse(repeating(2000).encode())
    assert await offload.offload_if_large(0, thread_after_check, root) != threading.current_thread()


async def test_signed_info_cannot_be_padded(rig, canonicalized):
    sent = wire.to_bytes(wire.signed()).replace(b"</ds:SignedI", b" " * 2_000_000 + b"</ds:SignedI")
    await rig(NULL_X509).refuses(sent, "Client", "canonical_steps")
    assert "SignedInfo" not in canonicalized


async def test_a_refused_message_is_freed_without_the_garbage_collector(rig):
    def messages():
        return sum(isinstance(each, Incoming) for each in gc.get_objects())

    sent = wire.to_bytes(wire.signed()).replace(b"hello", b"x" * 200_000)
    gc.collect()
    gc.disable()
    try:
        before = messages()
        await rig(NULL_X509).refuses(sent, "FailedCheck", "does not match")
        await until(lambda: messages() == before)  # the thread lets go a moment later
    finally:
        gc.enable()
