"""Calls a WSDL's operations with Python values."""

from dataclasses import dataclass, field, replace
from typing import Any

from wsf import (
    Attachment,
    Client,
    Endpoint,
    Fault,
    Mechanism,
    Reply,
    SecurityPolicy,
    UnexpectedReply,
)
from wsf.errors import quoted
from wsf_bindings.wsdl.contract import Wsdl
from wsf_bindings.wsdl.enclosures import read_parts, read_value, write_message
from wsf_bindings.wsdl.errors import DeclaredFault, InvalidValue, WsdlError
from wsf_bindings.wsdl.ports import Operation, Port
from wsf_bindings.wsdl.sources import is_same_origin
from wsf_bindings.wsdl.values import Values
from wsf_bindings.wsdl.wspolicy import mtom
from wsf_bindings.wsdl.wspolicy.choosing import Choice
from wsf_bindings.wsdl.wspolicy.offers import offers_of

_OPTIONS = ("headers", "attachments", "timeout", "idempotent", "reply_to")
# The fields in which a fallback is meant to differ from its endpoint.
_CREDENTIALS = {"mechanism", "token", "username", "sign", "tls_shortcut", "fallbacks"}


@dataclass(frozen=True, kw_only=True, repr=False)
class TypedReply:
    """The whole result of a typed call: its value, with its headers and attachments."""

    value: Any
    """The reply's Body, as a typed value."""
    headers: dict[str, Any]
    """The declared headers by part name. One that is absent is None."""
    reply: Reply
    """The verified reply that the value was read from."""
    parts: dict[str, Attachment | None] = field(default_factory=dict)
    """The attachments that a MIME binding declares, by part name. One that is absent is None."""


class TypedClient:
    """Calls the operations of a WSDL through a `Client`, with Python values in place of XML.

    Each operation is an attribute, or an item where its name is no Python identifier. Await it to
    get the reply's value, or await its `call` method to get a `TypedReply`. Its `endpoint` says
    where the call goes.

    With no `target`, each call is secured as the WSDL's policy says. Otherwise it is a mechanism or
    policy, or a whole `Endpoint`. `options` are fields of an `Endpoint`, `address` among them.
    `port` defaults to the first SOAP port. With `streaming`, each base64Binary element of a reply
    is an `Attachment` instead of bytes, and so may be of any size.
    """

    def __init__(
        self,
        client: Client,
        wsdl: Wsdl,
        target: str | Mechanism | SecurityPolicy | Endpoint | None = None,
        *,
        port: str | None = None,
        streaming: bool = False,
        **options: Any,
    ) -> None:
        self._client, self._wsdl, self._port = client, wsdl, wsdl._port(port)
        options = {"soap_version": self._port.soap_version, **options}
        self._streaming = streaming
        if target is not None and mtom.is_required(wsdl._definitions, self._port.subject):
            options.setdefault("mtom", True)
        if isinstance(target, Endpoint):
            shared = {name: options[name] for name in options.keys() - _CREDENTIALS}
            fallbacks = [replace(each, **shared) for each in target.fallbacks]
            target = replace(target, **({"fallbacks": fallbacks} | options))
            address = target.address
        else:
            address = options.pop("address", None) or own_address(wsdl, self._port)
        if isinstance(target, SecurityPolicy) and "profile" not in options:
            options["profile"] = offers_of(wsdl, self._port).profile
        self._address = address
        self._endpoint: Endpoint | Choice
        if target is None:
            offers, is_fetched = offers_of(wsdl, self._port), wsdl.is_fetched
            self._endpoint = Choice(
                offers, client.provider, address, options, is_fetched=is_fetched
            )
        elif isinstance(target, Endpoint):
            self._endpoint = target
        else:
            self._endpoint = Endpoint(address, target, **options)

    def __getitem__(self, name: str) -> "TypedOperation":
        operation, endpoint = self._wsdl._operation(self._port, name), self._endpoint
        if isinstance(endpoint, Choice):
            endpoint = endpoint.endpoint_for(name)
        return TypedOperation(self._client, endpoint, operation, self._wsdl, self._streaming)

    def __getattr__(self, name: str) -> "TypedOperation":
        if name.startswith("_"):
            raise AttributeError(name)
        try:
            return self[name]
        except WsdlError as error:
            if name in self._port.operations:  # it is there, but its policy cannot be met
                raise
            raise AttributeError(str(error)) from None

    def __dir__(self) -> list[str]:
        return list(self._port.operations)

    def __repr__(self) -> str:
        return f"<TypedClient {self._port.name} at {self._address}>"


