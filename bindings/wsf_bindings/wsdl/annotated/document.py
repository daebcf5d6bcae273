"""Writes the WSDL of an interface, in the wrapped document/literal style that all tools read."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from wsf import ConfigError, Element
from wsf.xml.names import XS, Namespace
from wsf.xml.writing import serialize
from wsf_bindings.wsdl.annotated.forms import Form, Member, Record, Simple
from wsf_bindings.wsdl.annotated.reading import folded
from wsf_bindings.wsdl.markup import SOAP_BINDINGS, WSAM, WSDL, assemble, literal_binding


@dataclass(frozen=True)
class Exchange:
    """What one operation takes and gives."""

    name: str
    action: str
    request: Record
    reply: Record | None
    faults: Sequence[Record]

    def uses(self) -> Iterator[tuple[str, str, Record]]:
        """The direction, the name and the type of each message. Its element has the same name."""
        yield "input", self.name, self.request
        if self.reply:
            yield "output", f"{self.name}Response", self.reply
        yield from (("fault", each.name, each) for each in self.faults)


def write_document(
    namespace: str,
    name: str,
    exchanges: Sequence[Exchange],
    types: Iterable[Form],
    *,
    names_actions: bool,
) -> bytes:
    """With `names_actions`, some clients send WS-Addressing headers."""
    elements = _elements(exchanges)
    schema = XS.declaring(Namespace("tns", namespace)).element(
        "schema",
        *(XS.element("element", name=x, type=f"tns:{kind.name}") for x, kind in elements),
        *(_complex_type(x) if isinstance(x, Record) else _simple_type(x) for x in types),
        targetNamespace=namespace,
        elementFormDefault="qualified",
    )
    operations = (_abstract_operation(each, names_actions) for each in exchanges)
    ports = (_port(name, soap) for soap in SOAP_BINDINGS.values())
    sections = [
        *(_message(each) for each, _ in elements),
        WSDL.declaring(WSAM).element("portType", *operations, name=f"{name}PortType"),
        *(_binding(name, exchanges, soap) for soap in SOAP_BINDINGS.values()),
        WSDL.element("service", *ports, name=f"{name}Service"),
    ]
    prefixes = {each.prefix: each.uri for each in (XS, WSAM, *SOAP_BINDINGS.values())}
    attributes = {"name": name, "targetNamespace": namespace}
    return serialize(assemble(attributes, {"tns": namespace, **prefixes}, [schema], sections))


def _elements(exchanges: Sequence[Exchange]) -> list[tuple[str, Record]]:
    found: dict[str, tuple[str, Record]] = {}
    for _, name, record in (use for each in exchanges for use in each.uses()):
        first, kind = found.setdefault(folded(name), (name, record))
        if kind is not record:
            raise ConfigError(f"the messages {first} and {name} have names too alike; rename one")
    return list(found.values())


def _simple_type(form: Simple) -> Element:
    facets = (XS.element(facet, value=value) for facet, value in form.facets)
    restriction = XS.element("restriction", *facets, base=f"xs:{form.builtin}")
    return XS.element("simpleType", restriction, name=form.name)


def _complex_type(record: Record) -> Element:
    own = record.members[len(record.base.members) if record.base else 0 :]
    content = XS.element("sequence", *map(_element, own))
    if record.base:
        extension = XS.element("extension", content, base=f"tns:{record.base.name}")
        content = XS.element("complexContent", extension)
    return XS.element("complexType", content, name=record.name)


def _element(member: Member) -> Element:
    element = XS.element(
        "element",
        name=member.name,
        minOccurs="0" if member.may_be_absent else None,
        maxOccurs="unbounded" if member.is_list else None,
        nillable="true" if member.is_nillable else None,
    )
    form = member.form
    if isinstance(form, Record) or form.name:
        element.set("type", f"tns:{form.name}")
    elif form.facets:
        element.append(_simple_type(form))
    else:
        element.set("type", f"xs:{form.builtin}")
    return element


def _message(name: str) -> Element:
    part = WSDL.element("part", name="parameters", element=f"tns:{name}")
    return WSDL.element("message", part, name=name)


def _abstract_operation(exchange: Exchange, names_actions: bool) -> Element:
    operation = WSDL.element("operation", name=exchange.name)
    actions = {"input": exchange.action, "output": f"{exchange.action}Response"}
    for direction, name, _ in exchange.uses():
        action = {WSAM.tag("Action"): actions.get(direction) if names_actions else None}
        own = name if direction == "fault" else None
        operation.append(WSDL.element(direction, name=own, message=f"tns:{name}", **action))
    return operation


def _binding(name: str, exchanges: Sequence[Exchange], soap: Namespace) -> Element:
    bound = ((x.name, x.action, [use[:2] for use in x.uses()]) for x in exchanges)
    return literal_binding(soap, f"{_port_name(name, soap)}Binding", f"{name}PortType", bound)


def _port(name: str, soap: Namespace) -> Element:
    own = _port_name(name, soap)
    return WSDL.element("port", soap.element("address"), name=own, binding=f"tns:{own}Binding")


def _port_name(name: str, soap: Namespace) -> str:
    return name + soap.prefix.capitalize()
