"""A route that does next to nothing, with and without a guard whose decision is cached."""

import hashlib
from datetime import timedelta
from pathlib import Path

import aiohttp
from aiohttp import web

from benchmarks.case import PATH, BenchmarkFailed, Case, Message, Target
from wsf import Provider, Proxies
from wsf.clock import system_clock
from wsf_services.enforcement import Guard
from wsf_services.policy import Policy, Rule
from wsf_services.tickets import Ticket, TicketKey, TicketKeys

_SITE = "https://store.example.test"
_GREETING = b"the route was reached"
_REQUESTS = 20_000


def _keys(folder: Path) -> TicketKeys:
    secret = hashlib.sha256((folder / "wsp/signing.key").read_bytes()).digest()
    return TicketKeys(TicketKey(b"1", secret), authority="10.20.1.123")


def _app(*middlewares) -> web.Application:
    async def greet(request: web.Request) -> web.Response:
        return web.Response(body=_GREETING)

    app = web.Application(middlewares=middlewares)
    app.router.add_route("*", PATH, greet)
    return app


def _protected_app(folder: Path) -> web.Application:
    provider = Provider(_SITE, url=_SITE, proxies=Proxies(["127.0.0.1"]))
    policy = Policy([Rule(_SITE + PATH, permit="RW", name="alice")])
    return _app(Guard(provider, policy, tickets=_keys(folder)).middleware)


def _messages(cookie: str, count: int) -> list[Message]:
    headers = (("Cookie", f"__Host-wsf-session={cookie}"), ("Origin", _SITE))
    return [Message(b"", "", (_GREETING,), headers=headers)] * count


async def _open_messages(folder: Path, url: str, count: int) -> list[Message]:
    return _messages("0" * 64, count)


async def _protected_messages(folder: Path, url: str, count: int) -> list[Message]:
    ticket = Ticket(account="alice", expires=system_clock() + timedelta(minutes=2))
    query = {"ticket": _keys(folder).seal(ticket, audience=_SITE)}
    async with aiohttp.ClientSession(headers={"X-Forwarded-Proto": "https"}) as session:
        async with session.post(url) as stranger:
            if stranger.status != 403:
                raise BenchmarkFailed(f"with no session the route answers {stranger.status}")
        async with session.get(url, params=query, allow_redirects=False) as login:
            return _messages(login.cookies["__Host-wsf-session"].value, count)


CASES = (
    Case(
        name="unprotected",
        title="aiohttp route",
        app=lambda folder: _app(),
        messages=_open_messages,
        requests=_REQUESTS,
    ),
    Case(
        name="protected",
        title="aiohttp route behind a guard",
        app=_protected_app,
        messages=_protected_messages,
        requests=_REQUESTS,
    ),
)
TARGETS = (Target("protected", "unprotected", 0.7),)
