"""Questions that wait for a browser, and answers that wait for the repeated request.

All of it is in the provider's store, so each step may reach another worker.
"""

import json
import secrets
from dataclasses import asdict, dataclass, field
from datetime import timedelta
from functools import cached_property

from wsf import Provider
from wsf.toolkit import reparse, serialize, store_key
from wsf_services.interaction.inquiries import Inquiry
from wsf_services.interaction.markup import read_inquiry, write_inquiry
from wsf_services.interaction.people import Person
from wsf_services.interaction.places import Places

_SPACE = "interaction"
_FORMAT = 1
_TIME_TO_RETURN = timedelta(minutes=5)


@dataclass(frozen=True, kw_only=True)
class Pending:
    id: str
    """In the page's URL, so the caller knows it."""
    secret: str = field(repr=False)
    """In the form, so only a browser that has logged in knows it."""
    fingerprint: str
    caller: str
    name: str = field(repr=False)
    issuer: str | None
    xml: str = field(repr=False)
    deadline: float
    places: list[str]

    @property
    def person(self) -> Person:
        return Person(self.name, self.issuer)

    @cached_property
    def inquiry(self) -> Inquiry:
        return read_inquiry(reparse(self.xml.encode()))


@dataclass(frozen=True)
class Answered:
    texts: dict[str, str] | None = field(repr=False)
    """None if she cancelled."""


class Questions:
    """`realm` keeps apart the questions of pages that share a store."""

    def __init__(self, provider: Provider, realm: str, places: Places) -> None:
        self._provider = provider
        self._realm = realm
        self._places = places

    async def open(
        self, fingerprint: str, caller: str, person: Person, inquiry: Inquiry, seconds: float
    ) -> Pending:
        # It is kept past its deadline, so that a late caller can be told of the time-out.
        store, kept = self._provider.store, timedelta(seconds=seconds) + _TIME_TO_RETURN
        pending = Pending(
            id=secrets.token_hex(16),
            secret=secrets.token_hex(32),
            fingerprint=fingerprint,
            caller=caller,
            name=person.name,
            issuer=person.issuer,
            xml=serialize(write_inquiry(inquiry, in_schema_order=False)).decode(),
            deadline=self._provider.clock().timestamp() + seconds,
            places=await self._places.take(caller, person, kept),
        )
        await store.add(_SPACE, self._key("question", pending.id), _encoded(pending), kept)
        await store.add(_SPACE, self._key("id", fingerprint), pending.id.encode(), kept)
        return pending

    async def with_id(self, question_id: str) -> Pending | None:
        data = await self._provider.store.get(_SPACE, self._key("question", question_id))
        return None if data is None else Pending(**json.loads(data))

    async def for_request(self, fingerprint: str) -> Pending | None:
        found = await self._provider.store.get(_SPACE, self._key("id", fingerprint))
        return None if found is None else await self.with_id(found.decode())

    def is_late(self, pending: Pending) -> bool:
        return self._provider.clock().timestamp() >= pending.deadline

    async def close(self, pending: Pending) -> bool:
        """Of many who try, one gets True."""
        if await self._provider.store.take(_SPACE, self._key("question", pending.id)) is None:
            return False
        await self._provider.store.take(_SPACE, self._key("id", pending.fingerprint))
        await self._places.free(pending.places)
        return True

    async def answer(self, pending: Pending, answered: Answered) -> bool:
        """False if the question has been answered already."""
        if not await self.close(pending):
            return False
        store, key = self._provider.store, self._key("answer", pending.fingerprint)
        await store.take(_SPACE, key)  # if she was asked twice at once, her last word counts
        return await store.add(_SPACE, key, _encoded(answered), _TIME_TO_RETURN)

    async def take_answer(self, fingerprint: str) -> Answered | None:
        data = await self._provider.store.take(_SPACE, self._key("answer", fingerprint))
        return None if data is None else Answered(**json.loads(data))

    def _key(self, kind: str, name: str) -> str:
        """With the format in it, a worker of another release sees no record, and asks again."""
        return store_key(str(_FORMAT), self._provider.id, self._realm, kind, name)


def _encoded(record: Pending | Answered) -> bytes:
    return json.dumps(asdict(record)).encode()
