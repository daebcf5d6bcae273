"""Collects annotated functions, and serves them under the contract that they imply."""

import inspect
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar
from urllib.parse import urlsplit

from wsf import PLAIN, ConfigError, FaultCode, Profile
from wsf.server.service import Authorizer, Mechanisms
from wsf_bindings.wsdl.annotated.document import Exchange, write_document
from wsf_bindings.wsdl.annotated.forms import Converter, Record
from wsf_bindings.wsdl.annotated.reading import Forms, Signature, checked_name
from wsf_bindings.wsdl.embedded import load_embedded
from wsf_bindings.wsdl.errors import DeclaredFault, InvalidValue
from wsf_bindings.wsdl.serving import TypedRequest, TypedService, invalid_request, our_mistake

_Function = TypeVar("_Function", bound=Callable[..., Awaitable[Any]])


@dataclass(frozen=True, kw_only=True)
class _Declared:
    function: Callable[..., Awaitable[Any]]
    action: str
    faults: tuple[type[Exception], ...]
    one_way: bool
    authorize: Authorizer | None


class Interface:
    """Builds a service, and its WSDL, from annotated Python functions.

    `types` are dataclasses that no annotation names, but that may stand for a base.
    """

    def __init__(self, namespace: str, name: str, *, types: Iterable[type] = ()) -> None:
        if not urlsplit(namespace).scheme or len(namespace.split()) != 1:
            raise ConfigError(f"the namespace {namespace!r} is no URI, such as urn:example:shop")
        self.namespace, self.name = namespace, checked_name(name, "the interface")
        self._types = tuple(types)
        self._declared: dict[str, _Declared] = {}
        self._is_served = False

    def operation(
        self,
        name: str | None = None,
        *,
        action: str | None = None,
        faults: Iterable[type[Exception]] = (),
        one_way: bool = False,
        authorize: Authorizer | None = None,
    ) -> Callable[[_Function], _Function]:
        """Add a function, by default under its own name. `faults` are dataclass exceptions."""
        if callable(name):
            raise ConfigError("write `@interface.operation()`, with its brackets")
        separator = "" if self.namespace[-1] in "/:#" else "/" if "/" in self.namespace else ":"

        def register(function: _Function) -> _Function:
            title = checked_name(name or function.__name__, "an operation")
            if self._is_served:
                raise ConfigError(f"{title} comes too late: add it before you call `service`")
            if title in self._declared:
                raise ConfigError(f"{self.name} already has an operation {title}")
            is_async: bool = inspect.iscoroutinefunction(function)
            if not is_async:
                raise ConfigError(f"the handler for {title} must be defined with `async def`")
            self._declared[title] = _Declared(
                function=function,
                action=action or self.namespace + separator + title,
                faults=tuple(dict.fromkeys(faults)),
                one_way=one_way,
                authorize=authorize,
            )
            return function

        return register

    def service(
        self, *, mechanisms: Mechanisms, profile: Profile = PLAIN, **options: Any
    ) -> TypedService:
        """Build the service from the functions' annotations. `options` are those of `Service`."""
        if not self._declared:
            raise ConfigError(f"{self.name} has no operation")
        if options.get("streaming"):
            raise ConfigError("an interface reads `bytes` whole; to stream, write its WSDL")
        forms, declared = Forms(), self._declared
        signatures = {name: forms.signature(name, x.function) for name, x in declared.items()}
        exchanges = [_exchange(name, declared[name], x, forms) for name, x in signatures.items()]
        for kind in self._types:
            forms.record(kind, "`types`")
        for wrapper in (x for each in exchanges for x in (each.request, each.reply) if x):
            forms.add_unnamed(wrapper)
        document = write_document(
            self.namespace,
            self.name,
            exchanges,
            forms.named.values(),
            names_actions=profile.has_addressing,
        )
        wsdl = load_embedded(f"the interface {self.name}", document)
        service = TypedService(wsdl, mechanisms=mechanisms, profile=profile, **options)
        converter = Converter(wsdl, forms.records)
        for each in exchanges:
            own = declared[each.name]
            handler = _Handler(own, each, signatures[each.name].request_parameters, converter)
            service.operation(each.name, authorize=own.authorize)(handler.handle)
        self._is_served = True
        return service


def _exchange(name: str, declared: _Declared, signature: Signature, forms: Forms) -> Exchange:
    if declared.one_way and (signature.reply.members or declared.faults):
        raise ConfigError(f"{name} is one-way, so it can have no result and no faults")
    faults = [forms.record(each, f"a fault of {name}") for each in declared.faults]
    for kind in declared.faults:
        if not issubclass(kind, Exception):
            raise ConfigError(f"a fault of {name}: {kind.__name__} is no Exception")
    reply = None if declared.one_way else signature.reply
    return Exchange(name, declared.action, signature.request, reply, faults)


@dataclass(frozen=True)
class _Handler:
    declared: _Declared
    exchange: Exchange
    request_parameters: list[str]
    converter: Converter

    async def handle(self, request: TypedRequest) -> dict[str, Any] | None:
        try:
            arguments = self._arguments(request)
            result = await self.declared.function(**arguments)
        except self.declared.faults as error:
            raise self._as_fault(error) from None
        if self.exchange.reply is None:
            return None
        try:
            if result is not None and not self.exchange.reply.members:
                raise InvalidValue("its annotation says that it returns None")
            return self.converter.values(self.exchange.reply, lambda _: result)
        except InvalidValue as error:
            raise our_mistake(self.exchange.name, f"returned an invalid value: {error}") from None

    def _arguments(self, request: TypedRequest) -> dict[str, Any]:
        try:
            arguments = self.converter.arguments(self.exchange.request, request.value)
        except InvalidValue as error:
            raise invalid_request(self.exchange.name, error) from None
        return arguments | dict.fromkeys(self.request_parameters, request)

    def _as_fault(self, error: Exception) -> Exception:
        declared: dict[type | None, Record] = {each.kind: each for each in self.exchange.faults}
        record = next(declared[each] for each in type(error).__mro__ if each in declared)
        try:
            value = self.converter.object(record, error, "the fault")
        except InvalidValue as problem:
            return our_mistake(self.exchange.name, f"raised an invalid {record.name}: {problem}")
        has_reason = type(error).__str__ is not Exception.__str__
        code = getattr(type(error), "fault_code", FaultCode.CLIENT)
        return DeclaredFault(
            record.name, value, reason=str(error) if has_reason else None, code=code
        )
