"""A client made from a WSDL and credentials, synchronous or asynchronous."""

from typing import Any, Self, Unpack

from wsf import ConfigError
from wsf_bindings.soap_client.background import Background
from wsf_bindings.soap_client.opening import Opener
from wsf_bindings.soap_client.options import ClientOptions
from wsf_bindings.soap_client.plans import Contract
from wsf_bindings.wsdl import TypedReply, Wsdl, WsdlError


class _Client:
    def __init__(self, wsdl: Contract, **options: Unpack[ClientOptions]) -> None:
        issuer = options.get("token_service")
        if issuer is not None and not isinstance(issuer, _Client):
            raise ConfigError("`token_service` must be a client made from that service's WSDL")
        self._opener: Opener = Opener(wsdl, options, issuer._opener if issuer else None)

    @property
    def wsdl(self) -> Wsdl:
        """The contract, whose `type` and `element` make values of named types."""
        if self._opener.plan is None:
            raise ConfigError("the WSDL is not loaded yet; use the client in `async with`")
        return self._opener.plan.wsdl

    def _checked(self, name: str) -> str:
        if plan := self._opener.plan:
            plan.wsdl._operation(plan.port, name)
        return name

    def _as_attribute(self, name: str) -> str:
        if name.startswith("_"):
            raise AttributeError(name)
        try:
            return self._checked(name)
        except WsdlError as error:
            raise AttributeError(str(error)) from None

    def __dir__(self) -> list[str]:
        plan = self._opener.plan
        return [*super().__dir__(), *(plan.port.operations if plan else ())]

    def __repr__(self) -> str:
        plan = self._opener.plan
        place = f"{plan.port.name} at {plan.fields['address']}" if plan else "not yet loaded"
        return f"<{type(self).__name__} {place}>"


class SoapClient(_Client):
    """Calls the operations of a WSDL, which is a path, a URL or a `Wsdl`.

    Each operation is an attribute, or an item where its name is taken or is no Python identifier.
    Calls are secured as the WSDL's policy says. If it has none, the credentials choose the mode.
    See `ClientOptions` for the keyword arguments.

    One client can be shared by threads, used after a fork, and used inside a running event loop.
    Closing it is optional, and a call after that connects again.
    """

    def __init__(self, wsdl: Contract, **options: Unpack[ClientOptions]) -> None:
        super().__init__(wsdl, **options)
        self._background = Background(self._opener.close)
        try:
            self._background.run(self._opener.open)
        except BaseException:
            self.close()
            raise

    def __getitem__(self, name: str) -> "Operation":
        return Operation(self._opener, self._background, self._checked(name))

    def __getattr__(self, name: str) -> "Operation":
        return self[self._as_attribute(name)]

    def close(self) -> None:
        """Wait for the calls under way, and close the connections."""
        self._background.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


class AsyncSoapClient(_Client):
    """A `SoapClient` whose operations are awaited.

    It reads the key files at once, and the WSDL on `async with` or at the first call. So it can be
    made at import time, and be used by one event loop after another.
    """

    def __getitem__(self, name: str) -> "AsyncOperation":
        return AsyncOperation(self._opener, self._checked(name))

    def __getattr__(self, name: str) -> "AsyncOperation":
        return self[self._as_attribute(name)]

    async def aclose(self) -> None:
        """Close the connections of this event loop."""
        await self._opener.close()

    async def __aenter__(self) -> Self:
        await self._opener.open()
        return self

    async def __aexit__(self, *error: object) -> None:
        await self.aclose()


class Operation:
    """Takes the request's fields by name, and options such as `_timeout` and `_headers`."""

    def __init__(self, opener: Opener, background: Background, name: str) -> None:
        self._opener, self._background, self._name = opener, background, name

    def __call__(self, /, *value: Any, **fields: Any) -> Any:
        """Return the reply's value, or None once a one-way message has been accepted."""
        opener, name = self._opener, self._name
        return self._background.run(lambda: opener.value(name, value, fields))

    def call(self, /, *value: Any, **fields: Any) -> TypedReply:
        """The same call, for when the reply's headers or sender matter too."""
        opener, name = self._opener, self._name
        return self._background.run(lambda: opener.reply(name, value, fields))


class AsyncOperation:
    """An `Operation` that is awaited."""

    def __init__(self, opener: Opener, name: str) -> None:
        self._opener, self._name = opener, name

    async def __call__(self, /, *value: Any, **fields: Any) -> Any:
        return await self._opener.value(self._name, value, fields)

    async def call(self, /, *value: Any, **fields: Any) -> TypedReply:
        return await self._opener.reply(self._name, value, fields)
