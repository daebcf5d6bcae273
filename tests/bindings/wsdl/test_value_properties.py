"""What must hold for any schema and any valid element. The seeds are fixed."""

import copy
from collections import Counter
from random import Random
from unittest.mock import patch

import pytest
from lxml import etree
from zeep import xsd
from zeep.helpers import serialize_object
from zeep.xsd.utils import max_occurs_iter

from tests.bindings.wsdl.documents import XSI, Doc, meaning
from tests.bindings.wsdl.random_instances import Instances, TooDeep
from tests.bindings.wsdl.random_schemas import random_schema
from tests.support.peers import shared_file
from wsf.xml.writing import detached
from wsf_bindings.wsdl import InvalidValue, Wsdl
from wsf_bindings.wsdl.markup import schemas_in
from wsf_bindings.wsdl.ports import PortReader

pytestmark = pytest.mark.slow

SCHEMAS_PER_SEED, ELEMENTS_PER_SCHEMA = 40, 8
CONTRACTS = (
    "bing-ads/bulk_service.xml",
    "dhl/geschaeftskundenversand-api-2.0.wsdl",
    "ehealth-sts/WSDL/sts_v1.wsdl",
    "exchange/services.wsdl",
    "ihe-xca/iti38.wsdl",
    "kombit/wsdl/context/PersonBaseDataExtendedService.wsdl",
    "nordea/wsdl_nordea.xml",
    "oio-idws/HelloWorld-Hok.wsdl",
    "sdi/RicezioneFatture_v1.0.wsdl",
    "verifactu/SistemaFacturacion.wsdl",
    "vies/checkVatService.wsdl",
    "vsphere-sts/STSService.wsdl",
    "oasis-examples/DoubleItUt.wsdl",
)


def generated(seed, **options):
    """Schemas that libxml2 compiles, each with elements that libxml2 finds valid."""
    random = Random(seed)
    for _ in range(SCHEMAS_PER_SEED):
        text = random_schema(random, **options)
        schema = etree.fromstring(text)
        try:
            judge = etree.XMLSchema(schema)
            instances = Instances([schema], random)
            made = [instances.make("{urn:t}Doc") for _ in range(ELEMENTS_PER_SCHEMA)]
        except (etree.XMLSchemaParseError, TooDeep):
            continue
        yield text, [each for each in map(detached, made) if judge.validate(each)]


def shown(*things):
    return "\n".join(x if isinstance(x, str) else etree.tostring(x).decode() for x in things)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("validate", [True, False])
def test_reading_and_then_writing_gives_the_same_xml(seed, validate):
    count = 0
    for schema, elements in generated(seed):
        doc = Doc(schema, validate=validate)
        for element in elements:
            value, before = doc.read(element), shown(element)
            written = doc.write(value)
            assert meaning(written) == meaning(element), shown(schema, element, written)
            assert shown(element) == before
            if "o:calm" not in before and "stranger" not in before:  # lxml copies drop prefixes
                assert meaning(doc.write(copy.deepcopy(value))) == meaning(element)
            count += 1
    assert count > 100


