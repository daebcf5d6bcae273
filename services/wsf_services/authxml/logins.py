"""A domain's sessions, in the store."""

import hmac
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Self

from wsf.toolkit import reparse
from wsf_services.authxml import revisions
from wsf_services.authxml.entities import Session, Status
from wsf_services.authxml.party import Party
from wsf_services.authxml.reading import read_session
from wsf_services.authxml.revisions import Revision
from wsf_services.authxml.writing import as_text, write_session

_ALIASES = "authxml-aliases"
_LONGEST_RESOURCE = 2048
_FREE_TOUCHES = 32
_TOUCHES_PER_IDLE_TIMEOUT = 60
_AFTERLIFE = timedelta(hours=1)
"""How long past the longest session we can still tell a realm how it ended."""


@dataclass(frozen=True, slots=True)
class Login:
    session: Session
    """Its `id` is the key in the store, which never holds the ID that the user presents."""
    realms: Mapping[str, str] = field(default_factory=dict, repr=False)
    """Those to tell of its end, with the ID that each knows it by."""
    touched_in: str | None = None
    """The realm of the latest touch."""
    touches: int = 0
    mark: str | None = field(default=None, repr=False)
    """The principal's login mark when the session began."""

    @property
    def started(self) -> datetime:
        return self.session.authentications[0].time

    @property
    def last_seen(self) -> datetime:
        return self.session.touch_time or self.started

    def touched(self, time: datetime, resource: str | None, realm: str | None) -> Self:
        # A partner may count in whole seconds.
        if self.session.has_ended or time < self.last_seen.replace(microsecond=0):
            return self
        kept = resource and as_text(resource[:_LONGEST_RESOURCE])
        session = replace(self.session, touch_time=max(time, self.last_seen), touch_resource=kept)
        return replace(self, session=session, touched_in=realm, touches=self.touches + 1)

    def ended(self, status: Status) -> Self:
        if self.session.has_ended:
            return self
        return replace(self, session=replace(self.session, status=status))

    def shared(self, realm: str, alias: str) -> Self:
        if self.session.has_ended:
            return self
        return replace(self, realms={**self.realms, realm: alias})

    def without(self, *realms: str) -> Self:
        return replace(self, realms={x: y for x, y in self.realms.items() if x not in realms})


class Logins:
    def __init__(self, party: Party, idle_timeout: timedelta, lifetime: timedelta) -> None:
        self._party = party
        self._provider = party.provider
        self._idle_timeout = idle_timeout
        self._lifetime = lifetime

    def key(self, session_id: str) -> str:
        return self._party.key("session", session_id)

    def deadline(self, login: Login) -> datetime:
        return min(login.last_seen + self._idle_timeout, login.started + self._lifetime)

    async def add(self, session: Session, mark: str | None) -> None:
        await self._append(Login(replace(session, id=self.key(session.id)), mark=mark), 1)

    async def find(self, key: str) -> Login | None:
        return await self.update(key, lambda login: login)

    async def update(self, key: str, change: Callable[[Login], Login]) -> Login | None:
        """Atomic. A timeout is written down by whoever first sees it, so no touch can undo it."""
        while (revision := await revisions.latest(self._provider.store, key)) is not None:
            before = login = _decoded(revision.value)
            if self._time_left(login) <= timedelta():
                break
            if self._provider.clock() >= self.deadline(login):
                login = login.ended(Status.TIMEOUT)
            login = change(login)
            if login == before or await self._append(login, revision.number + 1):
                return login
        return None

    async def touch(
        self, key: str, time: datetime, resource: str | None, realm: str | None = None
    ) -> None:
        """Each touch stays in the store, so a busy session has only some of them recorded."""
        interval = self._idle_timeout / _TOUCHES_PER_IDLE_TIMEOUT

        def change(login: Login) -> Login:
            is_due = login.touches < _FREE_TOUCHES or time - login.last_seen >= interval
            return login.touched(time, resource, realm) if is_due else login

        await self.update(key, change)

    async def alias(self, login: Login, session_id: str, realm: str) -> str:
        """The realm's own ID for the session, so that it cannot pass for the user elsewhere."""
        alias = hmac.new(session_id.encode(), realm.encode(), "sha256").hexdigest()[:40]
        key, value = self._party.key(realm, alias), login.session.id.encode()
        await self._provider.store.add(_ALIASES, key, value, self._time_left(login))
        return alias

    async def known_as(self, realm: str, session: Session) -> Login | None:
        key = await self._provider.store.get(_ALIASES, self._party.key(realm, session.id))
        login = await self.find(key.decode()) if key else None
        is_theirs = login and login.session.principal.identity == session.principal.identity
        return login if is_theirs else None

    async def _append(self, login: Login, number: int) -> bool:
        # The margin keeps a slow writer from finding a revision's number free again.
        lifetime = self._time_left(login) + timedelta(minutes=1)
        revision = Revision(number, _encoded(login))
        return await revisions.append(self._provider.store, login.session.id, revision, lifetime)

    def _time_left(self, login: Login) -> timedelta:
        return login.started + self._lifetime + _AFTERLIFE - self._provider.clock()


def _encoded(login: Login) -> bytes:
    session = write_session(login.session).decode()
    fields = [session, dict(login.realms), login.touched_in, login.touches, login.mark]
    return json.dumps(fields).encode()


def _decoded(value: bytes) -> Login:
    session, *fields = json.loads(value)  # earlier releases wrote no mark
    return Login(read_session(reparse(session.encode())), *fields)
