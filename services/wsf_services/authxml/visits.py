"""A realm's own sessions, each a proxy for one in a domain."""

import json
import secrets
from dataclasses import dataclass, field
from datetime import timedelta

from wsf.toolkit import reparse
from wsf_services.authxml.entities import Principal, Session
from wsf_services.authxml.messages import Unacceptable
from wsf_services.authxml.party import Party, space_of
from wsf_services.authxml.reading import read_principal, read_session
from wsf_services.authxml.writing import write_principal, write_session

_VISITS = "authxml-visits"
_TOKENS = "authxml-tokens"
_ENDED = "authxml-ended"
_MOST_BYTES = 128 * 1024
_TOKEN_LIFETIME = timedelta(minutes=2)
# The record of a session's end must outlive every token and visit that came before it.
_MARGIN = _TOKEN_LIFETIME + timedelta(minutes=1)


@dataclass(frozen=True, slots=True)
class Visit:
    """A user's stay at a realm, which rests on her session at a domain."""

    id: str = field(repr=False)
    """The user's secret in this realm, for a cookie. The domain never learns it."""
    session: Session
    """The session, as the domain described it when the visit began."""
    resource: str | None = None
    """What the domain asked for her to reach, if the visit began with a push."""
    mapped_principal: Principal | None = None
    """Who the domain says that she is at this realm, if it may say so."""


class Visits:
    def __init__(self, party: Party, lifetime: timedelta) -> None:
        self._party = party
        self._provider = party.provider
        self._lifetime = lifetime

    async def begin(self, session: Session) -> Visit | None:
        return await self._begin(_encoded(session, None, None))

    async def offer(self, session: Session, resource: str | None, mapped: Principal | None) -> str:
        """Return a token that begins the visit, once."""
        token, value = secrets.token_hex(20), _encoded(session, resource, mapped)
        await self._provider.store.add(_TOKENS, self._party.key(token), value, _TOKEN_LIFETIME)
        return token

    async def redeem(self, token: str) -> Visit | None:
        value = await self._provider.store.take(_TOKENS, self._party.key(token))
        return None if value is None else await self._begin(value)

    async def find(self, visit_id: str) -> Visit | None:
        value = await self._provider.store.get(_VISITS, self._party.key(visit_id))
        return None if value is None else await self._if_live(visit_id, value)

    async def end(self, session: Session) -> None:
        """Also for a session that we do not know: its end may overtake the news of its start."""
        key = self._party.key(*session.identity)
        space = space_of(_ENDED, session.principal.domain)
        await self._provider.store.add(space, key, b"", self._lifetime + _MARGIN)

    async def has_ended(self, session: Session) -> bool:
        key = self._party.key(*session.identity)
        for space in (space_of(_ENDED, session.principal.domain), _ENDED):
            if session.has_ended or await self._provider.store.get(space, key) is not None:
                return True
        return False

    async def _begin(self, value: bytes) -> Visit | None:
        visit = await self._if_live(secrets.token_hex(20), value)
        if visit is not None:
            key = self._party.key(visit.id)
            await self._provider.store.add(_VISITS, key, value, self._lifetime)
        return visit

    async def _if_live(self, visit_id: str, value: bytes) -> Visit | None:
        written, resource, mapped = json.loads(value)
        session = read_session(reparse(written.encode()))
        if not self._party.trusts(session.principal.domain) or await self.has_ended(session):
            return None
        return Visit(
            visit_id, session, resource, mapped and read_principal(reparse(mapped.encode()))
        )


def _encoded(session: Session, resource: str | None, mapped: Principal | None) -> bytes:
    written = write_principal(mapped).decode() if mapped else None
    value = json.dumps([write_session(session).decode(), resource, written]).encode()
    if len(value) > _MOST_BYTES:
        raise Unacceptable(f"the session would take over {_MOST_BYTES} bytes to keep")
    return value