def own_address(wsdl: Wsdl, port: Port) -> str:
    if not port.address:
        raise WsdlError(f"{wsdl.location} gives {port.name} no address; pass `address`")
    # Whoever serves a WSDL does not get to choose another server for our tokens.
    if wsdl.is_fetched and not is_same_origin(port.address, wsdl.location):
        raise WsdlError(
            f"{wsdl.location} names the address {quoted(port.address)}, on another origin; "
            "if that is right, pass it as `address`"
        )
    return port.address


class TypedOperation:
    """Takes the request's fields by name. The client's options begin with `_` here."""

    def __init__(
        self,
        client: Client,
        endpoint: Endpoint,
        operation: Operation,
        wsdl: Wsdl,
        streaming: bool = False,
    ) -> None:
        self._client = client
        self.endpoint = endpoint
        self._operation = operation
        self._wsdl = wsdl
        self._streaming = streaming
        is_addressed = endpoint.profile.has_addressing
        self._action = operation.input.action if is_addressed else operation.soap_action

    @property
    def _values(self) -> Values:
        return self._wsdl._values

    async def __call__(self, /, *value: Any, **fields: Any) -> Any:
        """Return the reply's value, or None once a one-way message has been accepted."""
        if self._operation.output is not None:
            return (await self.call(*value, **fields)).value
        if "_reply_to" in fields:
            raise WsdlError(f"{self._operation.name} is one-way, so it takes no `_reply_to`")
        await self._client.send(self.endpoint, self._action, **await self._write(value, fields))
        return None

    async def call(self, /, *value: Any, **fields: Any) -> TypedReply:
        """The same call, for when the reply's headers or sender matter too."""
        name, output = self._operation.name, self._operation.output
        if output is None:
            raise WsdlError(f"{name} is one-way, so it has no reply; call the operation itself")
        request = await self._write(value, fields)
        if output.headers:
            request["understands"] = [block.tag for block in output.headers]
        try:
            reply = await self._client.call(self.endpoint, self._action, **request)
        except Fault as fault:
            if declared := self._as_declared(fault):
                raise declared from None
            raise
        try:
            return TypedReply(
                value=await read_value(self._values, output, reply, streaming=self._streaming),
                headers=self._values.read_headers(output, reply.headers) if output.headers else {},
                reply=reply,
                parts=read_parts(output, reply),
            )
        except InvalidValue as error:
            unexpected = UnexpectedReply(
                f"{self.endpoint.address} answered {name} against its WSDL: {error.for_log}"
            )
            unexpected.wire = reply.wire
            raise unexpected from None

    async def _write(self, value: tuple[Any, ...], fields: dict[str, Any]) -> dict[str, Any]:
        """The arguments for the client."""
        message = self._operation.input
        values = await self._wsdl._values_off_the_loop(self._operation)
        options = {name: fields.pop(f"_{name}") for name in _OPTIONS if f"_{name}" in fields}
        whole = values.from_arguments(message, value, fields)
        beside = options.get("headers", ()), options.get("attachments", ())
        return options | await write_message(
            values, message, whole, *beside, mtom=self.endpoint.mtom
        )

    def _as_declared(self, fault: Fault) -> DeclaredFault | None:
        """A fault of a standard kind keeps that kind, and one with an invalid detail stays raw."""
        blocks = {block.tag: block for block in self._operation.faults}
        detail = next((each for each in fault.detail if each.tag in blocks), None)
        if detail is None or type(fault) is not Fault:
            return None
        block = blocks[str(detail.tag)]
        try:
            declared = DeclaredFault(block.name, self._values.read(block, detail))
        except InvalidValue:
            return None
        vars(declared).update(vars(fault))
        return declared
