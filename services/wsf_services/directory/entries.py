"""Service metadata (SvcMD): what a provider offers, and where."""

from dataclasses import KW_ONLY, dataclass, field


@dataclass(frozen=True)
class EndpointContext:
    addresses: tuple[str, ...]
    mechanisms: tuple[str, ...]
    """Best first."""
    _: KW_ONLY
    frameworks: tuple[str, ...] = ("2.0",)
    actions: tuple[str, ...] = ()
    """Empty for all of the service's actions."""


@dataclass(frozen=True)
class ServiceContext:
    service_types: tuple[str, ...]
    endpoints: tuple[EndpointContext, ...]
    _: KW_ONLY
    options: tuple[tuple[str, ...], ...] = ()


@dataclass(frozen=True)
class ServiceEntry:
    provider_id: str
    contexts: tuple[ServiceContext, ...]
    _: KW_ONLY
    abstract: str = ""
    id: str = ""
    """Given by the Discovery Service."""
    by_operator: bool = field(default=False, compare=False)
    """Its provider may read it but not change it, and no other may take its service types."""

    @property
    def service_types(self) -> set[str]:
        return {each for context in self.contexts for each in context.service_types}
