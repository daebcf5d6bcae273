"""Calls a Discovery Service."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from wsf import Client, Element, Endpoint, EndpointReference
from wsf.toolkit import DISCO, WSA, Declined, Status, action_of, children, reading_reply, text_of
from wsf_services.directory import ServiceEntry
from wsf_services.discovery.messages import RequestedService, elements, read_entry, write_entry

_Item = TypeVar("_Item")
_ID = DISCO.tag("SvcMDID")


class Discovery:
    """A client of the Discovery Service, which knows where each user's services are.

    A query needs a user's token in `endpoint`. Managing a provider's entries needs that provider's
    key, and associating them with a user needs both. A refusal raises `Declined`.
    """

    def __init__(self, client: Client, endpoint: Endpoint) -> None:
        self._client = client
        self._endpoint = endpoint

    async def query(self, *wanted: RequestedService) -> list[EndpointReference]:
        """Find the user's services that fit any of `wanted`."""
        asked, tag = (each.to_element() for each in wanted), WSA.tag("EndpointReference")
        return await self._call("Query", asked, EndpointReference.from_element, tag)

    async def register(self, *entries: ServiceEntry) -> list[str]:
        """Add entries for our own provider, and return their IDs."""
        return await self._call("SvcMDRegister", map(write_entry, entries), text_of)

    async def replace(self, *entries: ServiceEntry) -> None:
        """Replace our entries that have the same IDs."""
        await self._call("SvcMDReplace", map(write_entry, entries), text_of)

    async def delete(self, *entry_ids: str) -> None:
        """Delete our entries with these IDs."""
        await self._call("SvcMDDelete", elements("SvcMDID", entry_ids), text_of)

    async def entries(self, *entry_ids: str) -> list[ServiceEntry]:
        """Return our entries with these IDs or, with none given, all of them."""
        asked = elements("SvcMDID", entry_ids)
        return await self._call("SvcMDQuery", asked, read_entry, DISCO.tag("SvcMD"))

    async def associate(self, *entry_ids: str) -> None:
        """Make these entries of ours discoverable for the user."""
        await self._call("SvcMDAssociationAdd", elements("SvcMDID", entry_ids), text_of)

    async def dissociate(self, *entry_ids: str) -> None:
        """Stop these entries of ours from being discovered for the user."""
        await self._call("SvcMDAssociationDelete", elements("SvcMDID", entry_ids), text_of)

    async def associations(self, *entry_ids: str) -> list[str]:
        """Return the IDs of our entries that the user has, out of those given or of all."""
        return await self._call("SvcMDAssociationQuery", elements("SvcMDID", entry_ids), text_of)

    async def _call(
        self,
        name: str,
        content: Iterable[Element],
        read: Callable[[Element], _Item],
        tag: str = _ID,
    ) -> list[_Item]:
        request, is_query = DISCO.element(name, *content), name.endswith("Query")
        reply = await self._client.call(
            self._endpoint, action_of(DISCO, name), request, idempotent=is_query
        )
        with reading_reply(reply, f"{name}Response") as body:
            status = Status.read(body)
            if not status.has_code("OK") and "NoResults" not in status.codes:
                raise Declined(f"the discovery {name} failed", status.codes, status.comment)
            return list(map(read, children(body, tag)))
