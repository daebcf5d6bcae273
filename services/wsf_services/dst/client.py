"""Calls a service that is built on the Data Services Template."""

from collections.abc import AsyncIterator, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from datetime import datetime
from typing import Any

from wsf import Client, Element, Endpoint, Reply, UnexpectedReply, XmlError, verbatim
from wsf.toolkit import (
    Declined,
    Namespace,
    Status,
    action_of,
    children,
    format_time,
    local_name,
    parse_time,
    reading_reply,
    whole_number,
)

_MOST_PAGES = 10_000


@dataclass(frozen=True)
class QueryItem:
    """One part of a document to read."""

    select: str
    """The path of the part."""
    _: KW_ONLY
    changed_since: datetime | None = None
    """If given, only what has changed after this time is asked for."""
    count: int | None = None
    """The most elements to return."""
    offset: int | None = None
    """How many elements to skip."""
    with_times: bool = False
    """Whether to ask for the common attributes, such as modificationTime."""


@dataclass(frozen=True)
class ModifyItem:
    """One change to a document."""

    select: str
    """The path of the part to add or replace."""
    new: Element | Sequence[Element] = ()
    """The new element or elements."""
    _: KW_ONLY
    override: bool = False
    """Whether `new` replaces what is selected. Otherwise it is added."""
    not_changed_since: datetime | None = None
    """If given, the request fails when the part has changed after this time."""


@dataclass(frozen=True)
class DeleteItem:
    """One part of a document to remove."""

    select: str
    """The path of the part."""
    _: KW_ONLY
    not_changed_since: datetime | None = None
    """If given, the request fails when the part has changed after this time."""


@dataclass(frozen=True, kw_only=True)
class Data:
    """The answer to one item of a query."""

    elements: tuple[Element, ...] = ()
    """The elements that the Select found."""
    time_stamp: datetime | None = None
    """What to give as `changed_since` or `not_changed_since` later."""
    is_complete: bool = True
    """False if `elements` are only the changes, to be merged into what you have."""
    remaining: int = 0
    """How many elements come after this page, or -1 if the service does not say how many."""
    next_offset: int = 0
    """The offset of the next page."""

    @property
    def text(self) -> str | None:
        """The value of the first element, if there is one."""
        return (self.elements[0].text or "") if self.elements else None


class PartlyDeclined(Declined):
    """Some items of a query failed, and the others were answered."""

    def __init__(self, status: Status, results: list[Data | None]) -> None:
        super().__init__("a part of the Query failed", status.codes, _comment(status))
        self.results = results
        """The result of each item, with None for those that got no answer."""


