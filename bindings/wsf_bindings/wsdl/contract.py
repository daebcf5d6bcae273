"""A WSDL, loaded whole."""

import threading
from collections.abc import Iterator
from os import fspath
from typing import Any, Self

import aiohttp
from anyio import to_thread

from wsf import Limits, Provider, XmlError
from wsf.client.calls import DEFAULT_TIMEOUT
from wsf.errors import quoted
from wsf.limits import DEFAULT_LIMITS
from wsf.xml.reading import resolve_qname
from wsf.xml.writing import serialize
from wsf_bindings.wsdl.catalog import CatalogSource, FilePath
from wsf_bindings.wsdl.compiling import compile_schemas
from wsf_bindings.wsdl.components import Components, Name
from wsf_bindings.wsdl.errors import WsdlError
from wsf_bindings.wsdl.fetching import gather_file, gather_url
from wsf_bindings.wsdl.gathering import Gathering
from wsf_bindings.wsdl.markup import WSDL
from wsf_bindings.wsdl.merging import merge
from wsf_bindings.wsdl.policies import join_policies
from wsf_bindings.wsdl.ports import Operation, Port, PortReader
from wsf_bindings.wsdl.redefining import apply_redefinitions
from wsf_bindings.wsdl.sources import is_url
from wsf_bindings.wsdl.values import Values


