"""The Discovery Service. A principal's token opens its results; a provider's key, its entries."""

import logging
import secrets
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import TypeVar

from anyio import Lock

from wsf import Element, EndpointReference, Request, Service, XmlError
from wsf.toolkit import DISCO, Pace, Refusal, Status, action_of, child, children, quoted
from wsf_services.directory import ServiceEntry
from wsf_services.discovery.bounds import (
    MOST_ENTRIES,
    MOST_RESULTS,
    MOST_WEIGHT,
    check_request,
    weight,
)
from wsf_services.discovery.messages import (
    RequestedService,
    elements,
    read_entry,
    texts,
    write_entry,
)
from wsf_services.discovery.ownership import Grants
from wsf_services.discovery.search import Search
from wsf_services.issuing.issuer import Issuer
from wsf_services.issuing.sessions import Session

_log = logging.getLogger("wsf")
_ById = dict[str, ServiceEntry]
_Item = TypeVar("_Item")
_Made = TypeVar("_Made")


class _Operations:
    """One request's worth. Each method returns what follows the status in the response."""

    def __init__(self, issuer: Issuer, request: Request) -> None:
        self._issuer = issuer
        self._directory = issuer.directory
        self._request = request
        self._pace = Pace()

    async def query(self) -> list[Element]:
        session = await self._session()
        entries = await self._directory.services_of(session.principal.name)
        search, results = Search(self._issuer, session, self._request, entries), list[Element]()
        asked = children(self._request.body, DISCO.tag("RequestedService"))
        wishes = await self._each(RequestedService.from_element, asked)
        for wanted in dict.fromkeys(wishes or [RequestedService()]):
            references = await search.run(wanted, MOST_RESULTS - len(results))
            for result in await self._each(EndpointReference.to_element, references):
                results.append(result)
                if wanted.id is not None:
                    result.set("reqRef", wanted.id)
        if not results:
            raise Refusal("no service fits", "NoResults")
        return results

    async def register(self) -> list[Element]:
        given = await self._given_entries()
        # An entry that is repeated is kept once, and its ID is given for each time.
        ids = {each: secrets.token_hex(16) for each in given}
        entries = [replace(each, id=entry_id) for each, entry_id in ids.items()]
        await self._save(entries, await self._own_entries())
        return elements("SvcMDID", (ids[each] for each in given))

    async def replace(self) -> list[Element]:
        entries = list({each.id: each for each in await self._given_entries()}.values())
        own = await self._own_entries()
        await self._changeable(own, [each.id for each in entries])
        await self._save(entries, own)
        return []

    async def delete(self) -> list[Element]:
        entries = await self._changeable(await self._own_entries(), self._given_ids())
        await self._directory.delete_entries([each.id for each in entries])
        return []

    async def query_entries(self) -> list[Element]:
        own = await self._own_entries()
        entries = self._pick(own, texts(self._request.body, "SvcMDID") or list(own))
        if not entries:
            raise Refusal("the provider has no entries", "NoResults")
        return await self._each(write_entry, entries)

    async def associate(self) -> list[Element]:
        name, ids = (await self._session()).principal.name, self._given_ids()
        own, services = await self._own_entries(), await self._directory.services_of(name)
        present = self._senders(services)
        if repeated := present.keys() & ids:
            raise Refusal(f"{min(repeated)} is associated already", "Duplicate")
        adding = await self._changeable(own, ids)
        await self._check_types(adding, services)
        offered = set[str]().union(*(each.service_types for each in present.values()))
        for entry in adding:
            if not offered.isdisjoint(entry.service_types):
                raise Refusal("the provider has that service for the principal", "LogicalDuplicate")
            offered |= entry.service_types
        await self._directory.associate(name, ids)
        return []

    async def dissociate(self) -> list[Element]:
        name, ids = (await self._session()).principal.name, self._given_ids()
        await self._changeable(self._senders(await self._directory.services_of(name)), ids)
        await self._directory.dissociate(name, ids)
        return []

    async def query_associations(self) -> list[Element]:
        name = (await self._session()).principal.name
        ids = set(texts(self._request.body, "SvcMDID"))
        present = self._senders(await self._directory.services_of(name))
        return elements("SvcMDID", (each for each in present if not ids or each in ids))

    async def _session(self) -> Session:
        session = await self._issuer.sessions.of(self._request)
        if session is None:
            raise Refusal("the request has no token of ours for a current session", "Forbidden")
        if self._request.target_identity is not None:
            raise Refusal("we answer only for the invoker, not for a TargetIdentity", "Forbidden")
        return session

    def _sender(self) -> str:
        sender = self._issuer.proved_partner(self._request)
        if sender is None:
            raise Refusal("no current partner proved its key; sign the request", "Forbidden")
        return sender

    def _senders(self, entries: Iterable[ServiceEntry]) -> _ById:
        sender = self._sender()
        return {each.id: each for each in entries if each.provider_id == sender}

    async def _own_entries(self) -> _ById:
        return self._senders(await self._directory.entries(self._sender()))

    def _pick(self, own: _ById, ids: Sequence[str]) -> list[ServiceEntry]:
        """Another provider's entry looks like one that does not exist."""
        if missing := [each for each in ids if each not in own]:
            raise Refusal(f"{self._sender()} has no such entry as {quoted(missing[0])}", "NotFound")
        return [own[each] for each in ids]

    async def _changeable(self, own: _ById, ids: Sequence[str]) -> list[ServiceEntry]:
        entries, common = self._pick(own, ids), {each.id for each in await self._for_everyone()}
        for entry in entries:
            if entry.by_operator or entry.id in common:
                raise Refusal(f"the entry {entry.id} is the operator's", "Forbidden")
        return entries

    async def _for_everyone(self) -> list[ServiceEntry]:
        """Only the operator can make these, even in a directory that keeps no `by_operator`."""
        return [replace(each, by_operator=True) for each in await self._directory.services_of("")]

    async def _check_types(
        self, entries: Iterable[ServiceEntry], beside: Iterable[ServiceEntry]
    ) -> None:
        grants = Grants(self._issuer.provider.id, [*beside, *await self._for_everyone()])
        for entry in entries:
            await self._pace()
            for each in entry.service_types:
                if not grants.permit(entry.provider_id, each):
                    raise Refusal(f"the type {quoted(each)} is another provider's", "Forbidden")

    async def _save(self, entries: list[ServiceEntry], own: _ById) -> None:
        await self._check_types(entries, own.values())
        after = own | {each.id: each for each in entries}
        if len(after) > max(MOST_ENTRIES, len(own)):
            raise Refusal(f"a provider may have up to {MOST_ENTRIES} entries", "Forbidden")
        # One that is over its share from an earlier release may still shrink.
        share = max(MOST_WEIGHT, sum(await self._each(weight, own.values())))
        if sum(await self._each(weight, after.values())) > share:
            raise Refusal(f"a provider's entries may have up to {MOST_WEIGHT} bytes", "Forbidden")
        await self._directory.save_entries(entries)

    async def _each(self, work: Callable[[_Item], _Made], items: Iterable[_Item]) -> list[_Made]:
        made = []
        for item in items:
            await self._pace()
            made.append(work(item))
        return made

    def _given_ids(self) -> tuple[str, ...]:
        return texts(self._request.body, "SvcMDID", required=True)

    async def _given_entries(self) -> list[ServiceEntry]:
        body, sender = self._request.body, self._sender()
        given = children(body, DISCO.tag("SvcMD")) or [child(body, DISCO.tag("SvcMD"))]
        entries = await self._each(read_entry, given)
        for entry in entries:
            if entry.provider_id != sender:
                raise Refusal(
                    f"{sender} wrote an entry for {quoted(entry.provider_id)}", "Forbidden"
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
    # A provider's requests about its entries take turns: each then sees what the last one wrote,
    # and it cannot fill the directory's queue.
    turns: defaultdict[str, Lock] = defaultdict(Lock)

    async def handle(request: Request) -> Element:
        name = request.action.rpartition(":")[2]
        await check_request(request.body)
        partner = None if name == "Query" else issuer.proved_partner(request)
        try:
            async with turns[partner] if partner else nullcontext():
                content = await _OPERATIONS[name](_Operations(issuer, request))
            status = Status("OK")
        except Refusal as failure:
            [code] = failure.codes
            level = logging.INFO if code == "NoResults" else logging.WARNING
            _log.log(level, "a discovery %s failed with %s: %s", name, code, failure)
            status, content = Status.of("Failed", code), []
        return DISCO.element(f"{name}Response", status.to_element(), *content)

    for name in _OPERATIONS:
        service.action(action_of(DISCO, name), element=DISCO.tag(name))(handle)


def check_addresses(entry: ServiceEntry) -> None:
    endpoints = (endpoint for context in entry.contexts for endpoint in context.endpoints)
    for address in (address for endpoint in endpoints for address in endpoint.addresses):
        if not address.lower().startswith(("http://", "https://")):
            raise XmlError(f"the Address {quoted(address)} is not an http or https URL")
