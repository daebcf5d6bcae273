"""Attaches a service's policies to its WSDL, in place of any that the document had."""

from collections.abc import Iterable, Iterator, Mapping

from lxml import etree

from wsf import Element, Mechanism, Service
from wsf.xml.names import WSA, WSU
from wsf.xml.reading import children
from wsf_bindings.wsdl.markup import WSAM, WSDL
from wsf_bindings.wsdl.wspolicy import addressing, mtom
from wsf_bindings.wsdl.wspolicy.exact import exact_policy
from wsf_bindings.wsdl.wspolicy.expressions import POLICY, POLICY_URIS, REFERENCE
from wsf_bindings.wsdl.wspolicy.nodes import Node, policy
from wsf_bindings.wsdl.wspolicy.vocabulary import CXF, ONLY_IN, OWN, SP, SP_1_3, WSP, WST
from wsf_bindings.wsdl.wspolicy.writing import Written, write_policy

_PREFIXES = WSP.declaring(SP, SP_1_3, CXF, WST, WSAM, WSU, OWN).nsmap


def publish(
    definitions: Element,
    service: Service,
    own_mechanisms: Mapping[str, tuple[Mechanism, ...]],
    *,
    has_tls: bool,
) -> None:
    """`own_mechanisms` are by the name of the operation, for those that have any."""

    def written(mechanisms: Iterable[Mechanism]) -> Written:
        exact = (exact_policy(each.policy, service, has_tls=has_tls) for each in mechanisms)
        return _any_of(list(dict.fromkeys(map(write_policy, exact))))

    _remove_policies(definitions)
    usual, policies = written(service.mechanisms), _Policies(definitions)
    own = {name: written(each) for name, each in own_mechanisms.items()}
    shared = (*(() if own else usual.shared), *[mtom.ASSERTION] * service.mtom)
    needs_to = all(x.policy.request.required.has_header(WSA.tag("To")) for x in service.mechanisms)
    endpoint = addressing.write_endpoint(service.profile, shared, is_required=needs_to)
    for binding in _served_bindings(definitions):
        policies.attach(binding, endpoint)
        for operation in children(binding, WSDL.tag("operation")):
            each = own.get(operation.get("name", ""), usual)
            policies.attach(operation, policy(*(each.shared if own else ())))
            for name, nodes in (("input", each.request), ("output", each.reply)):
                for message in children(operation, WSDL.tag(name)):
                    policies.attach(message, policy(*nodes))


def _any_of(alternatives: list[Written]) -> Written:
    """A policy on a message holds whichever alternative is chosen, so it has what all agree on."""
    first = alternatives[0]
    if len(alternatives) == 1:
        return first
    request = tuple(x for x in first.request if all(x in each.request for each in alternatives))
    reply = tuple(x for x in first.reply if all(x in each.reply for each in alternatives))
    listed = (
        Node(WSP.tag("All"), (*each.shared, *_the_rest(each, request, reply)))
        for each in alternatives
    )
    return Written((Node(WSP.tag("ExactlyOne"), tuple(listed)),), request, reply)


def _the_rest(own: Written, request: tuple[Node, ...], reply: tuple[Node, ...]) -> Iterator[Node]:
    for each in dict.fromkeys((*own.request, *own.reply)):
        is_asked, is_answered = each in own.request, each in own.reply
        if (is_asked and each not in request) or (is_answered and each not in reply):
            direction = "request" if is_asked else "reply"
            yield each if is_asked and is_answered else each.having(ONLY_IN, direction)


class _Policies:
    """Writes each policy once, and refers to it wherever it applies."""

    def __init__(self, definitions: Element) -> None:
        self._definitions = definitions
        self._ids: dict[Node, str] = {}

    def attach(self, holder: Element, written: Node) -> None:
        if written == policy():
            return
        if written not in self._ids:
            self._write(written)
        _insert(holder, WSP.element("PolicyReference", URI=f"#{self._ids[written]}"))

    def _write(self, written: Node) -> None:
        self._ids[written] = name = f"policy-{len(self._ids) + 1}"
        attributes = {WSU.tag("Id"): name, **dict(written.attributes)}
        element = etree.Element(written.tag, attributes, _PREFIXES)
        _insert(self._definitions, element)
        for each in written.children:
            each.write_into(element)


def _insert(holder: Element, extension: Element) -> None:
    """WSDL wants extensions after the documentation, and before all else."""
    before = list(holder.iterchildren(WSDL.tag("documentation"), *POLICY))
    holder.insert(holder.index(before[-1]) + 1 if before else 0, extension)


def _served_bindings(definitions: Element) -> list[Element]:
    ports = definitions.iterfind(f"{WSDL.tag('service')}/{WSDL.tag('port')}")
    names = {each.get("binding", "").rpartition(":")[2] for each in ports}
    return [
        each for each in children(definitions, WSDL.tag("binding")) if each.get("name") in names
    ]


def _remove_policies(definitions: Element) -> None:
    for holder in list(definitions.iter(WSDL.tag("*"))):
        for each in list(holder.iterchildren(*POLICY, *REFERENCE, *addressing.PROFILES)):
            holder.remove(each)
        for name in POLICY_URIS:
            holder.attrib.pop(name, None)
