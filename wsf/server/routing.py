"""Picks the operation for a request, and asks whether the request may have it."""

import inspect

from wsf.addressing import faults
from wsf.errors import quoted
from wsf.message.messages import Incoming
from wsf.message.processor import Processor
from wsf.message.profiles import BARE
from wsf.message.views import Request
from wsf.security.faults import failed_authentication, invalid_security
from wsf.server.service import Operation, Service
from wsf.soap.faults import Fault
from wsf.trust.allowances import Allow
from wsf.xml.names import tag_of


class Routing(Processor):
    """Leaves `message.action` naming one of the service's operations."""

    def __init__(self, service: Service) -> None:
        self._service = service

    async def inbound(self, message: Incoming) -> None:
        self._service.screen(message)
        body = message.envelope.body
        element = tag_of(body[0]) if len(body) else ""
        action = message.action or self._infer_action(message, element)
        operation = self._service.operations.get(action) or self._named_after(action, element)
        if operation is None:
            known = ", ".join(self._service.operations)
            raise faults.action_not_supported(action, f"the service's actions are {known}")
        if operation.element not in (None, element):
            raise Fault(f"the body of {action} must be {operation.element}, not {quoted(element)}")
        message.action = operation.action

    def _named_after(self, action: str, element: str) -> Operation | None:
        """Some peers make up the action from the body element. It then says no more than that."""
        fitting = self._taking(element) if action in _actions_for(element) else []
        return fitting[0] if len(fitting) == 1 else None

    def _taking(self, element: str) -> list[Operation]:
        return [each for each in self._service.operations.values() if _fits(each, element)]

    def _infer_action(self, message: Incoming, element: str) -> str:
        """Without wsa:Action the body decides if it can, since a signature covers the body."""
        fitting = [each.action for each in self._taking(element)]
        named = message.packet.actions
        if len(fitting) == 1 and not named & (self._service.operations.keys() - set(fitting)):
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


async def authorize(operation: Operation, request: Request) -> None:
    if operation.authorize is None:
        return
    decision = operation.authorize(request)
    if (await decision if inspect.isawaitable(decision) else decision) is not True:
        raise failed_authentication(
            f"the authorization hook of {operation.action} did not permit it"
        )
