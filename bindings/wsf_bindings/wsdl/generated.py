"""What a module from `wsf wsdl types` runs on. It adds no behaviour to the typed client or service.

Users keep such modules, so the way in which they use these names must go on working.
"""

from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar, Unpack

from zeep import xsd

from wsf import Client, Endpoint, Mechanism, SecurityPolicy
from wsf_bindings.soap_client.clients import AsyncSoapClient, SoapClient
from wsf_bindings.soap_client.options import ClientOptions
from wsf_bindings.wsdl.calling import TypedClient, TypedReply
from wsf_bindings.wsdl.contract import Wsdl
from wsf_bindings.wsdl.embedded import load_embedded
from wsf_bindings.wsdl.serving import TypedRequest, TypedResponse, TypedService
from wsf_bindings.wsdl.stubs.places import Place, type_at
from wsf_bindings.wsdl.values.model import ComplexType
from wsf_bindings.wsdl.values.objects import Value

__all__ = [
    "NIL",
    "Object",
    "PortAsyncSoapClient",
    "PortClient",
    "PortService",
    "PortSoapClient",
    "Reply",
    "TypedRequest",
    "TypedResponse",
    "load_embedded",
]

NIL: Any = xsd.Nil
"""Sends an optional element as nil. A type checker lets it stand for any field."""

_Value = TypeVar("_Value")
_Headers = TypeVar("_Headers")


class _Standing(type):
    """Lets a class stand for a type of the contract, whose values are zeep's objects."""

    _at: tuple[Wsdl, Place]

    def __instancecheck__(cls, value: Any) -> bool:
        if not isinstance(value, Value):
            return False
        return cls is Object or type(value)._kind.derives_from(_type_at(*cls._at))


@cache
def _type_at(wsdl: Wsdl, place: Place) -> ComplexType:
    return type_at(wsdl._values.blocks.model, place)


class Object(metaclass=_Standing):
    """The base of the class for each complex type. Calling one makes a value of that type."""

    _at: ClassVar[tuple[Wsdl, Place]]

    def __new__(cls, whole: Mapping[str, Any] | None = None, /, **fields: Any) -> Self:
        wsdl, place = cls._at
        is_element = place[0] == "element" and len(place) == 2
        make = wsdl.element(place[1]) if is_element else _type_at(wsdl, place).shape.value_class
        value: Self = make(**(whole or {}), **fields)
        return value


class Reply(TypedReply, Generic[_Value, _Headers]):
    """A `TypedReply` whose value and headers have types, for use in annotations."""

    value: _Value
    headers: _Headers  # type: ignore[assignment]


class PortClient:
    """A `TypedClient` for one port, which hides from a type checker that it takes any name."""

    _at: ClassVar[tuple[Wsdl, str]]

    def __init__(
        self,
        client: Client,
        target: str | Mechanism | SecurityPolicy | Endpoint | None = None,
        **options: Any,
    ) -> None:
        wsdl, port = self._at
        self._typed = TypedClient(client, wsdl, target, port=port, **options)

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if name.startswith("_"):
                raise AttributeError(name)
            return getattr(self._typed, name)

        def __getitem__(self, name):
            return self._typed[name]

    def __dir__(self) -> list[str]:
        return dir(self._typed)

    def __repr__(self) -> str:
        return repr(self._typed)


if TYPE_CHECKING:  # which must not see that these clients take any name

    class _Closing:
        wsdl: Wsdl
        """The contract, whose `type` and `element` make values of named types."""

        def close(self) -> None:
            """Wait for the calls under way, and close the connections."""
            ...

        def __enter__(self) -> Self: ...
        def __exit__(self, *error: object) -> None: ...

    class _AsyncClosing:
        wsdl: Wsdl
        """The contract, whose `type` and `element` make values of named types."""

        async def aclose(self) -> None:
            """Close the connections of this event loop."""
            ...

        async def __aenter__(self) -> Self: ...
        async def __aexit__(self, *error: object) -> None: ...

else:
    _Closing, _AsyncClosing = SoapClient, AsyncSoapClient


class _OfOnePort:
    _at: ClassVar[tuple[Wsdl, str]]

    def __init__(self, **options: Unpack[ClientOptions]) -> None:
        wsdl, port = self._at
        options.setdefault("port", port)
        client: Any = super()
        client.__init__(wsdl, **options)


class PortSoapClient(_OfOnePort, _Closing):
    """A `SoapClient` for one port."""


class PortAsyncSoapClient(_OfOnePort, _AsyncClosing):
    """An `AsyncSoapClient` for one port."""


class PortService(TypedService):
    """A `TypedService` for one port."""

    _at: ClassVar[tuple[Wsdl, str]]

    def __init__(self, **options: Any) -> None:
        wsdl, port = self._at
        super().__init__(wsdl, port=port, **options)
