"""Picks the operation for a request, and asks whether the request may have it."""

import inspect

from wsf.message.messages import Incoming
from wsf.message.processor import Processor
from wsf.message.views import Request
from wsf.security.faults import failed_authentication, invalid_security
from wsf.server.accepting import Acceptance
from wsf.server.operations import find_operation
from wsf.server.service import Operation, Service


class Routing(Processor):
    """Leaves `message.action` naming one of the service's operations."""

    def __init__(self, service: Service, accepted: Acceptance) -> None:
        self._service, self._accepted = service, accepted

    async def inbound(self, message: Incoming) -> None:
        self._service.screen(message)
        operation = find_operation(self._service, message)
        if id(message.met) not in map(id, self._accepted.for_operation(operation).mechanisms):
            raise invalid_security(f"it does not meet the policy of {operation.action}")
        message.action = operation.action


async def authorize(operation: Operation, request: Incoming) -> None:
    if operation.authorize is None:
        return
    decision = operation.authorize(Request(request))
    if (await decision if inspect.isawaitable(decision) else decision) is not True:
        raise failed_authentication(
            f"the authorization hook of {operation.action} did not permit it"
        )
