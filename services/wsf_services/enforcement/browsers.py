"""Sends a browser to log in, takes its ticket when it comes back, and logs it out."""

import hmac
from dataclasses import dataclass
from datetime import datetime

from aiohttp import web

from wsf.toolkit import store_key
from wsf_services.enforcement.credentials import Credentials
from wsf_services.enforcement.responses import redirect
from wsf_services.enforcement.sessions import Cookie, Sessions, new_cookie_value
from wsf_services.enforcement.visitors import Refused
from wsf_services.tickets import TicketKeys
from wsf_services.tickets.urls import (
    TICKET,
    as_location,
    url_with,
    with_parameter,
    without_parameters,
)

SESSION_COOKIE = Cookie("wsf-session")
_LOGIN_COOKIE = Cookie("wsf-login")
_STATE = "wsf_state"


@dataclass(frozen=True, slots=True, kw_only=True)
class Browsers:
    """Every redirect starts with `base` or `login_url`, and never with the request's Host."""

    base: str
    login_url: str | None
    keys: TicketKeys
    credentials: Credentials
    sessions: Sessions

    def send_to_login(self, request: web.Request, login_url: str) -> web.Response:
        secret = _LOGIN_COOKIE.read(request) or new_cookie_value()
        query = with_parameter(request.rel_url.raw_query_string, _STATE, store_key(secret))
        response = redirect(url_with(login_url, "target", self._own_url(request, query)))
        _LOGIN_COOKIE.write(response, secret)
        return response

    async def redeem(self, request: web.Request, now: datetime) -> web.Response:
        query = without_parameters(request.rel_url.raw_query_string, TICKET, _STATE)
        response = redirect(self._own_url(request, query))
        # Otherwise anyone could log a victim in as themselves, with a link.
        if self.login_url is not None:
            if _STATE not in request.query:
                return response
            secret, state = _LOGIN_COOKIE.read(request), request.query[_STATE]
            if secret is None or not (
                state.isascii() and hmac.compare_digest(store_key(secret), state)
            ):
                raise Refused("the ticket is for a login that this browser did not begin")
        ticket, *more = request.query.getall(TICKET)
        if more:
            raise Refused("the URL has more than one ticket")
        visitor = await self.credentials.of_ticket(ticket, self.keys, now)
        await self._end_session(request)
        SESSION_COOKIE.write(response, await self.sessions.begin(visitor, now))
        return response

    async def log_out(self, request: web.Request) -> web.Response:
        await self._end_session(request)
        response = redirect(f"{self.base}/")
        SESSION_COOKIE.clear(response)
        _LOGIN_COOKIE.clear(response)
        return response

    async def _end_session(self, request: web.Request) -> None:
        if (cookie := SESSION_COOKIE.read(request)) is not None:
            await self.sessions.end(cookie)

    def _own_url(self, request: web.Request, query: str) -> str:
        return as_location(f"{self.base}{request.rel_url.raw_path}{'?' if query else ''}{query}")
