"""Finds the operation that a request is for."""

from wsf.addressing import faults
from wsf.errors import quoted
from wsf.message.messages import Incoming
from wsf.message.profiles import BARE
from wsf.security.faults import invalid_security
from wsf.server.service import Operation, Service
from wsf.soap.faults import Fault
from wsf.trust.allowances import Allow
from wsf.xml.names import tag_of


def shared_action(action: str, element: str) -> str:
    """The name under which to register one of several operations that have the same action."""
    return f"{action} {element}"


def find_operation(service: Service, message: Incoming) -> Operation:
    body = message.envelope.body
    element = tag_of(body[0]) if len(body) else ""
    action = message.action or _infer_action(service, message, element)
    operation = (
        service.operations.get(action)
        or service.operations.get(shared_action(action, element))
        or _named_after(service, action, element)
    )
    if operation is None:
        known = ", ".join(service.operations)
        raise faults.action_not_supported(action, f"the service's actions are {known}")
    if operation.element not in (None, element):
        raise Fault(f"the body of {action} must be {operation.element}, not {quoted(element)}")
    return operation


def _named_after(service: Service, action: str, element: str) -> Operation | None:
    """Some peers make up the action from the body element. It then says no more than that."""
    fitting = _taking(service, element) if action in _actions_for(element) else []
    return fitting[0] if len(fitting) == 1 else None


def _taking(service: Service, element: str) -> list[Operation]:
    return [each for each in service.operations.values() if _fits(each, element)]


def _infer_action(service: Service, message: Incoming, element: str) -> str:
    """Without wsa:Action the body decides if it can, since a signature covers the body."""
    fitting = [each.action for each in _taking(service, element)]
    named = message.packet.actions
    if len(fitting) == 1 and not named & (service.operations.keys() - set(fitting)):
        return fitting[0]
    if len(named) != 1:
        cause = f"no one operation takes {quoted(element)}"
        has_headers = message.rules.profile is not BARE
        raise faults.header_required("Action", cause) if has_headers else Fault(cause)
    if message.signer is not None and message.protection.signed.headers:
        raise invalid_security(
            "the action is named only by SOAPAction, which no signature covers; register the "
            f"handler with `element`, or {Allow.UNSIGNED_HEADERS.advice}"
        )
    if not (action := named.pop()).isprintable():
        raise Fault("the SOAPAction field is not a URI")
    return action


def _fits(operation: Operation, element: str) -> bool:
    if operation.element is not None:
        return operation.element == element
    return operation.action in _actions_for(element)


def _actions_for(element: str) -> tuple[str, str]:
    namespace, _, name = element[1:].rpartition("}")
    return f"{namespace}:{name}", f"{namespace.rstrip('/')}/{name}"
