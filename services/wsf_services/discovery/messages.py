"""RequestedService and SvcMD. An item that a list repeats is read once."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self, TypeVar

from wsf import Element, XmlError
from wsf.toolkit import DISCO, SBF, attribute, child, children, optional_text, quoted, text_of
from wsf_services.directory import EndpointContext, ServiceContext, ServiceEntry

_Item = TypeVar("_Item")
_RESULTS = ("all", "best", "only-one")


@dataclass(frozen=True, kw_only=True)
class RequestedService:
    """What a discovery query looks for. Each field that is not empty narrows the search."""

    service_types: tuple[str, ...] = ()
    """The service must be of one of these types."""
    provider_ids: tuple[str, ...] = ()
    """The service must belong to one of these providers."""
    options: tuple[tuple[str, ...], ...] = ()
    """A service must have all the options of one of these sets."""
    mechanisms: tuple[str, ...] = ()
    """An endpoint must accept one of these mechanisms."""
    frameworks: tuple[str, ...] = ()
    """An endpoint must speak one of these versions of ID-WSF."""
    actions: tuple[str, ...] = ()
    """An endpoint must support all of these."""
    results: str = "all"
    """How much to return: "all", "best" for one endpoint of each entry, or "only-one"."""
    id: str | None = None
    """An ID by which the results can refer to this part of the query."""

    @classmethod
    def from_element(cls, element: Element) -> Self:
        """Read a RequestedService element."""
        results = element.get("resultsType", "all")
        if results not in _RESULTS:
            raise XmlError(f"the resultsType {quoted(results)} is not one of {', '.join(_RESULTS)}")
        return cls(
            service_types=texts(element, "ServiceType"),
            provider_ids=texts(element, "ProviderID"),
            options=_read_options(element),
            mechanisms=texts(element, "SecurityMechID"),
            frameworks=_read_frameworks(element),
            actions=texts(element, "Action"),
            results=results,
            id=element.get("reqID"),
        )

    def to_element(self) -> Element:
        """Write it as a RequestedService element."""
        return DISCO.element(
            "RequestedService",
            *elements("ServiceType", self.service_types),
            *elements("ProviderID", self.provider_ids),
            *_write_options(self.options),
            *elements("SecurityMechID", self.mechanisms),
            *(DISCO.element("Framework", version=each) for each in self.frameworks),
            *elements("Action", self.actions),
            reqID=self.id,
            resultsType=self.results,
        )


def read_entry(element: Element) -> ServiceEntry:
    contexts = (
        ServiceContext(
            texts(context, "ServiceType", required=True),
            _once(map(_read_endpoint, _at_least_one(context, "EndpointContext"))),
            options=_read_options(context),
        )
        for context in _at_least_one(element, "ServiceContext")
    )
    return ServiceEntry(
        text_of(child(element, DISCO.tag("ProviderID"))),
        _once(contexts),
        abstract=optional_text(element, DISCO.tag("Abstract")) or "",
        id=element.get("svcMDID", ""),
    )


def write_entry(entry: ServiceEntry) -> Element:
    contexts = (
        DISCO.element(
            "ServiceContext",
            *elements("ServiceType", context.service_types),
            *_write_options(context.options),
            *map(_write_endpoint, context.endpoints),
        )
        for context in entry.contexts
    )
    return DISCO.element(
        "SvcMD",
        DISCO.element("Abstract", entry.abstract),
        DISCO.element("ProviderID", entry.provider_id),
        *contexts,
        svcMDID=entry.id or None,
    )


def texts(parent: Element, name: str, *, required: bool = False) -> tuple[str, ...]:
    found = _at_least_one(parent, name) if required else children(parent, DISCO.tag(name))
    return _once(map(text_of, found))


def elements(name: str, values: Iterable[str]) -> list[Element]:
    return [DISCO.element(name, value) for value in values]


def _read_endpoint(element: Element) -> EndpointContext:
    return EndpointContext(
        texts(element, "Address", required=True),
        texts(element, "SecurityMechID", required=True),
        frameworks=_read_frameworks(element) or ("2.0",),
        actions=texts(element, "Action"),
    )


def _write_endpoint(endpoint: EndpointContext) -> Element:
    return DISCO.element(
        "EndpointContext",
        *elements("Address", endpoint.addresses),
        *(SBF.element("Framework", version=each) for each in endpoint.frameworks),
        *elements("SecurityMechID", endpoint.mechanisms),
        *elements("Action", endpoint.actions),
    )


def _read_frameworks(parent: Element) -> tuple[str, ...]:
    return _once(attribute(each, "version") for each in children(parent, "{*}Framework"))


def _read_options(parent: Element) -> tuple[tuple[str, ...], ...]:
    return _once(texts(each, "Option") for each in children(parent, DISCO.tag("Options")))


def _write_options(options: Iterable[Iterable[str]]) -> list[Element]:
    return [DISCO.element("Options", *elements("Option", each)) for each in options]


def _at_least_one(parent: Element, name: str) -> list[Element]:
    return children(parent, DISCO.tag(name)) or [child(parent, DISCO.tag(name))]


def _once(items: Iterable[_Item]) -> tuple[_Item, ...]:
    return tuple(dict.fromkeys(items))
