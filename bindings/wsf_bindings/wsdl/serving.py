"""A service whose operations are those of a WSDL."""

import inspect
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, TypeAlias, TypeVar

from wsf import (
    Attachment,
    ConfigError,
    Fault,
    FaultCode,
    Processor,
    Request,
    Response,
    SecurityPolicy,
    Service,
)
from wsf.server.operations import shared_action
from wsf.server.service import Authorizer, Mechanisms
from wsf.trust.allowances import read_allowances
from wsf_bindings.wsdl.contract import Wsdl
from wsf_bindings.wsdl.enclosures import Attachments, read_parts, read_value, write_message
from wsf_bindings.wsdl.errors import DeclaredFault, InvalidValue
from wsf_bindings.wsdl.ports import Operation, Port
from wsf_bindings.wsdl.republishing import republished
from wsf_bindings.wsdl.values import Headers, Values
from wsf_bindings.wsdl.wspolicy import mtom
from wsf_bindings.wsdl.wspolicy.enforcing import Enforcement, RequiredAddressing
from wsf_bindings.wsdl.wspolicy.offers import offers_of


class TypedRequest(Request):
    """The request that a typed handler receives. It has been checked against the schema."""

    def __init__(
        self,
        request: Request,
        value: Any,
        header_values: dict[str, Any],
        parts: dict[str, Attachment | None] | None = None,
    ) -> None:
        vars(self).update(vars(request))
        self.value = value
        """The request's Body, as a typed value."""
        self.header_values = header_values
        """The declared headers by part name. One that is absent is None."""
        self.parts = parts or {}
        """The attachments that a MIME binding declares, by part name.

        One that is absent is None.
        """


@dataclass(frozen=True, repr=False)
class TypedResponse:
    """What a typed handler returns when its reply needs headers or attachments."""

    value: Any = None
    """The value for the reply's Body."""
    _: KW_ONLY
    headers: Headers = ()
    """The headers to send with the reply."""
    attachments: Attachments = ()
    """The attachments to send with the reply."""


TypedHandler: TypeAlias = Callable[[TypedRequest], Awaitable[Any]]
_Handler = TypeVar("_Handler", bound=TypedHandler)


