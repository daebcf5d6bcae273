"""A service whose operations are those of a WSDL."""

import inspect
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, TypeAlias, TypeVar

from wsf import ConfigError, Fault, FaultCode, Incoming, Processor, Request, Response, Service
from wsf.server.service import Authorizer
from wsf.xml.parsing import reparse
from wsf.xml.reading import children
from wsf.xml.writing import serialize
from wsf_bindings.wsdl.contract import Wsdl
from wsf_bindings.wsdl.errors import DeclaredFault, InvalidValue
from wsf_bindings.wsdl.markup import SOAP_BINDINGS, WSDL
from wsf_bindings.wsdl.merging import OWN_PREFIX
from wsf_bindings.wsdl.ports import Operation, Port
from wsf_bindings.wsdl.sharing import SharedActions, element_of
from wsf_bindings.wsdl.values import Headers, Values


class TypedRequest(Request):
    """A request that has passed the schema."""

    def __init__(self, request: Request, value: Any, header_values: dict[str, Any]) -> None:
        vars(self).update(vars(request))
        self.value = value
        self.header_values = header_values
        """The declared headers by part name. One that is absent is None."""


@dataclass(frozen=True, repr=False)
class TypedResponse:
    """What a handler returns when a value is not enough."""

    value: Any = None
    _: KW_ONLY
    headers: Headers = ()


TypedHandler: TypeAlias = Callable[[TypedRequest], Awaitable[Any]]
_Handler = TypeVar("_Handler", bound=TypedHandler)


class TypedService(Service):
    """`port` defaults to the first SOAP port, and `service_type` to the WSDL's namespace.

    `options` are those of `Service`.
    """

    def __init__(
        self,
        wsdl: Wsdl,
        *,
        port: str | None = None,
        service_type: str | None = None,
        processors: Iterable[Processor] = (),
        **options: Any,
    ) -> None:
        self._wsdl, self._port = wsdl, wsdl._port(port)
        processors = (_DeclaredHeaders(self._port), *processors)
        super().__init__(service_type or wsdl.namespace, processors=processors, **options)
        self.description = _description(wsdl, self._port)
        self._shared = SharedActions(self._port)
        self._first: dict[str, Operation] = {}

    def screen(self, message: Incoming) -> None:
        self._shared.tell_apart(message)

    def operation(
        self, name: str, *, authorize: Authorizer | None = None
    ) -> Callable[[_Handler], _Handler]:
        """Register a handler. It runs only for a request that is valid and `authorize` permits."""
        operation = self._wsdl._operation(self._port, name)
        reply, values = operation.output, self._wsdl._values_for(operation)

        def register(handler: _Handler) -> _Handler:
            if inspect.isfunction(handler) and not inspect.iscoroutinefunction(handler):
                raise ConfigError(f"the handler for {name} must be defined with `async def`")
            self.action(
                self._action_of(operation),
                reply_action=reply.action if reply else None,
                element=element_of(operation),
                authorize=authorize,
                one_way=reply is None,
            )(_Adapter(operation, values, handler).handle)
            return handler

        return register

    def _action_of(self, operation: Operation) -> str:
        """The action to register. A shared one is split once a second operation takes it."""
        action = operation.input.action
        if action not in self._shared.actions:
            return action
        is_first = action not in self._first
        first = self._first.setdefault(action, operation)
        if is_first and self.profile.has_addressing:
            return action
        if action in self.operations:
            own = self._shared.own_action(first)
            others = {key: each for key, each in self.operations.items() if key != action}
            self.operations = {**others, own: replace(self.operations[action], action=own)}
        return self._shared.own_action(operation)


class _DeclaredHeaders(Processor):
    """Lets them be mandatory, and has a signature cover them."""

    def __init__(self, port: Port) -> None:
        self.understands = frozenset(
            block.tag for each in port.operations.values() for block in each.input.headers
        )


@dataclass(frozen=True)
class _Adapter:
    operation: Operation
    values: Values
    handler: TypedHandler

    async def handle(self, request: Request) -> Response | None:
        typed = await self._read(request)
        try:
            result = await self.handler(typed)
        except DeclaredFault as fault:
            if not fault.received:
                self._add_detail(fault)
            raise
        output = self.operation.output
        if output is None:
            return None
        response = result if isinstance(result, TypedResponse) else TypedResponse(result)
        try:
            return Response(
                await self.values.write_body(output, response.value),
                headers=self.values.write_headers(output, response.headers),
            )
        except InvalidValue as error:
            raise self._our_mistake(f"returned an invalid value: {error.for_log}") from None

    async def _read(self, request: Request) -> TypedRequest:
        message = self.operation.input
        try:
            value = await self.values.read_body(message, request.elements)
            return TypedRequest(request, value, self.values.read_headers(message, request.headers))
        except InvalidValue as error:
            refusal = f"the request for {self.operation.name} is invalid"
            raise Fault(f"{refusal}: {error}", cause=f"{refusal}: {error.for_log}") from None

    def _add_detail(self, fault: DeclaredFault) -> None:
        block = next((each for each in self.operation.faults if each.name == fault.name), None)
        if block is None:
            raise self._our_mistake(f"raised {fault.name}, which the WSDL does not declare for it")
        try:
            fault.detail = (self.values.write(block, fault.value),)
        except InvalidValue as error:
            raise self._our_mistake(f"raised an invalid {fault.name}: {error.for_log}") from None

    def _our_mistake(self, what: str) -> Fault:
        cause = f"the handler for {self.operation.name} {what}"
        return Fault(
            "the service could not process the request", code=FaultCode.SERVER, cause=cause
        )


def _description(wsdl: Wsdl, served: Port) -> bytes:
    """The WSDL with only the ports that this service answers for, and none of its old addresses."""
    definitions = reparse(wsdl._document)
    for old in children(definitions, WSDL.tag("service")):
        definitions.remove(old)
    ports = {served.name: served}
    for port in wsdl._ports:
        if port.operations == served.operations:
            ports.setdefault(port.name, port)
    service = WSDL.element("service", name=served.service)
    for name, port in ports.items():
        address = SOAP_BINDINGS[port.soap_version].element("address")
        binding = f"{OWN_PREFIX}:{port.binding}"
        service.append(WSDL.element("port", address, name=name, binding=binding))
    definitions.append(service)
    return serialize(definitions)
