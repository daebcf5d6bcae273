"""Finds out who sent a request, from whichever credential it has."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

import anyio
from aiohttp import hdrs, web

from wsf import Channel, Provider, XmlError
from wsf_bindings.http.aiohttp_request import AiohttpRequest
from wsf_bindings.http.channel import channel_of
from wsf_services.authority import AuthorityClient
from wsf_services.enforcement.browsers import SESSION_COOKIE
from wsf_services.enforcement.cache import Cache
from wsf_services.enforcement.credentials import SCHEME, Credentials
from wsf_services.enforcement.sessions import Sessions, visitor_in
from wsf_services.enforcement.visitors import Refused, Visitor


class Known(NamedTuple):
    visitor: Visitor
    credential: Hashable
    """What decisions about this visitor are cached under."""
    session: str | None = None
    """Its key in the store, if the credential is a session."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Identifier:
    provider: Provider
    credentials: Credentials
    sessions: Sessions | None
    certificates_to: AuthorityClient | None
    assertions_from: str | None
    recheck_after: timedelta
    timeout: float
    _visitors: Cache[Visitor] = field(default_factory=Cache, init=False)

    async def identify(self, request: web.Request, now: datetime) -> Known | None:
        """A credential that fails refuses the request. Only an ended session gives way."""
        if self.assertions_from is not None:
            header = request.headers.get(hdrs.AUTHORIZATION, "")
            if header[: len(SCHEME)].upper() == SCHEME:
                visitor, assertion_id = await self.credentials.of_assertion(
                    header, self.assertions_from, self.secure_channel(request), now
                )
                return Known(visitor, ("assertion", assertion_id))
        if self.sessions is not None and (cookie := SESSION_COOKIE.read(request)) is not None:
            key = self.sessions.key(cookie)
            # Asked of the store every time, so that a logout on another worker counts at once.
            stored = await self.sessions.record(key)
            if stored and (owner := self._visitors.get(key, now) or self._owner(key, stored, now)):
                return Known(owner, key, session=key)
        if self.certificates_to is not None:
            return await self._by_certificate(request, self.certificates_to, now)
        return None

    def secure_channel(self, request: web.Request) -> Channel:
        channel = self._channel(request)
        if not channel.tls:
            raise Refused("its credential came without TLS; behind a proxy, set `proxies`")
        return channel

    def _owner(self, key: str, stored: bytes, now: datetime) -> Visitor | None:
        visitor = visitor_in(stored)
        if visitor is None or now >= visitor.until:
            return None
        self._visitors.put(key, visitor, visitor.until)
        return visitor

    async def _by_certificate(
        self, request: web.Request, authority: AuthorityClient, now: datetime
    ) -> Known | None:
        certificate = self._channel(request).client_certificate
        if certificate is None:
            return None
        visitor = self._visitors.get(certificate, now)
        if visitor is None:
            with anyio.fail_after(self.timeout):
                visitor = await self.credentials.of_certificate(certificate, authority, now)
            self._visitors.put(certificate, visitor, min(visitor.until, now + self.recheck_after))
        # With `until`, so that no decision is reused once the authority has been asked again.
        return Known(visitor, (certificate, visitor.until))

    def _channel(self, request: web.Request) -> Channel:
        try:
            return channel_of(AiohttpRequest(request), self.provider, self.provider.url)
        except XmlError as error:
            raise Refused(str(error)) from error
