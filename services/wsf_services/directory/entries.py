"""Service metadata (SvcMD): what a provider offers, and where."""

from dataclasses import KW_ONLY, dataclass, field


@dataclass(frozen=True)
class EndpointContext:
    """The addresses of a service in a discovery entry, and how they can be called."""

    addresses: tuple[str, ...]
    """The URLs, any of which will do."""
    mechanisms: tuple[str, ...]
    """The URNs of the mechanisms that they accept, best first."""
    _: KW_ONLY
    frameworks: tuple[str, ...] = ("2.0",)
    """The versions of ID-WSF that they speak."""
    actions: tuple[str, ...] = ()
    """The actions that they support. If it is empty, they support all of the service's."""


@dataclass(frozen=True)
class ServiceContext:
    """One service in a discovery entry: what kind it is, and where it can be called."""

    service_types: tuple[str, ...]
    """The URIs that it is found by."""
    endpoints: tuple[EndpointContext, ...]
    """Its addresses and their mechanisms."""
    _: KW_ONLY
    options: tuple[tuple[str, ...], ...] = ()
    """Sets of URIs that say which optional features it has."""


@dataclass(frozen=True)
class ServiceEntry:
    """A discovery entry, which describes a provider's services. Liberty calls it SvcMD."""

    provider_id: str
    """The provider that runs the services."""
    contexts: tuple[ServiceContext, ...]
    """The services."""
    _: KW_ONLY
    abstract: str = ""
    """A description for people."""
    id: str = ""
    """The entry's ID, which the Discovery Service gives when a provider registers it."""
    by_operator: bool = field(default=False, compare=False)
    """Whether the identity provider's operator made it.

    Its provider may then read it but not change it, and no other provider may take its service
    types.
    """

    @property
    def service_types(self) -> set[str]:
        """The types of all its services."""
        return {each for context in self.contexts for each in context.service_types}