class TypedService(Service):
    """A `Service` that implements a port of a WSDL, with handlers that take and return values.

    `port` defaults to the first SOAP port, and `service_type` to the WSDL's namespace.

    With no `mechanisms`, it holds each operation to the WSDL's policy. `options` are those of
    `Service`. With `streaming`, each base64Binary element of a request is an `Attachment` instead
    of bytes, and so may be of any size.
    """

    def __init__(
        self,
        wsdl: Wsdl,
        *,
        port: str | None = None,
        service_type: str | None = None,
        mechanisms: Mechanisms | None = None,
        processors: Iterable[Processor] = (),
        allow: str | Iterable[str] = (),
        streaming: bool = False,
        **options: Any,
    ) -> None:
        self._wsdl, self._port = wsdl, wsdl._port(port)
        self._streaming = streaming
        options.setdefault("mtom", mtom.is_required(wsdl._definitions, self._port.subject))
        self._enforcement: Enforcement | None = None
        self._addressing = RequiredAddressing()
        allow, own = read_allowances(allow), [_DeclaredHeaders(self._port), *processors]
        if mechanisms is None:
            offers = offers_of(wsdl, self._port)
            self._enforcement = Enforcement(offers, allow, is_fetched=wsdl.is_fetched)
            mechanisms, own = self._enforcement.usual, [self._addressing, *own]
            options = {"profile": self._enforcement.profile, "fault_status": 500, **options}
        else:
            mechanisms = (
                [mechanisms] if isinstance(mechanisms, str | SecurityPolicy) else [*mechanisms]
            )
            if "profile" not in options and all(isinstance(x, SecurityPolicy) for x in mechanisms):
                options["profile"] = offers_of(wsdl, self._port).profile
        service_type = service_type or wsdl.namespace
        super().__init__(
            service_type, mechanisms=mechanisms, processors=own, allow=allow, **options
        )
        self.description = republished(wsdl, self._port, keeps_policy=self._enforcement is not None)
        self._first: dict[str, Operation] = {}

    def operation(
        self, name: str, *, authorize: Authorizer | None = None
    ) -> Callable[[_Handler], _Handler]:
        """Register a handler. It runs only for a request that is valid and `authorize` permits."""
        operation = self._wsdl._operation(self._port, name)
        reply, values = operation.output, self._wsdl._values_for(operation)
        policies = self._policies_for(operation)

        def register(handler: _Handler) -> _Handler:
            if inspect.isfunction(handler) and not inspect.iscoroutinefunction(handler):
                raise ConfigError(f"the handler for {name} must be defined with `async def`")
            self.action(
                self._action_of(operation),
                reply_action=reply.action if reply else None,
                element=_element_of(operation),
                authorize=authorize,
                one_way=reply is None,
                mechanisms=policies,
            )(_Adapter(operation, values, handler, self._streaming, self.mtom).handle)
            return handler

        return register

    def _policies_for(self, operation: Operation) -> tuple[SecurityPolicy, ...]:
        """None, where they are the service's own."""
        if self._enforcement is None:
            return ()
        if self.profile.has_addressing and self._enforcement.requires_addressing(operation.name):
            self._addressing.actions |= {operation.input.action, _shared_action_of(operation)}
        policies = self._enforcement.policies_for(operation.name)
        return () if policies == self._enforcement.usual else policies

    def _action_of(self, operation: Operation) -> str:
        """An action is split by the body's element once a second operation takes it."""
        action = operation.input.action
        first = self._first.setdefault(action, operation)
        if action in self.operations and first is not operation:
            own = _shared_action_of(first)
            others = {key: each for key, each in self.operations.items() if key != action}
            self.operations = {**others, own: replace(self.operations[action], action=own)}
        is_split = _shared_action_of(first) in self.operations
        return _shared_action_of(operation) if is_split else action


def _element_of(operation: Operation) -> str:
    return operation.input.body[0].tag if operation.input.body else ""


def _shared_action_of(operation: Operation) -> str:
    return shared_action(operation.input.action, _element_of(operation))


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
    streaming: bool
    mtom: bool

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
        content = response.value, response.headers, response.attachments
        is_mtom = self.mtom or request._message.is_mtom
        try:
            return Response(**await write_message(self.values, output, *content, mtom=is_mtom))
        except InvalidValue as error:
            raise self._our_mistake(f"returned an invalid value: {error.for_log}") from None

    async def _read(self, request: Request) -> TypedRequest:
        message = self.operation.input
        try:
            value = await read_value(self.values, message, request, streaming=self.streaming)
            headers = self.values.read_headers(message, request.headers) if message.headers else {}
            return TypedRequest(request, value, headers, read_parts(message, request))
        except InvalidValue as error:
            raise invalid_request(self.operation.name, error) from None

    def _add_detail(self, fault: DeclaredFault) -> None:
        block = next((each for each in self.operation.faults if each.name == fault.name), None)
        if block is None:
            raise self._our_mistake(f"raised {fault.name}, which the WSDL does not declare for it")
        try:
            fault.detail = (self.values.write(block, fault.value),)
        except InvalidValue as error:
            raise self._our_mistake(f"raised an invalid {fault.name}: {error.for_log}") from None

    def _our_mistake(self, what: str) -> Fault:
        return our_mistake(self.operation.name, what)


def invalid_request(operation: str, error: InvalidValue) -> Fault:
    refusal = f"the request for {operation} is invalid"
    return Fault(f"{refusal}: {error}", cause=f"{refusal}: {error.for_log}")


def our_mistake(operation: str, what: str) -> Fault:
    cause = f"the handler for {operation} {what}"
    return Fault("the service could not process the request", code=FaultCode.SERVER, cause=cause)
