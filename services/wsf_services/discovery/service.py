"""The Discovery Service. A principal's token opens its results; a provider's key, its entries."""

import logging
import secrets
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace

from wsf import Element, Request, Service, XmlError
from wsf.errors import quoted
from wsf.xml.names import DISCO
from wsf.xml.reading import child, children
from wsf.xml.writing import serialize
from wsf_services.directory import ServiceEntry
from wsf_services.discovery.messages import (
    RequestedService,
    elements,
    read_entry,
    texts,
    write_entry,
)
from wsf_services.discovery.search import Search
from wsf_services.idp.issuer import Issuer
from wsf_services.idp.sessions import Session
from wsf_services.names import action
from wsf_services.status import Status

_log = logging.getLogger("wsf")
_MOST_REQUESTED = 16
_MOST_RESULTS = 32
_MOST_ENTRIES = 1000
_MOST_ENTRY_BYTES = 32 * 1024


class _Failed(Exception):
    def __init__(self, code: str, cause: str) -> None:
        super().__init__(cause)
        self.code = code


class _Operations:
    """One request's worth. Each method returns what follows the status in the response."""

    def __init__(self, issuer: Issuer, request: Request) -> None:
        self._issuer = issuer
        self._directory = issuer.directory
        self._request = request

    async def query(self) -> list[Element]:
        session = await self._session()
        asked = children(self._request.body, DISCO.tag("RequestedService"))
        if len(asked) > _MOST_REQUESTED:
            raise XmlError(f"a Query may have up to {_MOST_REQUESTED} RequestedService elements")
        entries = await self._directory.services_of(session.principal.name)
        search, results = Search(self._issuer, session, self._request), list[Element]()
        for wanted in list(map(RequestedService.from_element, asked)) or [RequestedService()]:
            for reference in await search.run(wanted, entries, _MOST_RESULTS - len(results)):
                results.append(reference.to_element())
                if wanted.id is not None:
                    results[-1].set("reqRef", wanted.id)
        if not results:
            raise _Failed("NoResults", "no service fits")
        return results

    async def register(self) -> list[Element]:
        entries = [replace(each, id=secrets.token_hex(16)) for each in self._given_entries()]
        if len(await self._own_entries()) + len(entries) > _MOST_ENTRIES:
            raise _Failed("Forbidden", f"a provider may have up to {_MOST_ENTRIES} entries")
        await self._directory.save_entries(entries)
        return elements("SvcMDID", (each.id for each in entries))

    async def replace(self) -> list[Element]:
        entries = self._given_entries()
        await self._own_entries([each.id for each in entries])
        await self._directory.save_entries(entries)
        return []

    async def delete(self) -> list[Element]:
        entries = await self._own_entries(self._given_ids())
        await self._directory.delete_entries([each.id for each in entries])
        return []

    async def query_entries(self) -> list[Element]:
        entries = await self._own_entries(texts(self._request.body, "SvcMDID"))
        if not entries:
            raise _Failed("NoResults", "the provider has no entries")
        return list(map(write_entry, entries))

    async def associate(self) -> list[Element]:
        name, adding = (
            (await self._session()).principal.name,
            await self._own_entries(self._given_ids()),
        )
        present = await self._associated(name)
        for entry in adding:
            if entry.id in {each.id for each in present}:
                raise _Failed("Duplicate", f"{entry.id} is associated already")
            if any(_types(entry) & _types(each) for each in present):
                raise _Failed("LogicalDuplicate", "the provider has that service for the principal")
            present.append(entry)
        await self._directory.associate(name, [each.id for each in adding])
        return []

    async def dissociate(self) -> list[Element]:
        name, ids = (await self._session()).principal.name, self._given_ids()
        if not set(ids) <= {each.id for each in await self._associated(name)}:
            raise _Failed("NotFound", "not all of those are the provider's and associated")
        if set(ids) & {each.id for each in await self._associated("")}:
            raise _Failed("Forbidden", "an entry for everyone cannot be taken from one principal")
        await self._directory.dissociate(name, ids)
        return []

    async def query_associations(self) -> list[Element]:
        name, ids = (await self._session()).principal.name, texts(self._request.body, "SvcMDID")
        found = [each.id for each in await self._associated(name) if not ids or each.id in ids]
        return elements("SvcMDID", found)

    async def _session(self) -> Session:
        session = await self._issuer.sessions.of(self._request)
        if session is None:
            raise _Failed("Forbidden", "the request has no token of ours for a current session")
        if self._request.target_identity is not None:
            raise _Failed("Forbidden", "we answer only for the invoker, not for a TargetIdentity")
        return session

    def _sender(self) -> str:
        if self._request.sender is None:
            raise _Failed("Forbidden", "no provider proved its key; sign the request")
        return self._request.sender

    async def _own_entries(self, ids: Sequence[str] = ()) -> list[ServiceEntry]:
        """Another provider's entry looks like one that does not exist."""
        own = {each.id: each for each in await self._directory.entries(self._sender())}
        if missing := [each for each in ids if each not in own]:
            raise _Failed("NotFound", f"{self._sender()} has no entry {quoted(missing[0])}")
        return [own[each] for each in ids or own]

    async def _associated(self, name: str) -> list[ServiceEntry]:
        sender = self._sender()
        return [
            each for each in await self._directory.services_of(name) if each.provider_id == sender
        ]

    def _given_ids(self) -> tuple[str, ...]:
        return texts(self._request.body, "SvcMDID", required=True)

    def _given_entries(self) -> list[ServiceEntry]:
        body, sender = self._request.body, self._sender()
        given = children(body, DISCO.tag("SvcMD")) or [child(body, DISCO.tag("SvcMD"))]
        if any(len(serialize(each)) > _MOST_ENTRY_BYTES for each in given):
            raise XmlError(f"an SvcMD may have up to {_MOST_ENTRY_BYTES} bytes")
        entries = list(map(read_entry, given))
        for entry in entries:
            if entry.provider_id != sender:
                raise _Failed(
                    "Forbidden", f"{sender} wrote an entry for {quoted(entry.provider_id)}"
                )
            check_addresses(entry)
        return entries


