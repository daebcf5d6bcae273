"""Schemas that break the rules of XML Schema, in the ways that Java and .NET let pass."""

import pytest
from lxml import etree

from tests.bindings.wsdl.swap import DOC, doc, received, saved, schema
from wsf import NULL_NULL
from wsf_bindings.wsdl import TypedService, Wsdl, WsdlError, describe
from wsf_bindings.wsdl.compiling import compile_schemas
from wsf_bindings.wsdl.components import Components

ANY = '<xs:any processContents="lax" minOccurs="0" maxOccurs="unbounded"/>'
MANY = 'minOccurs="0" maxOccurs="unbounded"'
EXAMPLE = '<xs:annotation><xs:appinfo><xs:element ref="t:Gone"/></xs:appinfo></xs:annotation>'


def number(name, occurs=""):
    return f'<xs:element name="{name}" type="xs:int" {occurs}/>'


def named(name, particles, base=None):
    content = f"<xs:sequence>{particles}</xs:sequence>"
    if base:
        content = f'<xs:complexContent><xs:extension base="{base}">{content}</xs:extension></xs:complexContent>'  # noqa: E501
    return f'<xs:complexType name="{name}">{content}</xs:complexType>'


def takes(content):
    """Whether libxml2 takes a `Doc` with these children. An `!` makes one no number."""
    components = Components([etree.fromstring(schema(content))])
    compiled = compile_schemas(components)
    assert not components.broken

    def check(names):
        root = etree.Element("{urn:t}Doc")
        for name in names.split():
            etree.SubElement(root, "{urn:t}" + name.strip("!")).text = "x" if "!" in name else "1"
        return compiled.validate(root)

    return check


GROUPED = number("head") + number("member", 'substitutionGroup="t:head"')
REFERENCES = f'<xs:element ref="t:member" {MANY}/><xs:element ref="t:head" {MANY}/>'
OPTIONAL = number("b", 'minOccurs="0"')


@pytest.mark.parametrize(
    ("content", "valid", "invalid"),
    [
        (
            GROUPED + doc(number("a") + REFERENCES + number("z")),
            ["a z", "a member head member z"],
            ["z", "a head", "a member! z", "a other z"],
        ),
        (doc(number("a") + OPTIONAL + ANY), ["a", "a b", "a other"], ["b", "a!"]),
        (
            doc(number("a") + OPTIONAL + number("c", MANY) + OPTIONAL + number("z")),
            ["a b z", "a b c b z"],
            ["a b! z", "a b"],
        ),
        (
            doc(
                f"<xs:choice><xs:sequence>{number('a')}{number('b')}</xs:sequence>"
                f"<xs:sequence>{number('a')}{number('c')}</xs:sequence></xs:choice>{number('z')}"
            ),
            ["a b z", "a c z"],
            ["a c", "a! c z"],
        ),
        (
            named("Open", number("a") + ANY)
            + named("More", OPTIONAL, "t:Open")
            + '<xs:element name="Doc" type="t:More"/>',
            ["a", "a b", "a other b"],
            ["b"],
        ),
        (
            f'<xs:group name="G"><xs:sequence>{OPTIONAL}</xs:sequence></xs:group>'
            + doc(f'{number("a")}<xs:group ref="t:G"/>{ANY}'),
            ["a b", "a other"],
            ["b"],
        ),
    ],
)
def test_an_ambiguous_model_is_checked_as_far_as_it_can_be(content, valid, invalid):
    with pytest.raises(etree.XMLSchemaParseError, match="not determinist"):
        etree.XMLSchema(etree.fromstring(schema(content)))
    check = takes(content)
    assert [each for each in valid if not check(each)] == []
    assert [each for each in invalid if check(each)] == []


async def test_an_ambiguous_contract_is_served_and_published_as_written(tmp_path):
    wsdl = Wsdl.from_file(saved(tmp_path, GROUPED + doc(REFERENCES)))
    assert (await received(wsdl, "<member>1</member>")).member == [1]
    assert await received(wsdl, "<member>x</member>") is None
    assert b"choice" not in describe(TypedService(wsdl, mechanisms=[NULL_NULL]), "http://a.test/")


async def test_an_ambiguity_that_we_cannot_loosen_names_the_option(tmp_path):
    types = named("Base", OPTIONAL + number("c", MANY)) + named("More", OPTIONAL, "t:Base")
    path = saved(tmp_path, types + '<xs:element name="Doc" type="t:More"/>')
    with pytest.raises(WsdlError, match=r"not determinist.*`validate=False`"):
        await received(Wsdl.from_file(path), "")
    assert (await received(Wsdl.from_file(path, validate=False), "<c>1</c>")).c == [1]


