"""Service entries as rows."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from sqlalchemy import Text, cast, select

from wsf.toolkit import Pace
from wsf_services.directory.entries import EndpointContext, ServiceContext, ServiceEntry
from wsf_services.directory.tables import entries

# As text, or the driver would decode every row's JSON without a pause.
ENTRIES = select(
    *entries.c["id", "provider_id", "abstract", "by_operator"],
    cast(entries.c.contexts, Text).label("contexts"),
)


async def read_entries(rows: Iterable[Sequence[Any]]) -> list[ServiceEntry]:
    found, pace = [], Pace()
    for entry_id, provider_id, abstract, by_operator, stored in rows:
        await pace()
        contexts = tuple(map(_context, json.loads(stored)))
        found.append(
            ServiceEntry(
                provider_id, contexts, abstract=abstract, id=entry_id, by_operator=bool(by_operator)
            )
        )
    return found


def row_of(entry: ServiceEntry) -> dict[str, object]:
    contexts = [
        vars(each) | {"endpoints": list(map(vars, each.endpoints))} for each in entry.contexts
    ]
    return vars(entry) | {"contexts": contexts}


def _context(stored: dict[str, Any]) -> ServiceContext:
    endpoints = (
        EndpointContext(**{key: tuple(values) for key, values in each.items()})
        for each in stored["endpoints"]
    )
    options = tuple(map(tuple, stored["options"]))
    return ServiceContext(tuple(stored["service_types"]), tuple(endpoints), options=options)