_OPERATIONS: dict[str, Callable[[_Operations], Awaitable[list[Element]]]] = {
    "Query": _Operations.query,
    "SvcMDRegister": _Operations.register,
    "SvcMDReplace": _Operations.replace,
    "SvcMDDelete": _Operations.delete,
    "SvcMDQuery": _Operations.query_entries,
    "SvcMDAssociationAdd": _Operations.associate,
    "SvcMDAssociationDelete": _Operations.dissociate,
    "SvcMDAssociationQuery": _Operations.query_associations,
}


def add_discovery(service: Service, issuer: Issuer) -> None:
    async def handle(request: Request) -> Element:
        name = request.action.rpartition(":")[2]
        try:
            status, content = Status("OK"), await _OPERATIONS[name](_Operations(issuer, request))
        except _Failed as failure:
            level = logging.INFO if failure.code == "NoResults" else logging.WARNING
            _log.log(level, "a discovery %s failed with %s: %s", name, failure.code, failure)
            status, content = Status.of("Failed", failure.code), []
        return DISCO.element(f"{name}Response", status.to_element(), *content)

    for name in _OPERATIONS:
        service.action(action(DISCO, name), element=DISCO.tag(name))(handle)


def check_addresses(entry: ServiceEntry) -> None:
    endpoints = (endpoint for context in entry.contexts for endpoint in context.endpoints)
    for address in (address for endpoint in endpoints for address in endpoint.addresses):
        if not address.lower().startswith(("http://", "https://")):
            raise XmlError(f"the Address {quoted(address)} is not an http or https URL")


def _types(entry: ServiceEntry) -> set[str]:
    return {each for context in entry.contexts for each in context.service_types}
