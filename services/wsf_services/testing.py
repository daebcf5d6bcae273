"""A circle of trust on loopback and a scripted browser, to try out a service that asks users."""

import secrets
import socket
import ssl
import tempfile
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import aiohttp
from aiohttp import web
from argon2 import PasswordHasher
from lxml import etree

from wsf import Client, ConfigError, Partner, Provider, Service, new_key_pair, server_ssl_context
from wsf_bindings import connect, mount
from wsf_services.directory import EndpointContext, Principal, ServiceContext, ServiceEntry
from wsf_services.directory.sql import SqlDirectory
from wsf_services.identity_provider import IdentityProvider, LoginPolicy, Passwords, Secret
from wsf_services.interaction import Person

__all__ = ["Browser", "LocalCircle", "Party", "Shown", "local_circle"]

_HOST = "127.0.0.1"
_SECONDS = 60


class Shown(NamedTuple):
    """A page as the scripted browser got it, after any redirects."""

    url: str
    """The URL of the page."""
    status: int
    """The HTTP status."""
    text: str
    """What a person would read on the page."""
    hidden: dict[str, str]
    """The hidden fields of its form."""


class Browser:
    """A scripted browser for tests, which follows redirects and fills in forms.

    Give its session a jar that keeps cookies.
    """

    def __init__(self, session: aiohttp.ClientSession, tls: ssl.SSLContext) -> None:
        self._session = session
        self._tls = tls

    async def open(self, url: str) -> Shown:
        """Get a page."""
        return await self._fetch("GET", url)

    async def submit(self, page: Shown, **fields: str) -> Shown:
        """Post the page's hidden fields and these to its own URL."""
        return await self._fetch("POST", page.url, page.hidden | fields)

    async def _fetch(self, method: str, url: str, form: dict[str, str] | None = None) -> Shown:
        async with self._session.request(method, url, data=form, ssl=self._tls) as response:
            text, hidden = await response.text(), {}
        if response.content_type == "text/html":
            root = etree.fromstring(text, etree.HTMLParser())
            inputs = root.iterfind(".//input[@type='hidden']")
            hidden = {each.get("name", ""): each.get("value", "") for each in inputs}
            pieces = (piece for body in root.iter("body") for piece in body.itertext())
            text = " ".join(" ".join(pieces).split())
        return Shown(str(response.url), response.status, text, hidden)


@dataclass(frozen=True)
class Party:
    """One of the three parties of a `LocalCircle`."""

    provider: Provider
    """Its ID, keys and partners."""
    app: web.Application
    """The aiohttp application to add its routes to."""
    url: str
    """The URL at which the application is served."""
    listener: socket.socket
    """The socket that it listens on."""


@dataclass(frozen=True, kw_only=True)
class LocalCircle:
    """An identity provider, a service provider and a site on loopback, from `local_circle`."""

    idp: Party
    """The identity provider, which logs users in."""
    wsp: Party
    """The party that runs your service (the web service provider)."""
    wsc: Party
    """The site that calls it (the web service consumer)."""
    client: Client
    """The client with which `wsc` calls."""
    browser: Browser
    """A browser that trusts the TLS certificates of all three."""
    _directory: SqlDirectory
    _passwords: Passwords
    _resources: AsyncExitStack

    @property
    def authn(self) -> str:
        """The address to give to `login`."""
        return f"{self.idp.url}/authn"

    async def add_user(self, name: str, password: str) -> Person:
        """Add a user at the identity provider, and return the pseudonym by which `wsp`
        knows her.
        """
        credentials = await self._passwords.credentials_for(password)
        await self._directory.add_principal(Principal(name), credentials)
        pseudonym = await self._directory.identifier(name, self.wsp.provider.id, create=True)
        return Person(pseudonym or "", self.idp.provider.id)

    async def publish(self, path: str, service: Service) -> None:
        """Mount the service at `wsp`, and let every user discover it."""
        if self.wsp.app.frozen:
            raise ConfigError("publish each service before `start`")
        mount(self.wsp.app, path, service, self.wsp.provider)
        where = EndpointContext((self.wsp.url + path,), tuple(x.urn for x in service.mechanisms))
        context = ServiceContext((service.service_type,), (where,))
        entry = ServiceEntry(self.wsp.provider.id, (context,), id=secrets.token_hex(8))
        await self._directory.save_entries([entry], for_everyone=True)

    async def start(self) -> None:
        """Begin to serve. No route can be added after this."""
        for party in (self.idp, self.wsp, self.wsc):
            runner = web.AppRunner(party.app, access_log=None, shutdown_timeout=1)
            await runner.setup()
            self._resources.push_async_callback(runner.cleanup)
            tls = server_ssl_context(party.provider)
            await web.SockSite(runner, party.listener.dup(), ssl_context=tls).start()


@asynccontextmanager
async def local_circle(
    *, wsp_page: str = "/ask", wsc_page: str = "/"
) -> AsyncIterator[LocalCircle]:
    """Set up a `LocalCircle` for a test, in which each party has new keys and a port.

    `wsp_page` and `wsc_page` are the paths that their partners have in `addresses`.
    """
    async with AsyncExitStack() as resources:
        paths = {"idp": "/", "wsp": wsp_page, "wsc": wsc_page}
        idp, wsp, wsc = _parties(paths, resources)
        folder = Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="wsf-circle-")))
        directory = await resources.enter_async_context(SqlDirectory(folder / "directory.sqlite"))
        secret, quick = Secret(secrets.token_bytes(32)), PasswordHasher(1, 8, 1)
        passwords = Passwords(secret, hasher=quick, scram_iterations=4096)
        policy = LoginPolicy(passwords)
        IdentityProvider(idp.provider, directory, secret, url=idp.url, policy=policy).mount(idp.app)
        session = aiohttp.ClientSession(
            cookie_jar=aiohttp.CookieJar(unsafe=True), timeout=aiohttp.ClientTimeout(_SECONDS)
        )
        tls = ssl.create_default_context(cadata=wsc.provider.tls_ca[0].pem.decode())
        yield LocalCircle(
            idp=idp,
            wsp=wsp,
            wsc=wsc,
            browser=Browser(await resources.enter_async_context(session), tls),
            client=await resources.enter_async_context(connect(wsc.provider)),
            _directory=directory,
            _passwords=passwords,
            _resources=resources,
        )


def _parties(paths: dict[str, str], resources: AsyncExitStack) -> list[Party]:
    listeners = {name: resources.enter_context(socket.create_server((_HOST, 0))) for name in paths}
    urls = {name: f"https://{_HOST}:{each.getsockname()[1]}" for name, each in listeners.items()}
    keys = {name: new_key_pair(name) for name in paths}
    ca = new_key_pair("local circle", is_ca=True)
    tls: dict[str, Any] = {
        "tls_key": new_key_pair(_HOST, issuer=ca, hosts=[_HOST]),
        "tls_ca": ca.certificate,
    }
    partners = {
        name: Partner(
            f"https://{name}.example.test",
            certs=keys[name].certificate,
            may_issue=name == "idp",
            addresses=urls[name] + path,
        )
        for name, path in paths.items()
    }

    def party(name: str) -> Party:
        others = [partners[each] for each in paths if each != name]
        provider = Provider(partners[name].id, key=keys[name], partners=others, **tls)
        return Party(provider, web.Application(), urls[name], listeners[name])

    return [party(name) for name in paths]
