"""Calls a Discovery Service."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from wsf import Client, Element, Endpoint, EndpointReference
from wsf.xml.names import DISCO, WSA
from wsf.xml.reading import children, text_of
from wsf_services.directory import ServiceEntry
from wsf_services.discovery.messages import (
    RequestedService,
    elements,
    read_entry,
    write_entry,
)
from wsf_services.names import action
from wsf_services.status import Declined, Status, reading_reply

_Item = TypeVar("_Item")


class Discovery:
    """Queries need a principal's token at `endpoint`, entries a signature, associations both."""

    def __init__(self, client: Client, endpoint: Endpoint) -> None:
        self._client = client
        self._endpoint = endpoint

    async def query(self, *wanted: RequestedService) -> list[EndpointReference]:
        def read(body: Element) -> list[EndpointReference]:
            return list(
                map(EndpointReference.from_element, children(body, WSA.tag("EndpointReference")))
            )

        return await self._call("Query", (each.to_element() for each in wanted), read)

    async def register(self, *entries: ServiceEntry) -> list[str]:
        return await self._call("SvcMDRegister", map(write_entry, entries), _ids)

    async def replace(self, *entries: ServiceEntry) -> None:
        await self._call("SvcMDReplace", map(write_entry, entries), _ids)

    async def delete(self, *entry_ids: str) -> None:
        await self._call("SvcMDDelete", elements("SvcMDID", entry_ids), _ids)

    async def entries(self, *entry_ids: str) -> list[ServiceEntry]:
        def read(body: Element) -> list[ServiceEntry]:
            return list(map(read_entry, children(body, DISCO.tag("SvcMD"))))

        return await self._call("SvcMDQuery", elements("SvcMDID", entry_ids), read)

    async def associate(self, *entry_ids: str) -> None:
        await self._call("SvcMDAssociationAdd", elements("SvcMDID", entry_ids), _ids)

    async def dissociate(self, *entry_ids: str) -> None:
        await self._call("SvcMDAssociationDelete", elements("SvcMDID", entry_ids), _ids)

    async def associations(self, *entry_ids: str) -> list[str]:
        return await self._call("SvcMDAssociationQuery", elements("SvcMDID", entry_ids), _ids)

    async def _call(
        self, name: str, content: Iterable[Element], read: Callable[[Element], list[_Item]]
    ) -> list[_Item]:
        request, is_query = DISCO.element(name, *content), name.endswith("Query")
        reply = await self._client.call(
            self._endpoint, action(DISCO, name), request, idempotent=is_query
        )
        with reading_reply(reply, f"{name}Response") as body:
            status = Status.read(body)
            if not status.has_code("OK") and "NoResults" not in status.codes:
                raise Declined(f"the discovery {name} failed", status.codes, status.comment)
            return read(body)


def _ids(body: Element) -> list[str]:
    return list(map(text_of, children(body, DISCO.tag("SvcMDID"))))
