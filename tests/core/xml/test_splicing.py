import pytest
from lxml import etree

from wsf.xml.c14n import INCLUSIVE
from wsf.xml.parsing import parse
from wsf.xml.paths import follow, path_to
from wsf.xml.splicing import Splice
from wsf.xml.writing import wrap


def spliced(document, *contents):
    top, holders = parse(document.encode()), {}
    for gap, content in zip(top.iter("{*}gap"), contents, strict=True):
        parent = gap.getparent()
        holder = etree.Element(parent.tag, nsmap=parent.nsmap)
        holders[path_to(gap, top)] = parse(wrap(holder, content.encode()))
    return Splice(top, holders)


@pytest.mark.parametrize("content", ["", "text", "<a:x/>", ' <a:x a:y="1"/> <y><b:z/></y> '])
@pytest.mark.parametrize(
    "inside", ["{0}", " {0}", "{0} ", "<p/>{0}", "{0}{0}", "1<p>2{0}3</p>4{0}5<q>{0}</q>"]
)
@pytest.mark.parametrize(
    "start",
    [
        'a:top xmlns:a="urn:a" xmlns:b="urn:b" b:id="&quot;1&#10;" xml:lang="en" plain="2"',
        'top xmlns="urn:top" xmlns:a="urn:a" xmlns:b="urn:b" a:id="1"',
        'b:top xmlns:a="urn:same" xmlns:b="urn:same" b:id="1"',
        'a:top xmlns:a="urn:same" xmlns:b="urn:same" a:id="1"',
        'top xmlns:a="urn:same" xmlns="urn:same" xmlns:b="urn:b" a:id="1"',
    ],
)
def test_the_result_is_what_splicing_the_text_gives(start, inside, content):
    document = f"<{start}>{inside}</{start.split()[0]}>"
    splice = spliced(document.format("<gap/>"), *[content] * inside.count("{0}"))
    expected = parse(document.format(content).encode())
    assert INCLUSIVE.apply(splice.top) == INCLUSIVE.apply(expected)


def test_each_element_is_found_again_and_none_takes_the_place_of_one_that_is_gone():
    document = "<top><a/><gap><inner/></gap><b><gap/><c/></b><gap/><d/></top>"
    splice, before = spliced(document, "<x/><y/><z/>", "", "<w/>"), parse(document.encode())
    paths = [path_to(each, before) for each in before.iter()]
    found = [
        (follow(before, path).tag, sorted(each.tag for each in splice.successors([path])))
        for path in paths
    ]
    assert found == [
        ("top", ["top"]),
        ("a", ["a"]),
        ("gap", ["x", "y", "z"]),
        ("inner", []),
        ("b", ["b"]),
        ("gap", []),
        ("c", ["c"]),
        ("gap", ["w"]),
        ("d", ["d"]),
    ]
