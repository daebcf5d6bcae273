"""Who may offer a service type. The operator's word goes before any provider's."""

from collections import defaultdict
from collections.abc import Iterable

from wsf_services.directory import ServiceEntry
from wsf_services.issuing.issuer import PATHS


class Grants:
    """The service types that the operator gave out in some entries, and those that are our own."""

    def __init__(self, own_id: str, entries: Iterable[ServiceEntry]) -> None:
        self._holders = defaultdict(set, {service.uri: {own_id} for service in PATHS})
        for entry in entries:
            for service_type in entry.service_types if entry.by_operator else ():
                self._holders[service_type].add(entry.provider_id)

    def permit(self, provider_id: str, service_type: str) -> bool:
        return service_type not in self._holders or provider_id in self._holders[service_type]
