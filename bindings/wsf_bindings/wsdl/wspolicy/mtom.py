"""The assertion that a port's messages are MTOM."""

from wsf import Element
from wsf.xml.names import Namespace
from wsf_bindings.wsdl.wspolicy.assertions import Unmet
from wsf_bindings.wsdl.wspolicy.expressions import Expressions
from wsf_bindings.wsdl.wspolicy.nodes import Node

_WSOMA = Namespace(
    "wsoma", "http://schemas.xmlsoap.org/ws/2004/09/policy/optimizedmimeserialization"
)
TAGS = (
    _WSOMA.tag("OptimizedMimeSerialization"),
    "{http://www.w3.org/2007/08/soap12-mtom-policy}MTOM",
)
ASSERTION = Node(TAGS[0], prefixes=tuple(_WSOMA.nsmap.items()))


def is_required(definitions: Element, port: tuple[Element, ...]) -> bool:
    """Whatever else the policy says, so also for one who brings a mechanism of their own."""
    if next(definitions.iter(*TAGS), None) is None:
        return False
    expressions = Expressions(definitions)
    try:
        alternatives = expressions.alternatives(expressions.attached_to(port))
    except Unmet:
        return False
    return all(any(x.element.tag in TAGS for x in each) for each in alternatives or [()])