class DataClient:
    """A client of a data service, which queries and changes one user's document.

    A failed status raises `Declined`. `options` are those of `Client.call`.
    """

    def __init__(self, client: Client, endpoint: Endpoint, namespace: Namespace) -> None:
        self._client = client
        self._endpoint = endpoint
        self._namespace = namespace

    async def query(self, *items: str | QueryItem, **options: Any) -> list[Data]:
        """Read each Select path or `QueryItem`, and return their results in order."""
        asked = [QueryItem(each) if isinstance(each, str) else each for each in items]
        options.setdefault("idempotent", True)
        reply = await self._call("Query", map(self._query_item, asked), options)
        with reading_reply(reply, "QueryResponse") as body:
            status, time_stamp = Status.read(body), _time_stamp(body)
            if not status.has_code("Partial"):
                _check(status, "Query")
            found = self._data_by_item(body, len(asked))
            results = [_data(x, item, time_stamp) for x, item in zip(found, asked, strict=True)]
        if status.has_code("Partial"):
            answered = (None if x is None else y for x, y in zip(found, results, strict=True))
            raise PartlyDeclined(status, list(answered))
        return results

    async def pages(self, item: QueryItem, **options: Any) -> AsyncIterator[Data]:
        """Ask for `item.count` elements at a time, until none remain."""
        for _ in range(_MOST_PAGES):
            [page] = await self.query(item, **options)
            yield page
            if not page.remaining or (page.remaining < 0 and not page.elements):
                return
            if page.next_offset <= (item.offset or 0):
                break
            item = replace(item, offset=page.next_offset)
        raise UnexpectedReply("the service's pages do not come to an end")

    async def create(self, *objects: Element, **options: Any) -> datetime | None:
        """Add children to the root. Like `modify`, it returns the service's time stamp."""
        items = (
            self._namespace.element("CreateItem", self._new_data(each), objectType=local_name(each))
            for each in objects
        )
        return await self._change("Create", items, options)

    async def modify(self, *items: ModifyItem, **options: Any) -> datetime | None:
        """Apply all of the items or none, and return the service's time stamp."""
        elements = (
            self._namespace.element(
                "ModifyItem",
                self._namespace.element("Select", each.select),
                self._new_data(each.new),
                overrideAllowed="true" if each.override else None,
                notChangedSince=_time(each.not_changed_since),
            )
            for each in items
        )
        return await self._change("Modify", elements, options)

    async def delete(self, *items: str | DeleteItem, **options: Any) -> None:
        """Remove what each Select path or `DeleteItem` finds, for all of them or for none."""
        elements = (
            self._namespace.element(
                "DeleteItem",
                self._namespace.element("Select", each.select),
                notChangedSince=_time(each.not_changed_since),
            )
            for each in (DeleteItem(x) if isinstance(x, str) else x for x in items)
        )
        await self._change("Delete", elements, options)

    def _query_item(self, item: QueryItem) -> Element:
        return self._namespace.element(
            "QueryItem",
            self._namespace.element("Select", item.select),
            changedSince=_time(item.changed_since),
            count=None if item.count is None else str(item.count),
            offset=None if item.offset is None else str(item.offset),
            includeCommonAttributes="true" if item.with_times else None,
        )

    def _new_data(self, new: Element | Sequence[Element]) -> Element | None:
        copies = [verbatim(each) for each in ([new] if isinstance(new, Element) else new)]
        return self._namespace.element("NewData", *copies) if copies else None

    def _data_by_item(self, body: Element, count: int) -> list[Element | None]:
        found: dict[str, Element | None] = {str(place + 1): None for place in range(count)}
        for data in children(body, self._namespace.tag("Data")):
            ref = _attribute(data, "itemIDRef") or ("1" if count == 1 else "")
            if ref not in found or found[ref] is not None:
                raise XmlError("each Data must answer an item of its own")
            found[ref] = data
        return list(found.values())

    async def _change(
        self, name: str, items: Iterable[Element], options: dict[str, Any]
    ) -> datetime | None:
        with reading_reply(await self._call(name, items, options), f"{name}Response") as body:
            _check(Status.read(body), name)
            return _time_stamp(body)

    async def _call(self, name: str, items: Iterable[Element], options: dict[str, Any]) -> Reply:
        body = self._namespace.element(name, *items)
        for number, item in enumerate(body, 1):
            item.set("itemID", str(number))
        action = action_of(self._namespace, name)
        return await self._client.call(self._endpoint, action, body, **options)


def _check(status: Status, name: str) -> None:
    if not status.has_code("OK"):
        raise Declined(f"the {name} failed", status.codes, _comment(status))


def _comment(status: Status) -> str | None:
    for each in status.nested:
        if each.comment:
            return f"item {each.ref}: {each.comment}" if each.ref else each.comment
    return status.comment


def _data(data: Element | None, item: QueryItem, time_stamp: datetime | None) -> Data:
    if data is None:
        return Data(time_stamp=time_stamp)
    return Data(
        elements=tuple(children(data)),
        time_stamp=time_stamp,
        is_complete=item.changed_since is None or _attribute(data, "changeFormat") == "All",
        remaining=-1 if data.get("remaining", "").startswith("-") else _count(data, "remaining"),
        next_offset=_count(data, "nextOffset"),
    )


def _count(data: Element, name: str) -> int:
    return whole_number(data, name) if name in data.attrib else 0


def _attribute(element: Element, name: str) -> str | None:
    """Peers differ on its namespace."""
    return next((value for key, value in element.items() if local_name(key) == name), None)


def _time_stamp(body: Element) -> datetime | None:
    text = body.get("timeStamp")
    return None if text is None else parse_time(text)


def _time(moment: datetime | None) -> str | None:
    return None if moment is None else format_time(moment)
