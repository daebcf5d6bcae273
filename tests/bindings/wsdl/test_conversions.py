from datetime import date

import pytest
from lxml import etree

from wsf_bindings.wsdl import InvalidValue
from wsf_bindings.wsdl.compiling import compile_schemas
from wsf_bindings.wsdl.components import Components
from wsf_bindings.wsdl.ports import Block
from wsf_bindings.wsdl.values import Values

BLOCK = Block("a", "{urn:a}a", "{urn:a}a")
SCHEMA = """
<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="urn:a">
  <element name="a"><complexType>
    <sequence>
      <element name="text" type="string" nillable="true" minOccurs="0"/>
      <element name="flag" type="boolean" minOccurs="0"/>
      <element name="day" minOccurs="0">
        <simpleType><restriction base="date"/></simpleType>
      </element>
    </sequence>
    <attribute name="at" type="dateTime"/>
  </complexType></element>
</schema>
"""


@pytest.fixture(scope="module")
def values():
    components = Components([etree.fromstring(SCHEMA)])
    return Values(components.schemas, [BLOCK], compiled=compile_schemas(components))


@pytest.mark.parametrize(
    "fields", [{"text": ""}, {"text": None}, {"flag": False}, {"day": date(2030, 1, 31)}]
)
def test_a_value_comes_back_as_it_went(values, fields):
    [(name, value)] = fields.items()
    assert values.read(BLOCK, values.write(BLOCK, fields))[name] == value


def test_nil_is_none(values):
    xsi = 'xmlns:i="http://www.w3.org/2001/XMLSchema-instance"'
    element = etree.fromstring(f'<x:a xmlns:x="urn:a" {xsi}><text i:nil="true"/></x:a>')
    assert values.read(BLOCK, element).text is None


@pytest.mark.parametrize("rest", ["><day>-0001-01-01</day>", ' at="2030-01-31T24:00:00Z">'])
def test_a_valid_value_that_python_cannot_hold_is_an_error_and_not_none(values, rest):
    with pytest.raises(InvalidValue, match="no form in Python"):
        values.read(BLOCK, etree.fromstring(f'<x:a xmlns:x="urn:a"{rest}</x:a>'))


def test_a_word_is_not_a_boolean(values):
    with pytest.raises(InvalidValue, match="True or False"):
        values.write(BLOCK, {"flag": "no"})
