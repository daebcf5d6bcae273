"""Says in the log why a query's results lack a service. The caller is told only NoResults."""

import logging

from wsf_services.directory import ServiceEntry

_log = logging.getLogger("wsf")


class Omissions:
    """One query's worth. A provider gets one line at each level, however many entries it has."""

    def __init__(self) -> None:
        self._told: set[tuple[str, int]] = set()

    def unusable(self, entry: ServiceEntry, reason: str) -> None:
        """It fits the query, so someone has something to put right."""
        self._tell(logging.WARNING, entry, reason)

    def unwanted(self, entry: ServiceEntry, reason: str) -> None:
        self._tell(logging.INFO, entry, reason)

    def _tell(self, level: int, entry: ServiceEntry, reason: str) -> None:
        if (entry.provider_id, level) not in self._told:
            self._told.add((entry.provider_id, level))
            text = "discovery leaves out the entry %.100r of %.200r: %s"
            _log.log(level, text, entry.id, entry.provider_id, reason)
