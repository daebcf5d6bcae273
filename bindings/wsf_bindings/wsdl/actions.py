"""The action of a message, by WS-Addressing Metadata, section 4.4."""

from wsf import Element
from wsf_bindings.wsdl.markup import WSAM, WSAW, WSDL


def declared_action(message: Element) -> str:
    return (message.get(WSAM.tag("Action")) or message.get(WSAW.tag("Action")) or "").strip()


def default_action(message: Element, operation: Element, port_type: Element) -> str:
    if message.tag == WSDL.tag("output"):
        suffix = "Response"
    else:
        suffix = "" if operation.find(WSDL.tag("output")) is None else "Request"
    return action_by_pattern(
        port_type.getroottree().getroot().get("targetNamespace", ""),
        port_type.get("name", ""),
        message.get("name") or f"{operation.get('name')}{suffix}",
    )


def action_by_pattern(namespace: str, port_type: str, message: str) -> str:
    if namespace.lower().startswith("urn:"):
        return f"{namespace}:{port_type}:{message}"
    return f"{namespace.removesuffix('/')}/{port_type}/{message}"