class Wsdl:
    """A loaded WSDL contract with its schemas. Make one with `load` or `from_file`.

    It never changes, so clients and services may share it.
    """

    def __init__(self, location: str, gathered: Gathering, *, validate: bool) -> None:
        self.location = location
        """The path or URL that it was loaded from."""
        self.is_fetched = is_url(location)
        """Whether it came from a URL. If so, what it says is only the word of whoever served it."""
        try:
            self._build(gathered, validate=validate)
        except (XmlError, ValueError) as error:  # lxml refuses a malformed name with the latter
            raise WsdlError(f"{location}: {error}") from error

    def _build(self, gathered: Gathering, *, validate: bool) -> None:
        documents = list(gathered.definitions.values())
        components = Components(apply_redefinitions(gathered.schemas))
        components.supply(
            Name(kind, resolve_qname(part, part.get(kind, "")))
            for document in documents
            for part in document.iter(WSDL.tag("part"))
            for kind in ("element", "type")
        )
        join_policies(gathered.definitions, gathered.target)
        self._definitions = merge(documents, components.schemas)
        self.namespace = self._definitions.get("targetNamespace", "")

        reader = PortReader(self._definitions)
        self._ports, self._unusable_ports = list(reader.ports()), reader.unusable
        is_abstract = self._definitions.find(WSDL.tag("portType")) is not None
        if not (self._ports or self._unusable_ports or is_abstract):
            raise XmlError("it has no SOAP binding")

        components.add(reader.implied)
        components.set_aside_dangling()
        for port in self._ports:
            for name, operation in list(port.operations.items()):
                if problem := _problem_of(operation, components):
                    del port.operations[name]
                    port.unsupported[name] = problem
        self._components, self._validates = components, validate
        self._prepared: Values | None = None
        self._preparing = threading.Lock()

    @property
    def _document(self) -> bytes:
        return serialize(self._definitions)

    @property
    def _values(self) -> Values:
        """The first use compiles the schemas, which takes longer than all of loading. Blocks."""
        with self._preparing:
            if self._prepared is None:
                components = self._components
                try:
                    compiled = compile_schemas(components) if self._validates else None
                    self._prepared = Values(components.schemas, compiled=compiled)
                except XmlError as error:
                    raise WsdlError(f"{self.location}: {error}") from error
            return self._prepared

    def _values_for(self, operation: Operation) -> Values:
        values = self._values
        if self._components.broken and (problem := _problem_of(operation, self._components)):
            raise WsdlError(f"{self.location}: {operation.name} cannot be used: {problem}")
        return values

    async def _values_off_the_loop(self, operation: Operation) -> Values:
        if self._prepared is None:
            return await to_thread.run_sync(self._values_for, operation)
        return self._values_for(operation)

    @classmethod
    def from_file(
        cls,
        path: FilePath,
        *,
        folder: FilePath | None = None,
        catalog: CatalogSource = None,
        validate: bool = True,
        limits: Limits = DEFAULT_LIMITS,
    ) -> Self:
        """Read a WSDL file.

        It blocks, so use it at import time. With `folder`, imports must lie there.
        """
        if is_url(fspath(path)):
            raise WsdlError(f"{path} is a URL; use `await Wsdl.load(url, provider)`")
        gathered = gather_file(path, folder, catalog, limits)
        return cls(next(iter(gathered.definitions)), gathered, validate=validate)

    @classmethod
    async def load(
        cls,
        location: FilePath,
        provider: Provider,
        *,
        folder: FilePath | None = None,
        catalog: CatalogSource = None,
        validate: bool = True,
        session: aiohttp.ClientSession | None = None,
        timeout: float = DEFAULT_TIMEOUT,
    ) -> Self:
        """Read a file or URL under the provider's TLS settings and limits. Raises `WsdlError`.

        `catalog` maps imported locations to local copies, or is the path of an OASIS XML catalog.
        Without `validate`, messages are not held to the schemas.
        """
        url, limits = fspath(location), provider.limits
        if not is_url(url):
            return await to_thread.run_sync(
                lambda: cls.from_file(
                    url, folder=folder, catalog=catalog, validate=validate, limits=limits
                )
            )
        gathered = await gather_url(
            url, provider, timeout=timeout, catalog=catalog, session=session
        )
        return await to_thread.run_sync(lambda: cls(url, gathered, validate=validate))

    @property
    def operations(self) -> list[str]:
        """The name of each operation that can be used, as `port.operation`."""
        return [name for name, problem in self._verdicts() if problem is None]

    @property
    def problems(self) -> dict[str, str]:
        """Each `port` or `port.operation` that cannot be used, with the reason."""
        return {name: problem for name, problem in self._verdicts() if problem}

    def _verdicts(self) -> Iterator[tuple[str, str | None]]:
        yield from self._unusable_ports.items()
        self._values  # noqa: B018 - compiling finds further problems
        for port in self._ports:
            for name, operation in port.operations.items():
                yield f"{port.name}.{name}", _problem_of(operation, self._components)
            for name, reason in port.unsupported.items():
                yield f"{port.name}.{name}", reason

    def type(self, name: str) -> Any:
        """The constructor of a named type, `{namespace}name`, for where a subtype is meant."""
        return self._constructor(Name("type", name), self._values.blocks.type(name))

    def element(self, name: str) -> Any:
        """The constructor of a global element, for a substitution group or an `xs:any`."""
        return self._constructor(Name("element", name), self._values.blocks.element(name))

    def _constructor(self, name: Name, found: Any) -> Any:
        kind, tag = name
        if reason := self._components.broken.get(name):
            raise WsdlError(f"{self.location}: the {kind} {tag} cannot be used: {reason}")
        if found is None:
            raise WsdlError(f"{self.location} has no {kind} {tag}")
        return found

    def _port(self, name: str | None) -> Port:
        for port in self._ports:
            if name in (None, port.name):
                return port
        for title, reason in self._unusable_ports.items():
            if name in (None, title):
                raise WsdlError(f"{self.location}: the port {title} cannot be used: {reason}")
        if not self._ports:
            raise WsdlError(f"{self.location} has no SOAP binding; load the WSDL that imports it")
        names = quoted([port.name for port in self._ports])
        raise WsdlError(f"{self.location} has no SOAP port {name!r}, only {names}")

    def _operation(self, port: Port, name: str) -> Operation:
        if name in port.unsupported:
            raise WsdlError(f"{self.location}: {name} cannot be used: {port.unsupported[name]}")
        if name not in port.operations:
            names = quoted(list(port.operations))
            raise WsdlError(f"{self.location} has no operation {name!r}, only {names}")
        return port.operations[name]

    def __repr__(self) -> str:
        return f"<Wsdl {self.location}>"


def _problem_of(operation: Operation, components: Components) -> str | None:
    problems = (components.problem(Name("element", x.declaration)) for x in operation.blocks)
    return next(filter(None, problems), None)
