"""The Python form of each content model. What holds for all is in test_value_properties.py."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from enum import Enum

import pytest
from lxml import etree
from zeep import xsd
from zeep.helpers import serialize_object

from tests.bindings.wsdl.documents import Doc, as_element, doc, meaning, schema_of
from tests.support.kept_names import in_new_thread, names_kept
from wsf.xml import parsers
from wsf.xml.parsing import parse
from wsf_bindings.wsdl import InvalidValue, WsdlError
from wsf_bindings.wsdl.ports import Message
from wsf_bindings.wsdl.values.binaries import Binaries

SHAPES = """
<complexType name="Shape"><attribute name="label" type="string"/></complexType>
<complexType name="Round"><complexContent><extension base="t:Shape">
  <attribute name="radius" type="int" use="required"/></extension></complexContent></complexType>
<element name="Shape" type="t:Shape"/>
<element name="Ring" type="t:Round" substitutionGroup="t:Shape"/>
<element name="Word" type="string" abstract="true"/>
<element name="Noun" type="string" substitutionGroup="t:Word"/>
"""


def sequence(*particles, definitions=SHAPES, **options):
    return doc(f"<sequence>{''.join(particles)}</sequence>", definitions, **options)


def element(name, kind="string", rest=""):
    return f'<element name="{name}" type="{kind}" {rest}/>'


OPTIONAL, MANY = 'minOccurs="0"', 'minOccurs="0" maxOccurs="unbounded"'
A, B, C = element("a"), element("b", "int"), element("c", "boolean")


def plain(value):
    return serialize_object(value, dict)


@pytest.mark.parametrize(
    ("model", "xml", "fields"),
    [
        (
            f'{A}<any namespace="##other" {OPTIONAL}/>{element("b", "int", OPTIONAL)}',
            "<a>x</a><b>1</b>",
            {"a": "x", "_value_1": None, "b": 1},
        ),
        (
            f"<sequence {MANY}>{A}{B}</sequence>{C}",
            "<a>x</a><b>1</b><a>y</a><b>2</b><c>false</c>",
            {"_value_1": [{"a": "x", "b": 1}, {"a": "y", "b": 2}], "c": False},
        ),
        (f"<sequence {MANY}>{A}{B}</sequence>{C}", "<c>true</c>", {"_value_1": [], "c": True}),
        (
            f"<choice {MANY}>{A}{B}</choice>",
            "<b>0</b><a/><b>2</b>",
            {"_value_1": [{"b": 0}, {"a": ""}, {"b": 2}]},
        ),
        (
            f"<choice>{A}<sequence><choice>{B}{C}</choice></sequence></choice>",
            "<c>false</c>",
            {"a": None, "b": None, "c": False},
        ),
        (
            f"<choice {OPTIONAL}>{A}{element('b', 'int', MANY)}</choice>",
            "<a>x</a>",
            {"a": "x", "b": None},
        ),
        (
            f"{A}{B}<sequence>{A}</sequence>",
            "<a>x</a><b>1</b><a>y</a>",
            {"a": "x", "b": 1, "a__1": "y"},
        ),
        (
            f"<choice><sequence>{A}{B}</sequence><sequence>{A}{C}</sequence></choice>",
            "<a>x</a><c>true</c>",
            {"a": "x", "b": None, "c": True},
        ),
        (
            '<element name="a"><simpleType><list itemType="int"/></simpleType></element>',
            "<a/>",
            {"a": []},
        ),
        (
            '<element name="a"><simpleType><union memberTypes="int decimal"/></simpleType>'
            "</element>",
            "<a>1.5</a>",
            {"a": Decimal("1.5")},
        ),
        (element("a", "t:Shape", 'nillable="true"'), '<a xsi:nil="true"/>', {"a": None}),
        (
            element("a", "int", f'nillable="true" {MANY}'),
            '<a xsi:nil="true"/><a>1</a>',
            {"a": [None, 1]},
        ),
        (element("a", "t:Shape", OPTIONAL), "<a/>", {"a": {"label": None}}),
        (element("a", "base64Binary", OPTIONAL), "<a/>", {"a": b""}),
        (element("a", "double"), "<a>-INF</a>", {"a": float("-inf")}),
        (element("a", "gMonth"), "<a>--05Z</a>", {"a": (5, UTC)}),
    ],
)
def test_a_content_model_has_these_fields_in_both_directions(model, xml, fields):
    contract = sequence(model)
    assert plain(contract.read(xml)) == fields
    assert meaning(contract.write(fields)) == meaning(xml)


def test_values_are_zeeps_objects():
    contract = sequence(A, element("s", "t:Shape"))
    value = contract.read('<a>x</a><s xsi:type="t:Round" radius="2"/>')
    assert isinstance(value, xsd.CompoundValue)
    assert value.s == contract.wsdl.type("{urn:t}Round")(radius=2)
    assert value.s == contract.wsdl.type("ns0:Round")(None, 2)
    assert plain(pickle.loads(pickle.dumps(value))) == plain(value)
    assert "'radius': 2" in repr(value)
    with pytest.raises(AttributeError, match="no attribute 'b'"):
        _ = value.b


def test_a_constructor_checks_names_makes_objects_of_dicts_and_is_a_type_of_zeeps():
    shapes = element("s", "t:Shape", MANY)
    box = f'<complexType name="Box"><sequence>{shapes}</sequence></complexType>'
    make = sequence(A, definitions=SHAPES + box).wsdl.type("{urn:t}Box")
    assert make(s=[{"label": "x"}]).s[0].label == "x"
    assert make(s=[{}]).s[0].label is None
    assert [name for name, _ in make.elements] == ["s"]
    with pytest.raises(TypeError, match="unexpected keyword argument 'lable'"):
        make(s=[{"lable": "x"}])


def test_zeeps_markers_and_its_own_types_can_be_written():
    contract = sequence(
        element("a", "int", f'nillable="true" {OPTIONAL}'),
        element("b", "int"),
        element("c", "anyType"),
        f'<any processContents="lax" {MANY}/>',
        validate=False,
    )
    round_type = contract.wsdl.type("{urn:t}Round")
    written = contract.write({
        "a": xsd.Nil,
        "b": xsd.SkipValue,
        "c": xsd.AnyObject(xsd.Int(), 5),
        "_value_1": [
            xsd.AnyObject(xsd.Element("{urn:other}n", xsd.String()), "x"),
            xsd.AnyObject(xsd.Element("{urn:other}r", round_type), round_type(radius=1)),
        ],
    })  # fmt: skip
    assert meaning(written) == meaning(
        '<a xsi:nil="true"/><c xsi:type="xs:int">5</c><o:n>x</o:n><o:r radius="1"/>'
    )


def test_a_value_tells_which_member_of_a_substitution_group_it_is():
    contract = sequence(f'<element ref="t:Shape" {MANY}/><element ref="t:Word"/>')
    xml = '<t:Shape/><t:Ring radius="1"/><t:Noun>tea</t:Noun>'
    value = contract.read(xml)
    assert (value.Shape[1]._xsd_elm.tag, value.Shape[1].radius) == ("{urn:t}Ring", 1)
    assert (value.Word.xsd_elm.tag, value.Word.value) == ("{urn:t}Noun", "tea")
    ring, noun = map(contract.wsdl.element, ("{urn:t}Ring", "{urn:t}Noun"))
    fields = {"Shape": [{}, ring(radius=1)], "Word": noun("tea")}
    assert meaning(contract.write(fields)) == meaning(xml)
    with pytest.raises(InvalidValue, match=r"Word is abstract.*wsdl\.element.*Noun"):
        contract.write({"Word": "tea"})
    with pytest.raises(WsdlError, match="has no element"):
        contract.wsdl.element("{urn:t}Verb")


def test_a_wildcard_takes_an_element_and_leaves_the_original_alone():
    contract = sequence(f'<any processContents="lax" {MANY}/>')
    source = as_element('<o:x xsi:type="xs:int">1</o:x>')
    written = contract.write({"_value_1": [source[0], contract.wsdl.element("{urn:t}Noun")("tea")]})
    assert meaning(written) == meaning('<o:x xsi:type="xs:int">1</o:x><t:Noun>tea</t:Noun>')
    assert len(source) == 1
    assert contract.read(written)._value_1 == [1, "tea"]


def test_mixed_content_keeps_its_text():
    contract = Doc(
        schema_of(
            f'<element name="Doc"><complexType mixed="true"><choice {MANY}>{A}{B}</choice>'
            "</complexType></element>"
        )
    )
    xml = "Dear <a>Ann</a>, you owe <b>5</b>."
    fields = {"_value_1": [{"a": "Ann"}, {"b": 5}], "_text": ["Dear ", ", you owe ", "."]}
    assert plain(contract.read(xml)) == fields
    assert meaning(contract.write(fields)) == meaning(xml)
    assert contract.read("<b>5</b>")._text == []
    assert contract.write({"_text": "just words"}).text == "just words"


@pytest.mark.parametrize("content", ["text", "before<o:x/>after"])
def test_an_element_of_any_type_keeps_its_attributes_and_text(content):
    contract, original = Doc(schema_of('<element name="Doc"/>')), as_element(content)
    original.set("mood", "calm")
    value = contract.read(original)
    assert value.attributes == {"mood": "calm"}
    assert meaning(contract.write(value)) == meaning(original)


def test_a_default_has_its_type_and_is_sent_on_as_it_came():
    contract = doc(
        f"""<sequence>{element("a", "int", 'default="7"')}</sequence>"""
        '<attribute name="on" type="boolean" default="false"/>'
    )
    value = contract.read("<a/>")
    assert plain(value) == {"a": 7, "on": False}
    assert meaning(contract.write(value)) == meaning("<a/>")
    value.a, value.on = 8, True
    assert meaning(contract.write(value))[1:] == ({"on": 1}, "", meaning("<a>8</a>")[3])


def test_nil_and_absent_stay_apart():
    contract = sequence(element("a", "int", f'nillable="true" {OPTIONAL}'))
    for xml in ("", '<a xsi:nil="true"/>'):
        assert contract.read(xml).a is None
        assert meaning(contract.write(contract.read(xml))) == meaning(xml)


def test_an_element_with_no_fields_is_true_when_present():
    contract = sequence(
        element("done", "t:Flag", OPTIONAL), definitions='<complexType name="Flag"/>'
    )
    assert contract.read("<done/>").done
    assert contract.read("").done is None


def test_a_body_with_no_fields_is_none():
    assert doc("").read("") is None


def test_a_date_keeps_its_zone_and_a_moment_all_its_digits():
    contract = sequence(element("a", "date"), element("b", "dateTime"))
    xml = "<a>2030-01-31+02:00</a><b>2030-01-31T12:00:00.1234567Z</b>"
    value = copy.deepcopy(contract.read(xml))
    assert (value.a, value.a.tzinfo.utcoffset(None)) == (date(2030, 1, 31), timedelta(hours=2))
    assert value.b == datetime(2030, 1, 31, 12, 0, 0, 123456, UTC)
    assert meaning(contract.write(plain(value))) == meaning(xml)
    assert contract.write({"a": value.a + timedelta(1), "b": value.b})[0].text == "2030-02-01"


def test_a_qname_keeps_its_namespace():
    contract = sequence(element("a", "QName"))
    name = contract.read('<a xmlns:p="urn:p">p:x</a>').a
    assert (name, name.tag) == ("p:x", "{urn:p}x")
    for given in (name, "{urn:p}x", etree.QName("urn:p", "x")):
        assert meaning(contract.write({"a": given})[0])[2] == "{urn:p}x"


def test_a_processing_instruction_does_not_cut_a_text_short():
    assert sequence(A).read("<a>admin<?x?>.evil</a>").a == "admin.evil"


def test_a_repeating_extension_still_takes_one_round_as_plain_fields():
    base = f'<complexType name="Base"><sequence>{A}</sequence></complexType>'
    extension = f'<extension base="t:Base"><sequence {MANY}>{B}</sequence></extension>'
    contract = doc(f"<complexContent>{extension}</complexContent>", base)
    assert contract.read(contract.write({"a": "x", "b": 1})).b == 1
    assert contract.read("<a/><b>1</b><b>2</b>")._value_1 == [{"b": 1}, {"b": 2}]


def test_a_redefined_type_has_the_fields_of_both_definitions():
    old = schema_of(f'<complexType name="T"><sequence>{A}</sequence></complexType>')
    new = (
        '<redefine schemaLocation="old.xsd"><complexType name="T"><complexContent>'
        f'<extension base="t:T"><sequence>{B}</sequence></extension>'
        '</complexContent></complexType></redefine><element name="Doc" type="t:T"/>'
    )
    contract = Doc(schema_of(new), {"old.xsd": old})
    assert plain(contract.read(contract.write({"a": "x", "b": 1}))) == {"a": "x", "b": 1}


@pytest.mark.parametrize(
    ("kind", "text"),
    [("date", "-0001-01-01"), ("date", "12030-01-01"), ("dateTime", "2030-01-31T24:00:00Z")],
)
def test_a_valid_value_that_python_cannot_hold_is_an_error_and_not_none(kind, text):
    with pytest.raises(InvalidValue, match="no form in Python") as caught:
        sequence(element("a", kind)).read(f"<a>{text}</a>")
    assert text not in caught.value.for_log


@pytest.mark.parametrize(
    ("model", "fields", "cause"),
    [
        (C, {"c": "no"}, "True or False"),
        (A, {}, "Missing element a"),
        (A, {"a": ["x", "y"]}, "a takes at most 1 items, not 2"),
        (A, {"a": {"x": 1}}, "a simple value is expected"),
        (A, {"a": map(str, [1, 2])}, "a simple value is expected, not a map"),
        (A, {"a": {"x": 1}.keys()}, "a simple value is expected, not a dict_keys"),
        (A, {"a": frozenset("x")}, "a simple value is expected, not a frozenset"),
        (element("a", "date"), {"a": 5}, "a has the type date, and cannot hold this int"),
        (element("a", "t:Round"), {"a": {}}, "Missing attribute radius"),
        (f"<choice>{A}{B}</choice>", {"a": "x", "b": 0}, "different branches of a choice"),
        (f"<choice {MANY}>{A}</choice>", {"_value_1": [{"z": 1}]}, "unexpected keyword argument"),
        (f"<sequence {MANY}>{A}</sequence>", {"_value_1": ["x"]}, "a list of mappings"),
        ('<any processContents="lax"/>', {"_value_1": "x"}, "takes an lxml element"),
        (
            '<element name="a"><simpleType><list itemType="string"/></simpleType></element>',
            {"a": ["two words"]},
            "may not be empty or hold white space",
        ),
    ],
)
def test_a_value_that_would_not_arrive_whole_is_refused(model, fields, cause):
    with pytest.raises(InvalidValue, match=cause):
        sequence(model).write(fields)


@pytest.mark.parametrize(
    ("kind", "value", "text"),
    [
        ("string", Enum("Colour", {"RED": "red"}, type=str).RED, "red"),
        ("int", Enum("Size", {"LARGE": 2}, type=int).LARGE, "2"),
        ("string", bytearray(b"x"), "x"),
    ],
)
def test_a_value_is_written_and_not_its_description(kind, value, text):
    assert sequence(element("a", kind)).write({"a": value}).findtext("a") == text


def test_a_required_attribute_may_be_fixed_as_empty():
    assert doc('<attribute name="v" use="required" fixed=""/>').write({}).get("v") == ""


def test_a_value_that_holds_itself_is_refused():
    node = (
        f'<complexType name="N"><sequence>{element("n", "t:N", OPTIONAL)}</sequence></complexType>'
    )
    loop = {}
    loop["n"] = loop
    with pytest.raises(InvalidValue, match="holds itself"):
        sequence(element("n", "t:N"), definitions=node).write(loop)


def test_an_ambiguous_model_cannot_be_made_to_search_for_long():
    contract = sequence(
        '<choice maxOccurs="900"><element name="a" maxOccurs="900"/></choice>',
        B,
        validate=False,
    )
    with pytest.raises(InvalidValue, match="in too many ways"):
        contract.read("<a/>" * 400 + "<z/>")


def test_groups_cannot_make_a_type_of_any_size():
    twice = (
        '<group name="G{0}"><sequence><group ref="t:G{1}"/><group ref="t:G{1}"/></sequence></group>'
    )
    groups = "".join(twice.format(each, each + 1) for each in range(40))
    groups += f'<group name="G40"><sequence>{A}</sequence></group>'
    with pytest.raises(InvalidValue, match="over 10000 particles"):
        doc('<group ref="t:G0"/>', groups, validate=False).read("")


@pytest.mark.parametrize("rest", ["", f'<any namespace="##other" {OPTIONAL}/>'])
def test_without_validation_fields_may_be_missing_or_qualified_but_none_is_dropped(rest):
    contract = sequence(A, B, C, rest, validate=False)
    value = contract.read("<t:a>x</t:a><c/>")
    assert (value.a, value.b, value.c) == ("x", None, None)
    with pytest.raises(InvalidValue, match=r"more than once|not expected"):
        contract.read("<a>x</a><a>y</a><a>z</a>")
    with pytest.raises(InvalidValue, match="not expected"):
        contract.read("<y/><z/>")


def test_without_validation_a_data_set_is_read_by_the_schema_that_it_brings():
    contract = sequence('<element ref="xs:schema"/><any/>', validate=False)
    row = '<xs:element name="Set"><xs:complexType><xs:attribute name="n" type="xs:int"/>'
    inline = f"<xs:schema>{row}</xs:complexType></xs:element></xs:schema>"
    assert contract.read(f'{inline}<o:diffgram><Set n="5"/></o:diffgram>')._value_1.n == 5


def test_binary_content_passes_through_one_hook():
    class Elsewhere(Binaries):
        def read(self, element, text):
            return element.get("{urn:other}at")

        def write(self, element, value):
            element.set("{urn:other}at", value)

    file = (
        '<complexType name="File"><simpleContent><extension base="base64Binary">'
        '<attribute name="kind"/></extension></simpleContent></complexType>'
    )
    contract = sequence(
        element("a", "base64Binary"), element("b", "t:File"), definitions=file, validate=False
    )
    values, fields = contract.wsdl._values, {"a": "one", "b": {"_value_1": "two", "kind": "x"}}
    written = values.write(contract.block, fields, Elsewhere())
    assert meaning(written) == meaning('<a o:at="one"/><b kind="x" o:at="two"/>')
    assert plain(values.read(contract.block, written, Elsewhere())) == fields


async def test_each_part_of_a_body_has_ids_of_its_own():
    item = '<element name="a" maxOccurs="2"><complexType><attribute name="id" type="ID"/>'
    contract = doc(f"<sequence>{item}</complexType></element></sequence>")
    other = replace(contract.block, name="other")
    message, one = Message("", (contract.block, other), ()), '<a id="x"/>'
    part = '<t:Doc xmlns:t="urn:t">{}</t:Doc>'
    body = etree.fromstring(f"<Body>{part.format(one) * 2}</Body>")
    value = await contract.wsdl._values.read_body(message, body[:])
    assert [each.a[0].id for each in value.values()] == ["x", "x"]
    with pytest.raises(InvalidValue, match="xs:ID"):
        contract.read(one * 2)


@pytest.mark.parametrize(
    "rest", [' invented-for-this-test="1">', '><a id="an-id"/>', '><a ref="a-reference"/>']
)
def test_validating_adds_to_no_names_that_are_kept_for_another_thread_s_tree(rest):
    """libxml2 would write to them without a lock, and nobody would count them."""
    attributes = '<attribute name="id" type="ID"/><attribute name="ref" type="IDREF"/>'
    contract = sequence(
        f'<element name="a" {OPTIONAL}><complexType>{attributes}</complexType></element>'
    )
    contract.read("<a/>")

    def read(element):
        with suppress(InvalidValue):
            contract.read(element)

    with ThreadPoolExecutor(1) as parsing, ThreadPoolExecutor(1) as reading:
        xml = f'<Body><t:Doc xmlns:t="urn:t"{rest}</t:Doc></Body>'.encode()
        body = parsing.submit(parse, xml).result()
        # As in a thread that is full, for which another does the parsing.
        reading.submit(lambda: setattr(parsers._per_thread, "new_bytes", 2**40)).result()
        reading.submit(read, parse(b'<Body><t:Doc xmlns:t="urn:t"><a/></t:Doc></Body>')[0]).result()
        before = [each.submit(names_kept).result() for each in (parsing, reading)]
        reading.submit(read, body[0]).result()
        assert [each.submit(names_kept).result() for each in (parsing, reading)] == before


def test_an_element_that_was_emptied_after_parsing_has_its_default():
    """As one is whose content came as an empty MIME part."""
    received = as_element("<a/>")
    received[0].text = ""
    assert sequence(element("a", "int", 'default="3"')).read(received).a == 3


def test_the_ids_that_validating_keeps_are_bounded(monkeypatch):
    monkeypatch.setattr(parsers, "_MOST_NEW_BYTES", 2000)
    monkeypatch.setattr(parsers, "_LARGE_BYTES", 2000)
    contract = sequence(
        '<element name="a"><complexType><attribute name="id" type="ID"/></complexType></element>'
    )
    contract.read('<a id="first"/>')

    def most_kept():
        most = 0
        for number in range(500):
            assert contract.read(f'<a id="id-{number}"/>').a.id == f"id-{number}"
            stand_in = parsers._per_thread.stand_in
            elsewhere = stand_in.thread.submit(names_kept).result() if stand_in else 0
            most = max(most, names_kept() + elsewhere)
        return most

    assert in_new_thread(most_kept) < 100