@pytest.mark.parametrize("path", CONTRACTS)
def test_the_messages_of_a_production_contract_survive(path):
    wsdl = Wsdl.from_file(shared_file(f"contracts/{path}"))
    definitions = etree.fromstring(wsdl._document)
    reader = PortReader(definitions)
    list(reader.ports())
    instances = Instances([*schemas_in(definitions), reader.implied], Random(path))
    operations = [each for port in wsdl._ports for each in port.operations.values()]
    blocks = dict.fromkeys(block for each in operations for block in each.blocks)
    values, survivors = wsdl._values, Counter()
    for block in blocks:
        for _ in range(max(6, 120 // len(blocks))):
            try:
                element = detached(instances.make(block.declaration, block.tag))
                values.blocks._validator.check(element, block)
            except (InvalidValue, TooDeep):
                continue
            written = detached(values.write(block, values.read(block, element)))
            assert meaning(written) == meaning(element), shown(element, written)
            survivors[block] += 1
    print(f"{path}: {survivors.total()} messages, {len(survivors)} of {len(blocks)} blocks")
    assert len(survivors) >= 0.8 * len(blocks) > 0


def at_most_50(*arguments):
    for number, each in enumerate(max_occurs_iter(*arguments)):
        if number == 50:
            raise OverflowError
        yield each


def by_zeep(schema, element):
    """zeep's value, if that is whole: zeep can write the same element from it."""
    declared, holder = schema.get_element(element.tag), etree.Element("holder")
    try:
        # Some content models make it go round 2**31 times without reading anything.
        with patch("zeep.xsd.elements.indicators.max_occurs_iter", at_most_50):
            value = declared.parse(detached(element), schema)
        declared.render(holder, copy.deepcopy(value))
    except Exception:
        return None
    is_same = meaning(holder[0]) == meaning(element)
    return value if is_same and not holds_declared_element(serialize_object(value)) else None


def differences(theirs, ours, path="Doc"):
    """All but the corrections that the manual lists."""
    if is_corrected(theirs, ours):
        return
    if all(isinstance(each, xsd.CompoundValue | dict) for each in (theirs, ours)):
        yield from different_fields(theirs, ours, path)
    elif isinstance(theirs, list) and isinstance(ours, list) and len(theirs) == len(ours):
        for pair in zip(theirs, ours, strict=True):
            yield from differences(*pair, f"{path}[]")
    elif etree.iselement(theirs) and etree.iselement(ours):
        if meaning(theirs) != meaning(ours):
            yield f"{path} is another element"
    elif not isinstance(ours, type(theirs)) or (ours != theirs and str(ours) != "nan"):
        yield f"{path} is {ours!r}, not {theirs!r}"


def different_fields(theirs, ours, path):
    if isinstance(theirs, xsd.CompoundValue) and type(theirs).__name__ != type(ours).__name__:
        yield f"{path} is a {type(ours).__name__}"
    for name in theirs:
        try:
            yield from differences(theirs[name], ours[name], f"{path}.{name}")
        except KeyError:
            is_doubled = path.endswith("_attr_1")  # zeep repeats a declared attribute there
            is_spare = name.endswith("__1") and theirs[name] is None
            if not is_doubled and not is_spare and (name != "_value_1" or theirs[name]):
                yield f"{path} lacks {name}"


def is_corrected(theirs, ours):
    if theirs is None:  # an empty element
        return ours in ("", b"", [], "usual", "red", 7, True) or isinstance(ours, xsd.CompoundValue)
    if isinstance(theirs, xsd.CompoundValue):  # nil
        return ours is None and not any(serialize_object(theirs).values())
    return isinstance(theirs, dict) and not ours and set(theirs) <= {"_value_1"}  # no rounds


def holds_declared_element(value):
    """zeep lets a wildcard take an element of any namespace, which then is not in its field."""
    if isinstance(value, dict | list):
        return any(
            map(holds_declared_element, value.values() if isinstance(value, dict) else value)
        )
    return etree.iselement(value) and etree.QName(value).localname not in ("stranger", "inner")


def is_told_by_fields(theirs, ours, element):
    has_xsi = element.xpath("//@xsi:*", namespaces={"xsi": XSI})
    return not has_xsi and serialize_object(theirs) == serialize_object(ours)


@pytest.mark.filterwarnings("ignore:Truth-testing of elements")
@pytest.mark.parametrize("seed", range(4, 10))
def test_where_zeeps_value_is_whole_ours_is_the_same(seed):
    count = 0
    # Where two are the minimum, zeep divides the children into rounds that are too short.
    for schema, elements in generated(seed, least=1):
        try:
            zeep_schema = xsd.Schema(etree.fromstring(schema))
        except Exception:
            continue
        doc = Doc(schema)
        for element in elements:
            if (theirs := by_zeep(zeep_schema, element)) is None:
                continue
            ours = doc.read(element)
            assert list(differences(theirs, ours)) == [], shown(schema, element)
            if is_told_by_fields(theirs, ours, element):
                plain = serialize_object(theirs)
                assert meaning(doc.write(plain)) == meaning(element), shown(schema, element)
            count += 1
    assert count > 25
