"""A login page at an exchange, and a store in another domain that lets the exchange's members in.

With no argument it walks through login and logout by itself. With `--serve` it waits for a browser.
"""

import asyncio
import secrets
import socket
import ssl
import sys
import tempfile
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from html import escape
from pathlib import Path
from typing import NamedTuple

import aiohttp
from aiohttp import web

from wsf import Client, Partner, Provider, new_key_pair, server_ssl_context
from wsf_bindings import connect
from wsf_services.authority import Authority, AuthorityClient, Release, TargetRefused
from wsf_services.directory import Directory, Principal
from wsf_services.directory.sql import SqlDirectory
from wsf_services.enforcement import Guard, visitor_of
from wsf_services.identity_provider import Passwords, Secret
from wsf_services.policy import RIGHTS, Policy, Rule
from wsf_services.tickets import TicketKey, TicketKeys

EXCHANGE_HOST, STORE_HOST = "login.exchange.test", "store.carol.test"
EXCHANGE, STORE = f"https://{EXCHANGE_HOST}", f"https://{STORE_HOST}"
FINANCE = "urn:example:right:finance"
MEMBERS = (
    Principal("alice", {"displayName": ("Alice <Finance>",), RIGHTS: (FINANCE,)}),
    Principal("bob", {"displayName": ("Bob",)}),
)
LOGIN_FORM = """<form method="post">
<label>Name <input name="username"></label>
<label>Password <input name="password" type="password"></label>
<button>Log in</button></form>"""
LOGOUT_FORM = '<form method="post" action="/logout"><button>Log out</button></form>'


def page(title: str, markup: str, status: int = 200) -> web.Response:
    text = f"<!doctype html><title>{escape(title)}</title><h1>{escape(title)}</h1>{markup}"
    headers = {"Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'"}
    return web.Response(text=text, content_type="text/html", status=status, headers=headers)


def exchange_app(
    provider: Provider, origin: str, directory: Directory, passwords: Passwords, keys: TicketKeys
) -> web.Application:
    release = {STORE: Release(attributes=["displayName", RIGHTS], tickets=keys)}
    authority = Authority(provider, directory, release=release)

    # A page in production must also limit guesses.
    async def login(request: web.Request) -> web.Response:
        target = request.query.get("target", "")
        try:
            authority.audience_at(target)
        except TargetRefused:
            return page("We do not know that site", "", 400)
        if request.method != "POST":
            return page("Exchange login", LOGIN_FORM)
        if request.headers.get("Origin", origin) != origin:
            return page("That form is not ours", "", 403)
        form = await request.post()
        name, password = str(form.get("username", "")), str(form.get("password", ""))
        if not await passwords.verify(await directory.credentials(name), password):
            return page("Wrong name or password", LOGIN_FORM, 403)
        raise web.HTTPSeeOther(await authority.ticket_url(name, target))

    app = web.Application()
    app.add_routes([web.get("/login", login), web.post("/login", login)])
    authority.mount(app, "/authority")
    return app


def store_app(
    provider: Provider, client: Client, authority_url: str, login_url: str, keys: TicketKeys
) -> web.Application:
    guard = Guard(
        provider,
        Policy([Rule(f"{provider.url}/finance", permit="R", right=FINANCE)]),
        authority=AuthorityClient(client, authority_url, provider_id=EXCHANGE),
        tickets=keys,
        login_url=login_url,
        public=["/"],
    )
    app = web.Application(middlewares=[guard.middleware])

    async def finance(request: web.Request) -> web.Response:
        [name] = visitor_of(request).attributes["displayName"]
        return page(f"Accounts for {name}", LOGOUT_FORM)

    async def home(request: web.Request) -> web.Response:
        return page("Carol's store", '<a href="/finance">Finance</a>')

    app.add_routes([web.get("/", home), web.get("/finance", finance)])
    return app


class Sites(NamedTuple):
    exchange: str
    store: str
    password: str
    ca_pem: str


@asynccontextmanager
async def two_domains(folder: Path) -> AsyncIterator[Sites]:
    """Both sites on loopback, with keys that last as long as they do."""
    async with AsyncExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(2)]
        exchange_port, store_port = (each.getsockname()[1] for each in sockets)
        exchange_url, store_url = f"{EXCHANGE}:{exchange_port}", f"{STORE}:{store_port}"
        ca = new_key_pair("Example CA", is_ca=True)
        exchange_key = new_key_pair("exchange", issuer=ca, hosts=[EXCHANGE_HOST, "127.0.0.1"])
        store_key = new_key_pair("store", issuer=ca, hosts=[STORE_HOST])
        exchange = Provider(
            EXCHANGE,
            key=exchange_key,
            tls_key=exchange_key,
            partners=[Partner(STORE, certs=store_key.certificate, addresses=store_url)],
        )
        store = Provider(
            STORE,
            url=store_url,
            key=store_key,
            tls_key=store_key,
            tls_ca=ca.certificate,
            partners=[Partner(EXCHANGE, certs=exchange_key.certificate, may_issue=True)],
        )
        keys = TicketKeys(TicketKey(b"1", secrets.token_bytes(32)), authority_ip="10.20.1.123")

        directory = await stack.enter_async_context(SqlDirectory(folder / "directory.sqlite"))
        passwords, password = Passwords(Secret(secrets.token_bytes(32))), secrets.token_hex(6)
        for member in MEMBERS:
            await directory.add_principal(member, await passwords.credentials_for(password))

        client = await stack.enter_async_context(connect(store))
        authority_url = f"https://127.0.0.1:{exchange_port}/authority"
        apps = {
            exchange: exchange_app(exchange, exchange_url, directory, passwords, keys),
            store: store_app(store, client, authority_url, f"{exchange_url}/login", keys),
        }
        for (provider, app), listener in zip(apps.items(), sockets, strict=True):
            runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1)
            await runner.setup()
            stack.push_async_callback(runner.cleanup)
            tls = server_ssl_context(provider, ask_for_certificate=False)
            await web.SockSite(runner, listener, ssl_context=tls).start()
        yield Sites(exchange_url, store_url, password, ca.certificate.pem.decode())


class Loopback(aiohttp.ThreadedResolver):
    async def resolve(self, host, port=0, family=socket.AF_INET):
        return await super().resolve("127.0.0.1", port, socket.AF_INET)


async def walk_through(sites: Sites) -> None:
    tls = ssl.create_default_context(cadata=sites.ca_pem)
    connector = aiohttp.TCPConnector(resolver=Loopback(), ssl=tls)
    async with aiohttp.ClientSession(connector=connector) as browser:
        async with browser.get(f"{sites.store}/finance") as form:
            assert form.url.host == EXCHANGE_HOST
        fields = {"username": "alice", "password": sites.password}
        async with browser.post(form.url, data=fields) as accounts:
            assert "Accounts for Alice" in await accounts.text()
        await browser.post(f"{sites.store}/logout")
        async with browser.get(f"{sites.store}/finance") as again:
            assert again.url.host == EXCHANGE_HOST


async def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        async with two_domains(Path(folder)) as sites:
            if "--serve" not in sys.argv:
                await walk_through(sites)
                return
            print(f"chromium --host-resolver-rules='MAP *.test 127.0.0.1' {sites.store}")
            print(f"Accept the certificates, and log in as alice or bob with {sites.password}")
            await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(main())
