"""Sessions live in the store, and a cookie only names one. So a logout ends it for every worker."""

import json
import re
import secrets
from datetime import UTC, datetime

from aiohttp import hdrs, web

from wsf import Provider
from wsf.toolkit import store_key
from wsf_services.enforcement.visitors import Visitor

_SPACE = "guard-sessions"
_FORMAT = 1


class Cookie:
    """Holds a random value. The prefix makes browsers refuse it from any other host."""

    def __init__(self, name: str) -> None:
        self._name = f"__Host-{name}"
        # Several times quicker than parsing every cookie that the browser sent.
        self._pattern = re.compile(rf"(?:^|; ?){self._name}=([0-9a-f]{{64}})(?:;|$)")

    def read(self, request: web.Request) -> str | None:
        for field in request.headers.getall(hdrs.COOKIE, ()):
            if found := self._pattern.search(field):
                return found[1]
        return None

    def write(self, response: web.Response, value: str) -> None:
        # Lax, not Strict: the browser arrives from the authority's site.
        response.set_cookie(self._name, value, secure=True, httponly=True, samesite="Lax")

    def clear(self, response: web.Response) -> None:
        response.del_cookie(self._name, secure=True, httponly=True, samesite="Lax")


def new_cookie_value() -> str:
    return secrets.token_hex(32)


class Sessions:
    """`realm` keeps apart the sessions of guards that share a store."""

    def __init__(self, provider: Provider, realm: str) -> None:
        self._provider = provider
        self._realm = realm

    def key(self, cookie: str) -> str:
        return store_key(self._realm, cookie)

    async def begin(self, visitor: Visitor, now: datetime) -> str:
        cookie = new_cookie_value()
        record = {
            "format": _FORMAT,
            "name": visitor.name,
            "until": visitor.until.timestamp(),
            "attributes": dict(visitor.attributes),
        }
        data = json.dumps(record).encode()
        await self._provider.store.add(_SPACE, self.key(cookie), data, visitor.until - now)
        return cookie

    async def record(self, key: str) -> bytes | None:
        return await self._provider.store.get(_SPACE, key)

    async def end(self, cookie: str) -> None:
        await self._provider.store.take(_SPACE, self.key(cookie))


def visitor_in(record: bytes) -> Visitor | None:
    """None for a record from a later release: its owner logs in again."""
    fields = json.loads(record)
    if fields["format"] != _FORMAT:
        return None
    return Visitor(
        name=fields["name"],
        until=datetime.fromtimestamp(fields["until"], UTC),
        attributes={name: tuple(values) for name, values in fields["attributes"].items()},
    )