@pytest.mark.parametrize(
    "flaw",
    [
        named("Odd", '<xs:element name="a" type="t:Gone"/>'),
        named("Odd", '<xs:element ref="nowhere:a"/>'),
        named("Odd", "", "t:Worse") + named("Worse", '<xs:group ref="t:Gone"/>'),
        named("Odd", "", "t:Odd"),
        named("Odd", '<xs:element name="a" minOccurs="2" maxOccurs="1"/>'),
        '<xs:simpleType name="Odd"><xs:restriction base="xs:string"><xs:pattern value="(?=a)"/>'
        "</xs:restriction></xs:simpleType>",
        '<xs:simpleType name="Odd"><xs:restriction base="xs:int"><xs:maxLength value="3"/>'
        "</xs:restriction></xs:simpleType>",
    ],
)
async def test_a_broken_type_fails_only_when_used(tmp_path, flaw):
    wsdl = Wsdl.from_file(saved(tmp_path, flaw + doc(number("a"))))
    assert (await received(wsdl, "<a>1</a>")).a == 1
    assert await received(wsdl, "<a>x</a>") is None
    with pytest.raises(
        WsdlError, match=r"Odd cannot be used: the type .*`(catalog|validate=False)`"
    ):
        wsdl.type("{urn:t}Odd")
    wsdl = Wsdl.from_file(saved(tmp_path, flaw + '<xs:element name="Doc" type="t:Odd"/>'))
    assert list(wsdl.problems) == ["Port.Swap"]


@pytest.mark.parametrize(
    ("content", "others"),
    [
        ('<xs:element name="Doc" type="m:T"/>', [schema(named("T", ""), "urn:m")]),
        (doc("") + '<xs:import namespace="urn:m"/>', []),
        (doc(""), [schema(doc(""))]),
        (doc(EXAMPLE), []),
        (doc("").replace("</xs:element>", "<xs:annotation/></xs:element>"), []),
        (named("T", "") + '<xs:element name="Doc" type="t:T" substitutionGroup="t:Gone"/>', []),
        (
            doc('<xs:sequence minOccurs="0"><xs:element ref="xs:schema"/><xs:any/></xs:sequence>'),
            [],
        ),
    ],
    ids=["no import", "late import", "twice", "example", "late annotation", "no head", "DataSet"],
)
async def test_a_harmless_flaw_leaves_validation_on(tmp_path, content, others):
    wsdl = Wsdl.from_file(saved(tmp_path, content, *others))
    assert wsdl.operations == ["Port.Swap"]
    assert await received(wsdl, "<stray/>") is None


def test_a_flaw_outside_any_definition_names_the_option(tmp_path):
    path = saved(tmp_path, DOC)
    path.write_text(
        path.read_text().replace("elementFormDefault", 'blockDefault="x" elementFormDefault')
    )
    with pytest.raises(WsdlError, match=r"do not compile.*`validate=False`"):
        Wsdl.from_file(path).type("{urn:t}Any")
    assert Wsdl.from_file(path, validate=False).operations == ["Port.Swap"]


async def test_redefinitions_stack_as_they_do_in_libxml2(tmp_path):
    def redefine(file, content):
        return f'<xs:redefine schemaLocation="{file}.xsd">{content}</xs:redefine>'

    group = '<xs:group name="G"><xs:sequence>{}</xs:sequence></xs:group>'
    first = group.format(number("a")) + named("T", '<xs:group ref="t:G"/>')
    second = group.format('<xs:group ref="t:G"/>' + number("b")) + named("T", number("c"), "t:T")
    third = redefine("second", named("T", number("d"), "t:T"))
    third += '<xs:element name="Doc" type="t:T"/>'
    files = {"first": first, "second": redefine("first", second), "third": third}
    wsdl = Wsdl.from_file(saved(tmp_path, third, **{x: schema(y) for x, y in files.items()}))
    reference = etree.XMLSchema(file=str(tmp_path / "third.xsd"))
    for names, is_valid in (("abcd", True), ("acd", False), ("abd", False), ("abc", False)):
        content = "".join(f"<{each}>{n}</{each}>" for n, each in enumerate(names))
        assert reference(etree.fromstring(f'<Doc xmlns="urn:t">{content}</Doc>')) is is_valid
        value = await received(wsdl, content)
        assert (value and [value[each] for each in names]) == ([0, 1, 2, 3] if is_valid else None)
