"""The authority of a security domain: it knows principals, and keeps their sessions."""

import asyncio
import secrets
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import asynccontextmanager
from dataclasses import replace
from datetime import timedelta

from wsf import ConfigError, Provider, WsfError
from wsf_services.authxml import messages
from wsf_services.authxml.agreement import Agreement
from wsf_services.authxml.authority import Authority
from wsf_services.authxml.disclosure import Disclosure
from wsf_services.authxml.endings import Endings
from wsf_services.authxml.entities import (
    Authentication,
    AuthenticationType,
    Extension,
    Principal,
    Session,
    Status,
)
from wsf_services.authxml.logins import Login, Logins
from wsf_services.authxml.messages import Unacceptable
from wsf_services.authxml.party import ExtensionHandlers, Party
from wsf_services.authxml.receiving import Handlers
from wsf_services.authxml.writing import as_text
from wsf_services.directory import Directory
from wsf_services.directory.logins import login_mark, still_logged_in


class NoSession(WsfError):
    """The session has ended or never was, or its principal is not in the directory."""


class DomainAuthority(Authority):
    """The AuthXML authority of a domain, which shares its users' login sessions with `realms`.

    A session ends after `idle_timeout` with no activity, or after `session_lifetime`. `extensions`
    has a handler for each type that we understand. A realm has `timeout` seconds to answer.
    """

    def __init__(
        self,
        provider: Provider,
        name: str,
        directory: Directory,
        *,
        realms: Mapping[str, Agreement],
        extensions: ExtensionHandlers | None = None,
        idle_timeout: timedelta = timedelta(minutes=30),
        session_lifetime: timedelta = timedelta(hours=8),
        timeout: float = 10,
    ) -> None:
        party = Party(provider, name, dict(realms), dict(extensions or {}), is_realm=False)
        handlers: Handlers = {
            messages.SessionRequest: self._on_session_request,
            messages.PrincipalRequest: self._on_principal_request,
            messages.SessionNotification: self._on_notification,
        }
        super().__init__(party, handlers, timeout)
        self._directory = directory
        self._disclosure = Disclosure(party, directory)
        self._logins = Logins(party, idle_timeout, session_lifetime)
        self._endings = Endings(party, self._logins, self._sender)
        # A realm that waits for our answer must not wait as long as we would for another realm.
        self._patience = timeout / 2

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async with super().running():
            # Not a task group: aiohttp may start and stop an application in different tasks.
            sweeper = asyncio.create_task(self._endings.keep_sweeping())
            try:
                yield
            finally:
                sweeper.cancel()
                await asyncio.wait([sweeper])

    async def start_session(
        self, name: str, *, method: str = "password", extensions: Iterable[Extension] = ()
    ) -> Session:
        """Begin a session, once you have authenticated `name`. Its `id` is the user's secret."""
        if method not in tuple(AuthenticationType):
            raise ConfigError(f"method: choose from {', '.join(AuthenticationType)}")
        if await self._directory.principal(name) is None:
            raise NoSession("the principal is not in the directory")
        session = Session(
            secrets.token_hex(20),
            Principal(name, self.name),
            status=Status.ACTIVE,
            authentications=(Authentication(AuthenticationType(method), self.provider.clock()),),
            extensions=tuple(extensions),
        )
        await self._logins.add(session, await login_mark(self._directory, name))
        return session

    async def session(self, session_id: str) -> Session | None:
        """Return the session while it is active, and otherwise None."""
        login = await self._checked(await self._logins.find(self._logins.key(session_id)))
        if login is None or login.session.has_ended:
            return None
        return replace(login.session, id=session_id)

    async def touch(self, session_id: str, resource: str | None = None) -> None:
        """Note activity at the domain's own pages, which keeps the session from timing out."""
        await self._logins.touch(self._logins.key(session_id), self.provider.clock(), resource)

    async def logout(self, session_id: str) -> tuple[str, ...]:
        """End a session, and tell every realm that was given it.

        Returns the realms that could not be told yet. They are tried again each minute.
        """
        return await self._endings.end(self._logins.key(session_id), Status.LOGOUT)

    async def session_for(self, session_id: str, realm: str) -> Session:
        """Return the session as `realm` knows it. Its `id` is what that realm pulls it by."""
        can_be_told = self._party.agreement(realm).address is not None
        login = await self._checked(await self._logins.find(self._logins.key(session_id)))
        if login is None or login.session.has_ended:
            raise NoSession("the session is not active")
        alias = await self._logins.alias(login, session_id, realm)
        if can_be_told and realm not in login.realms:
            if not login.realms:
                await self._endings.watch(login)
            login = await self._logins.update(login.session.id, lambda x: x.shared(realm, alias))
        session = await self._disclosure.session(realm, login, alias)
        if session is None or session.has_ended:
            raise NoSession("the session is not active, or its principal has left the directory")
        return session

    async def request_access(
        self,
        session_id: str,
        realm: str,
        resource: str | None = None,
        *,
        mapped_principal: Principal | None = None,
        extensions: Iterable[Extension] = (),
    ) -> messages.AccessResponse:
        """Push the session to `realm`. Raises `NoSession` or a `CallError`."""
        request = messages.AccessRequest(
            session=await self.session_for(session_id, realm),
            heading=self._party.heading_to(realm),
            realm=realm,
            resource=resource and as_text(resource),
            mapped_principal=mapped_principal,
            extensions=tuple(extensions),
        )
        return await self._sender.ask(request, messages.AccessResponse)

    async def _on_session_request(self, request: messages.SessionRequest) -> messages.Response:
        realm = request.heading.origin
        login = await self._checked(await self._logins.known_as(realm, request.session))
        session = await self._disclosure.session(realm, login, request.session.id)
        if session is None:
            raise Unacceptable("there is no such session")
        await self._party.handle_extensions(request)
        return self._party.answer(request.heading, messages.SessionResponse, True, session=session)

    async def _on_principal_request(self, request: messages.PrincipalRequest) -> messages.Response:
        realm = request.heading.origin
        await self._party.handle_extensions(request)
        principal = await self._disclosure.principal(realm, request.principal)
        if principal is None:
            raise Unacceptable("there is no such principal")
        return self._party.answer(
            request.heading, messages.PrincipalResponse, True, principal=principal
        )

    async def _on_notification(self, notification: messages.SessionNotification) -> None:
        """A realm may pass on the user's logout, but only we decide on a timeout."""
        told, realm = notification.session, notification.heading.origin
        login = await self._checked(await self._logins.known_as(realm, told))
        if login is None:
            return
        await self._party.handle_extensions(notification)
        key = login.session.id
        if told.status is Status.LOGOUT:
            await self._endings.end(key, Status.LOGOUT, realm, patience=self._patience)
        elif not told.has_ended and (told.touch_time or told.touch_resource):
            time = min(told.touch_time or notification.heading.time, self.provider.clock())
            await self._logins.touch(key, time, told.touch_resource, realm)

    async def _checked(self, login: Login | None) -> Login | None:
        """Cancels the session of a principal that is gone, or has new credentials."""
        if login is None or login.session.has_ended:
            return login
        if await still_logged_in(self._directory, login.session.principal.id, login.mark):
            return login
        await self._endings.end(login.session.id, Status.TIMEOUT, patience=self._patience)
        return login.ended(Status.TIMEOUT)
