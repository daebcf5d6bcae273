"""A service with Query, Create, Modify and Delete."""

import logging
from collections.abc import Iterable
from typing import Any, NamedTuple

from wsf import Element, Request, Service
from wsf.toolkit import Pace, Refusal, Status, action_of, format_time, local_name, quoted
from wsf_services.dst.access import AccessRule, Wanted, leaves_of
from wsf_services.dst.documents import Documents
from wsf_services.dst.nodes import Node, moment_of
from wsf_services.dst.querying import answer
from wsf_services.dst.requests import (
    OPERATIONS,
    ItemRefused,
    Items,
    Read,
    Write,
    read_request,
    reference_to,
)
from wsf_services.dst.schema import Schema, spelled
from wsf_services.dst.storage import Storage

_log = logging.getLogger("wsf")


class _Outcome(NamedTuple):
    status: Status
    data: tuple[Element, ...] = ()
    view: Node | None = None


class DataService(Service):
    """A `Service` that keeps an XML document for each user, with Query, Create, Modify and Delete.

    `rule` is awaited once for each request, before the storage is touched.

    It returns a `Grant`, or None to refuse. A `Fault` that it raises goes to the caller. `options`
    are those of `Service`, and must include `mechanisms`.
    """

    def __init__(self, schema: Schema, storage: Storage, rule: AccessRule, **options: Any) -> None:
        super().__init__(schema.namespace.uri, **options)
        self.documents = Documents(schema, storage)
        """The documents, for your own code. No rule applies to what it does there."""
        self._schema = schema
        self._rule = rule
        for name in OPERATIONS:
            self.action(
                action_of(schema.namespace, name),
                element=schema.namespace.tag(name),
                reply_element=schema.namespace.tag(f"{name}Response"),
            )(self._handle)

    async def _handle(self, request: Request) -> Element:
        name, attributes = local_name(request.body), reference_to(request.body)
        try:
            status, data, view = await self._run(request, read_request(self._schema, request.body))
        except Refusal as refusal:
            status, data, view = _Outcome(Status("Failed", _reported(request, [refusal])))
        if view is not None and name != "Delete":
            # Not the time of day: a change that another worker has yet to commit may be earlier.
            attributes["timeStamp"] = format_time(moment_of(view.last_change()))
        return self._schema.namespace.element(
            f"{name}Response", status.to_element(), *data, **attributes
        )

    async def _run(self, request: Request, items: Items) -> _Outcome:
        if items.refused and not items.reads:
            return _Outcome(Status("Failed", _reported(request, items.refused)))
        wanted = Wanted(read=_paths(items.reads), write=_paths(items.writes))
        grant = await self._rule(request, wanted)
        # An owner of None, as from a request with no invoker, would be shared by all strangers.
        if grant is None or not grant.owner:
            raise Refusal("the caller has no access", "ActionNotAuthorized")
        writable = leaves_of(self._schema, grant.write)
        readable = leaves_of(self._schema, grant.read) | writable
        if items.writes:
            now = request.provider.clock()
            view = await self.documents._change(grant.owner, items.writes, readable, writable, now)
            return _Outcome(Status("OK"), view=view)
        return await self._query(request, items, await self.documents._view(grant.owner, readable))

    async def _query(self, request: Request, items: Items, view: Node) -> _Outcome:
        results, details, pace = [], list(_reported(request, items.refused)), Pace()
        for item in items.reads:
            await pace()
            if (data := answer(self._schema, view, item)) is None:
                continue
            results.append(data)
            if data.get("changeFormat") == "All":
                ref = next(iter(item.reference.values()), None)
                details.append(Status("ChangedSinceReturnsAll", ref=ref))
        status = Status("Partial" if items.refused else "OK", tuple(details))
        return _Outcome(status, tuple(results), view)


def _paths(items: Iterable[Read | Write]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(spelled(each.select.path) for each in items))


def _reported(request: Request, refusals: Iterable[Refusal]) -> tuple[Status, ...]:
    """The caller is told the cause, which comes only from its request and what it may see."""
    statuses = []
    for each in refusals:
        code, ref = each.codes[-1], each.ref if isinstance(each, ItemRefused) else None
        statuses.append(Status(code, ref=ref, comment=str(each)))
    if statuses:
        first, sender = statuses[0], quoted(request.sender or "an unproved sender")
        _log.warning("%s from %s got %s: %s", request.action, sender, first.code, first.comment)
    return tuple(statuses)
