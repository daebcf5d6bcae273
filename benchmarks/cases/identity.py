"""Discovery queries over a small and a large directory, and echoes while people log in."""

import asyncio
import itertools
import secrets
from contextlib import AsyncExitStack
from datetime import timedelta
from pathlib import Path

from aiohttp import web
from sqlalchemy import create_engine

import wsf
from benchmarks.case import PATH, Bench, Case, Figure, Take
from benchmarks.cases import echo, large, with_wsf
from benchmarks.load import Message, rate_of
from benchmarks.server import Site, start_server
from wsf.toolkit import action_of
from wsf.xml.names import DISCO
from wsf_bindings import mount
from wsf_services.authn.messages import SASL_ACTION, SaslRequest
from wsf_services.directory import (
    SESSIONS,
    EndpointContext,
    Principal,
    ServiceContext,
    ServiceEntry,
    tables,
)
from wsf_services.directory.sql import SqlDirectory
from wsf_services.discovery import RequestedService
from wsf_services.echo import ECHO
from wsf_services.identity_provider import IdentityProvider, Secret

_ASKING = 200
_QUERIES = 400
_LOGINS = 8


async def _identity_provider(
    folder: Path, file: str, origin: str, resources: AsyncExitStack
) -> IdentityProvider:
    directory = await resources.enter_async_context(SqlDirectory(folder / file))
    secret = Secret((folder / "idp/secret.key").read_bytes())
    provider = echo.provider_in(folder, "idp")
    return IdentityProvider(
        provider, directory, secret, url=origin, token_lifetime=timedelta(hours=6)
    )


async def app(site: Site, file: str) -> web.Application:
    application = web.Application()
    (await _identity_provider(site.folder, file, site.origin, site.resources)).mount(application)
    mount(application, PATH, with_wsf.SIGNED_ECHO, echo.provider_in(site.folder, "wsp"))
    return application


async def _fill(file: Path, names: list[str]) -> None:
    """Each has a session, a pseudonym at the service, and that service among its results."""
    endpoint = EndpointContext((echo.WSP + PATH,), (wsf.TLS_BEARER,))
    entry = ServiceEntry(echo.WSP, (ServiceContext((ECHO,), (endpoint,)),), id="echo")
    async with SqlDirectory(file) as directory:
        await directory.save_entries([entry])
    rows = {
        tables.principals: [{"name": name, "attributes": {}} for name in names],
        tables.associations: [{"name": name, "entry_id": entry.id} for name in names],
        tables.federations: [
            {"name": name, "provider_id": at, "identifier": secrets.token_hex(20)}
            for name, at in itertools.product(names, (SESSIONS, echo.WSP))
        ],
    }
    engine = create_engine(f"sqlite:///{file}")
    with engine.begin() as connection:
        for table, values in rows.items():
            connection.execute(table.insert(), values)
    engine.dispose()


def _discovery(name: str, principals: int) -> Case:
    async def start(bench: Bench) -> Take:
        names, file = [f"user{n}" for n in range(bench.scaled(principals))], f"{name}.sqlite"
        await _fill(bench.folder / file, names)
        server = await start_server(bench, app, tls=True, file=file)
        idp = await _identity_provider(bench.folder, file, server.origin, bench.resources)
        client, senders = echo.provider_in(bench.folder, "wsc"), []
        for each in names[:: max(1, len(names) // bench.scaled(_ASKING))]:
            session = await idp.issuer.sessions.begin(Principal(each), "urn:wsf:benchmark")
            references = await idp.issuer.own_references(session)
            [reference] = (x for x in references if x.service_type == DISCO.uri)
            senders.append(echo.Sender(client, reference.endpoint(client)))
        turns, query = itertools.cycle(senders), action_of(DISCO, "Query")

        async def new_message() -> Message:
            body = DISCO.element("Query", RequestedService(service_types=(ECHO,)).to_element())
            return Message(await next(turns).seal(query, body), query, (b'"OK"', b"Assertion>"))

        route = with_wsf.route_to(bench, idp.addresses["discovery"], wsf.Peer.TLS)
        return rate_of(name, bench, route, new_message, _QUERIES, server=server)

    title = f"Discovery query that mints a token, {principals:,} principals"
    return echo.rate_case(name, title, start)


async def _start_logins(bench: Bench) -> Take:
    server = await start_server(bench, app, tls=True, file="logins.sqlite")
    idp = await _identity_provider(bench.folder, "logins.sqlite", server.origin, bench.resources)
    password, address = secrets.token_hex(8), idp.addresses["authn"]
    credentials = await idp.policy.passwords.credentials_for(password)
    await idp.directory.add_principal(Principal("alice"), credentials)
    request = SaslRequest(("PLAIN",), f"\0alice\0{password}".encode())
    user = echo.Sender(echo.provider_in(bench.folder, "wsc"), wsf.Endpoint(address, wsf.TLS_NULL))
    authn, route = (with_wsf.route_to(bench, url, wsf.Peer.TLS) for url in (address, server.url))
    sender = with_wsf.sender_to(bench, server.url)

    async def take() -> dict[str, float]:
        small = [await sender.echo() for _ in range(bench.scaled(600) + 1)]
        logins = [
            Message(await user.seal(SASL_ACTION, request.to_element()), SASL_ACTION, (b'"OK"',))
            for _ in range(bench.scaled(_LOGINS))
        ]
        sending = asyncio.ensure_future(authn.send(authn.requests(logins)))
        latencies = await large.latencies_beside("beside-logins", route, small, sending)
        return latencies | {"logins": len(logins) / sending.result().seconds}

    return take


DISCOVERY = _discovery("discovery-1k", 1000), _discovery("discovery-100k", 100_000)
LOGINS = Case(
    "logins",
    (
        *large.latency_figures("beside-logins", "over TLS beside 8 logins"),
        Figure("logins", "PLAIN logins with Argon2id, beside those echoes", echo.RATE),
    ),
    _start_logins,
)
