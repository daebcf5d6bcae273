"""A WSDL, loaded whole."""

from collections.abc import Iterator
from contextlib import AsyncExitStack
from os import PathLike, fspath
from pathlib import Path
from typing import Any, Self

import aiohttp
import anyio
from anyio import to_thread

from wsf import Limits, Provider, XmlError
from wsf.client import DEFAULT_TIMEOUT
from wsf.errors import quoted
from wsf.limits import DEFAULT_LIMITS
from wsf.security.tls import client_ssl_context
from wsf.xml.writing import serialize
from wsf_bindings.wsdl.errors import WsdlError, WsdlUnavailable
from wsf_bindings.wsdl.gathering import Gathering
from wsf_bindings.wsdl.markup import schemas_in
from wsf_bindings.wsdl.merging import merge
from wsf_bindings.wsdl.ports import Block, Operation, Port, PortReader
from wsf_bindings.wsdl.sources import Folder, Origin, is_url
from wsf_bindings.wsdl.values import Values


class Wsdl:
    """Made by `load` or `from_file`. It never changes, so clients and services may share it."""

    def __init__(self, location: str, gathered: Gathering, *, validate: bool) -> None:
        self.location = location
        try:
            definitions = merge(gathered.definitions, gathered.schemas)
            reader = PortReader(definitions)
            self._ports = list(reader.ports())
            if not self._ports:
                raise XmlError("it has no SOAP binding")
            schemas = [*schemas_in(definitions), reader.implied]
            self._values = Values(schemas, self._blocks(), validate=validate)
        except (XmlError, ValueError) as error:  # lxml refuses a malformed name with the latter
            raise WsdlError(f"{location}: {error}") from error
        self._document = serialize(definitions)
        self.namespace = definitions.get("targetNamespace", "")

    @classmethod
    def from_file(
        cls,
        path: str | PathLike[str],
        *,
        folder: str | PathLike[str] | None = None,
        validate: bool = True,
        limits: Limits = DEFAULT_LIMITS,
    ) -> Self:
        """Blocks, so it is for import time. Imports must lie in `folder`, by default the file's."""
        if is_url(fspath(path)):
            raise WsdlError(f"{path} is a URL; use `await Wsdl.load(url, provider)`")
        file = Path(path).resolve()
        source = Folder(file.parent if folder is None else Path(folder), limits)
        gathering = Gathering(str(file), source.locate, limits)
        for wanted in gathering:
            gathering.add(wanted, wanted.location, source.read(wanted.location))
        return cls(str(file), gathering, validate=validate)

    @classmethod
    async def load(
        cls,
        location: str | PathLike[str],
        provider: Provider,
        *,
        folder: str | PathLike[str] | None = None,
        validate: bool = True,
        session: aiohttp.ClientSession | None = None,
        timeout: float = DEFAULT_TIMEOUT,
    ) -> Self:
        """Read a file or URL under the provider's TLS settings and limits. Raises `WsdlError`.

        Without `validate`, only zeep's own lenient checks apply to values.
        """
        url, limits = fspath(location), provider.limits
        if not is_url(url):
            return await to_thread.run_sync(
                lambda: cls.from_file(url, folder=folder, validate=validate, limits=limits)
            )
        if "@" in url.split("/")[2]:  # every message here names the URL
            raise WsdlError("the WSDL's URL holds credentials; put them in a `session` instead")
        with anyio.move_on_after(timeout) as deadline:
            gathering = await _fetch(url, provider, session)
        if deadline.cancelled_caught:
            raise WsdlUnavailable(f"{url} and its imports did not arrive in {timeout:g} s")
        return await to_thread.run_sync(lambda: cls(url, gathering, validate=validate))

    def type(self, name: str) -> Any:
        """The constructor of a named type, `{namespace}name`, for where a subtype is meant."""
        from zeep.exceptions import Error

        try:
            return self._values.schema.get_type(name)
        except (Error, ValueError):
            raise WsdlError(f"{self.location} has no type {name}") from None

    def _port(self, name: str | None) -> Port:
        for port in self._ports:
            if name in (None, port.name):
                return port
        names = quoted([port.name for port in self._ports])
        raise WsdlError(f"{self.location} has no SOAP port {name!r}, only {names}")

    def _operation(self, port: Port, name: str) -> Operation:
        if name in port.unsupported:
            raise WsdlError(f"{self.location}: {name} cannot be used: {port.unsupported[name]}")
        if name not in port.operations:
            names = quoted(list(port.operations))
            raise WsdlError(f"{self.location} has no operation {name!r}, only {names}")
        return port.operations[name]

    def _blocks(self) -> Iterator[Block]:
        for port in self._ports:
            for operation in port.operations.values():
                yield from operation.faults
                for message in filter(None, (operation.input, operation.output)):
                    yield from (*message.body, *message.headers)

    def __repr__(self) -> str:
        return f"<Wsdl {self.location}>"


async def _fetch(url: str, provider: Provider, session: aiohttp.ClientSession | None) -> Gathering:
    has_key = provider.tls_key is not None  # a server may demand it even for its WSDL
    tls = None
    if url.lower().startswith("https:"):
        tls = await to_thread.run_sync(
            lambda: client_ssl_context(provider, present_certificate=has_key)
        )
    async with AsyncExitStack() as stack:
        if session is None:
            session = await stack.enter_async_context(aiohttp.ClientSession())
        source = Origin(url, session, tls or True, provider.limits)
        gathering = Gathering(url, source.locate, provider.limits)
        for wanted in gathering:
            await to_thread.run_sync(gathering.add, wanted, *await source.read(wanted.location))
    return gathering
