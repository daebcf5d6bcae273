"""Makes one self-contained document of a WSDL and its imports.

A document has one target namespace, so imported messages, port types and bindings move into that
of the first. None of their names is on the wire, except in default actions, which are written out.
"""

from wsf import Element
from wsf.xml.reading import children, resolve_qname
from wsf_bindings.wsdl.actions import declared_action, default_action
from wsf_bindings.wsdl.markup import BUILT_IN, SOAP_BINDINGS, WSAM, WSDL, assemble

OWN_PREFIX = "wsf-tns"
"""Stands for the target namespace anywhere in the merged document."""

_NAMED = ("message", "portType", "binding", "service")
# Which attribute of which element names what.
_REFERENCES = (
    *((WSDL.tag(each), "message", "message") for each in ("input", "output", "fault")),
    *(
        (soap.tag(each), "message", "message")
        for soap in SOAP_BINDINGS.values()
        for each in ("header", "headerfault")
    ),
    (WSDL.tag("binding"), "type", "portType"),
    (WSDL.tag("port"), "binding", "binding"),
)


def merge(documents: list[Element], schemas: list[Element]) -> Element:
    first = documents[0]
    namespace = first.get("targetNamespace") or "urn:wsf:unnamed"
    for document in documents:
        if document.get("targetNamespace") != namespace:
            _write_out_actions(document, documents)
    names = _rename(documents)
    for document in documents:
        _repoint(document, names)
    left_out = (WSDL.tag("import"), WSDL.tag("types"))
    sections = [
        section
        for document in documents
        for section in children(document)
        if section.tag not in left_out
        and (document is first or section.tag != WSDL.tag("documentation"))
    ]
    return assemble(
        {**dict(first.items()), "targetNamespace": namespace},
        {**{prefix: uri for prefix, uri in first.nsmap.items() if prefix}, OWN_PREFIX: namespace},
        [each for each in schemas if len(each) and each.get("targetNamespace") not in BUILT_IN],
        sections,
    )


def _write_out_actions(document: Element, documents: list[Element]) -> None:
    for port_type in children(document, WSDL.tag("portType")):
        with_soap_action = {
            operation.get("name")
            for each in documents
            for binding in children(each, WSDL.tag("binding"))
            if binding.get("type", "").rpartition(":")[2] == port_type.get("name")
            for operation in children(binding, WSDL.tag("operation"))
            if any(extension.get("soapAction") for extension in operation)
        }
        for operation in children(port_type, WSDL.tag("operation")):
            for message in operation.iterchildren(WSDL.tag("input"), WSDL.tag("output")):
                is_input = message.tag == WSDL.tag("input")
                is_bound = is_input and operation.get("name") in with_soap_action
                if not is_bound and not declared_action(message):
                    message.set(WSAM.tag("Action"), default_action(message, operation, port_type))


def _rename(documents: list[Element]) -> dict[tuple[str, str], str]:
    """Return the new name for each kind and old qualified name."""
    names: dict[tuple[str, str], str] = {}
    for kind in _NAMED:
        taken: set[str] = set()
        for document in documents:
            for section in children(document, WSDL.tag(kind)):
                name, namespace = section.get("name", ""), document.get("targetNamespace")
                old = f"{{{namespace}}}{name}" if namespace else name
                while name in taken:
                    name += "_"
                taken.add(name)
                section.set("name", names.setdefault((kind, old), name))
    return names


def _repoint(document: Element, names: dict[tuple[str, str], str]) -> None:
    own = document.get("targetNamespace")
    for tag, attribute, kind in _REFERENCES:
        for element in document.iter(tag):
            if (written := element.get(attribute)) is None:
                continue
            # Tools also write a name of the document's own with no prefix, or a wrong one.
            meant = (resolve_qname(element, written), f"{{{own}}}{written.rpartition(':')[2]}")
            if name := next((names[kind, each] for each in meant if (kind, each) in names), None):
                element.set(attribute, f"{OWN_PREFIX}:{name}")
