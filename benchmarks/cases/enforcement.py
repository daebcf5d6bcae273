"""A route that does next to nothing, with and without a guard whose decision is cached."""

import hashlib
from datetime import timedelta
from pathlib import Path

import aiohttp
from aiohttp import web

from benchmarks.case import PATH, Bench, BenchmarkFailed, Case, Figure, Take
from benchmarks.cases.echo import RATE
from benchmarks.load import Message, Route, rate_of
from benchmarks.server import Site, start_server
from wsf import Provider, Proxies
from wsf.clock import system_clock
from wsf_services.enforcement import Guard
from wsf_services.policy import Policy, Rule
from wsf_services.tickets import Ticket, TicketKey, TicketKeys

_SITE = "https://store.example.test"
_GREETING = b"the route was reached"
_COOKIE = "__Host-wsf-session"
_REQUESTS = 8000


def _keys(folder: Path) -> TicketKeys:
    secret = hashlib.sha256((folder / "wsp/signing.key").read_bytes()).digest()
    return TicketKeys(TicketKey(b"1", secret), authority_ip="10.20.1.123")


async def app(site: Site, guarded: bool) -> web.Application:
    async def greet(request: web.Request) -> web.Response:
        return web.Response(body=_GREETING)

    provider = Provider(_SITE, url=_SITE, proxies=Proxies(["127.0.0.1"]))
    policy = Policy([Rule(_SITE + PATH, permit="RW", name="alice")])
    guard = Guard(provider, policy, tickets=_keys(site.folder))
    application = web.Application(middlewares=[guard.middleware] if guarded else [])
    application.router.add_route("*", PATH, greet)
    return application


async def _log_in(folder: Path, url: str) -> str:
    ticket = Ticket(account="alice", expires=system_clock() + timedelta(minutes=2))
    query = {"ticket": _keys(folder).seal(ticket, audience=_SITE)}
    async with aiohttp.ClientSession(headers={"X-Forwarded-Proto": "https"}) as session:
        async with session.post(url) as stranger:
            if stranger.status != 403:
                raise BenchmarkFailed(f"with no session the route answers {stranger.status}")
        async with session.get(url, params=query, allow_redirects=False) as login:
            return login.cookies[_COOKIE].value


def _case(name: str, title: str, *, guarded: bool) -> Case:
    async def start(bench: Bench) -> Take:
        server = await start_server(bench, app, guarded=guarded)
        cookie = await _log_in(bench.folder, server.url) if guarded else "0" * 64
        headers = (("Cookie", f"{_COOKIE}={cookie}"), ("Origin", _SITE))

        async def new_message() -> Message:
            return Message(b"", "", (_GREETING,), headers)

        return rate_of(name, bench, Route(server.url), new_message, _REQUESTS)

    return Case(name, (Figure(name, title, RATE),), start)


CASES = (
    _case("unprotected", "An aiohttp route that does nothing", guarded=False),
    _case("protected", "The same behind a guard, decision cached", guarded=True),
)
