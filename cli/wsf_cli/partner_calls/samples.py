"""Makes a request to fill in, from an operation's schema."""

import sys
from typing import Any

from lxml import etree

from wsf import Element
from wsf.soap.versions import SoapVersionName
from wsf.xml.names import SOAP11, SOAP12
from wsf_bindings.wsdl import Wsdl
from wsf_bindings.wsdl.ports import Block
from wsf_bindings.wsdl.values import Values
from wsf_bindings.wsdl.values.model import (
    CONTENT,
    ComplexType,
    Field,
    Group,
    Particle,
    SimpleType,
    Type,
)
from wsf_cli.output import say
from wsf_cli.partner_calls.json_values import print_json

_MOST_FIELDS = 500
"""Beyond them only required fields are shown, since a standard's types can nest without end."""
_PLACEHOLDERS: dict[str, Any] = {
    "boolean": False,
    "decimal": "0.00",
    "float": 0.0,
    "double": 0.0,
    "positiveInteger": 1,
    "negativeInteger": -1,
    "date": "2000-01-31",
    "dateTime": "2000-01-31T12:00:00Z",
    "time": "12:00:00",
    "duration": "P1D",
    "gYear": "2000",
    "gYearMonth": "2000-01",
    "gMonth": "--01",
    "gMonthDay": "--01-31",
    "gDay": "---31",
    "base64Binary": "",
    "hexBinary": "",
    "QName": "name",
}


def print_sample(wsdl: Wsdl, port_name: str | None, name: str, *, as_xml: bool) -> None:
    port = wsdl._port(port_name)
    operation = wsdl._operation(port, name)
    message, sampler = operation.input, _Sampler(wsdl._values_for(operation))
    parts = {block.name: sampler.of_block(block) for block in message.body}
    if as_xml:
        lenient = Values(wsdl._components.schemas, compiled=None)  # "?" fits no pattern
        body = [lenient.write(block, parts[block.name]) for block in message.body]
        headers = [lenient.write(block, sampler.of_block(block)) for block in message.headers]
        root = _enveloped(port.soap_version, headers, body)
        sys.stdout.buffer.write(etree.tostring(root, pretty_print=True, encoding="utf-8"))
    else:
        print_json(next(iter(parts.values())) if len(parts) == 1 else parts)
        if message.headers:
            sampler.notes.append("The operation also has SOAP headers, which --xml shows.")
    for note in dict.fromkeys(sampler.notes):
        say(note, stderr=True)


def _enveloped(version: SoapVersionName, headers: list[Element], body: list[Element]) -> Element:
    if len(body) == 1 and not headers:
        return body[0]
    soap = SOAP11 if version == "1.1" else SOAP12
    return soap.element("Envelope", soap.element("Header", *headers), soap.element("Body", *body))


class _Sampler:
    def __init__(self, values: Values) -> None:
        self.notes: list[str] = []
        """What the sample itself cannot say."""
        self._values, self._count = values, 0
        self._open: list[ComplexType] = []

    def of_block(self, block: Block) -> Any:
        return self._of_type(self._values.blocks.declaration(block).type, block.name)

    def _of_type(self, kind: Type, name: str) -> Any:
        if not isinstance(kind, ComplexType):
            return self._of_simple(kind, name) if isinstance(kind, SimpleType) else "?"
        if kind in self._open:
            return [] if kind.shape.item else {}
        self._open.append(kind)
        shape = kind.shape
        if shape.item:
            value: Any = self._of_type(shape.item.type, name)
            for _ in range(shape.dimensions):
                value = [value]
        else:
            value = {CONTENT: self._of_simple(shape.text, name)} if shape.text else {}
            value |= self._fields(shape.content)
            for each in shape.attributes:
                if self._is_shown(each.name, is_optional=not each.is_required):
                    preset = each.fixed or each.default
                    value[each.name] = preset or self._of_simple(each.type, each.name)
        self._open.pop()
        return value

    def _fields(self, particle: Particle) -> dict[str, Any]:
        if isinstance(particle, Group):
            if particle.name:
                return {particle.name: [self._entry(particle)] * max(particle.least, 1)}
            return self._entry(particle)
        if not isinstance(particle, Field):
            self.notes.append("The schema has a place for any element, which needs XML.")
            return {}
        element, is_optional = particle.element, particle.least == 0
        if element.is_abstract:
            self.notes.append(f"{particle.name} stands for other elements, which need XML.")
            return {}
        if (is_optional and element.type in self._open) or not self._is_shown(
            particle.name, is_optional=is_optional
        ):
            return {}
        value = element.default or self._of_type(element.type, particle.name)
        return {particle.name: [value] * max(particle.least, 1) if particle.repeats else value}

    def _entry(self, group: Group) -> dict[str, Any]:
        particles = [each for each in group.particles if each.most]
        if group.kind == "choice" and len(particles) > 1:
            names = (each.name or "a group of fields" for each in particles)
            self.notes.append(f"Give one of {', '.join(names)}. The first is shown.")
            particles = particles[:1]
        return {name: value for each in particles for name, value in self._fields(each).items()}

    def _is_shown(self, name: str, *, is_optional: bool) -> bool:
        self._count += 1
        if is_optional and self._count > _MOST_FIELDS:
            self.notes.append("Further optional fields are left out.")
            return False
        if is_optional:
            self.notes.append(f"{name} is optional.")
        return True

    def _of_simple(self, kind: SimpleType, name: str) -> Any:
        if kind.item:
            return [self._of_simple(kind.item, name)]
        base: SimpleType | None = kind
        while base is not None:
            if choices := [value for facet, value in base.facets if facet == "enumeration"]:
                self.notes.append(f"{name} is one of {', '.join(choices)}.")
                return choices[0]
            base = base.base
        return _PLACEHOLDERS.get(kind.builtin, 0 if kind.read is int else "?")
