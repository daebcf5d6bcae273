"""Our own echo service, with every check at its default."""

import shutil
import socket
import sys
from collections.abc import Awaitable, Callable
from dataclasses import replace
from datetime import timedelta

from aiohttp import web
from cryptography.hazmat.primitives.asymmetric import ec

import wsf
from benchmarks.case import HOST, PATH, Bench, Case, Figure, Take, Unavailable
from benchmarks.cases import echo
from benchmarks.load import Route, rate_of
from benchmarks.server import Site, line_from, start_process, start_server
from wsf import saml
from wsf.message.mechanism import find_mechanism
from wsf.stores import open_store
from wsf.trust.tls import client_ssl_context
from wsf_bindings import mount
from wsf_services.echo import echo_service

SIGNED_ECHO = echo_service([wsf.NULL_X509])
_SIGNED, _UNSIGNED = 1000, 2400


async def app(site: Site, mechanism: str = wsf.NULL_X509, store: str = "memory") -> web.Application:
    opened = await site.resources.enter_async_context(open_store(store))
    application = web.Application()
    provider = echo.provider_in(site.folder, "wsp", store=opened)
    mount(application, PATH, echo_service([mechanism]), provider)
    return application


def sender_to(bench: Bench, url: str, mechanism: str = wsf.NULL_X509) -> echo.Sender:
    token = _token(bench, mechanism) if find_mechanism(mechanism).proof.has_token else None
    endpoint = wsf.Endpoint(url, mechanism, provider_id=echo.WSP, token=token)
    return echo.Sender(echo.provider_in(bench.folder, "wsc"), endpoint)


def route_to(bench: Bench, url: str, peer: wsf.Peer) -> Route:
    provider, is_mutual = echo.provider_in(bench.folder, "wsc"), peer is wsf.Peer.CLIENT_TLS
    context = client_ssl_context(provider, present_certificate=is_mutual)
    return Route(url, None if peer is wsf.Peer.NULL else context)


def _token(bench: Bench, mechanism: str) -> wsf.Token:
    issuer, holder = (echo.provider_in(bench.folder, name) for name in ("idp", "wsc"))
    now, confirmation = issuer.clock(), saml.Confirmation(saml.Method.BEARER)
    if not mechanism.endswith("Bearer"):
        confirmation = saml.Confirmation(saml.Method.HOLDER_OF_KEY, (holder.key.certificate,))
    assertion = saml.Assertion(
        issuer=issuer.id,
        issued_at=now,
        subject=saml.Subject(saml.NameID("alice"), (confirmation,)),
        conditions=saml.Conditions.for_audience(echo.WSP, now=now, lifetime=timedelta(hours=6)),
        statements=(saml.Authentication(now, "urn:oasis:names:tc:SAML:2.0:ac:classes:Password"),),
    )
    return saml.issue(assertion, issuer.key)


async def _sqlite(bench: Bench) -> str:
    return str(bench.folder / "store.sqlite")


async def _redis(bench: Bench) -> str:
    if shutil.which("redis-server") is None:
        raise Unavailable("this case needs redis-server (on Debian: redis-server)")
    with socket.create_server((HOST, 0)) as free:
        port = free.getsockname()[1]
    options = ("--bind", HOST, "--port", port, "--dir", bench.folder, "--save", "")
    process = await start_process(bench, "redis-server", *options)
    while "Ready to accept" not in await line_from(process):
        pass
    return f"redis://{HOST}:{port}"


def _with_ecdsa_keys(bench: Bench) -> Bench:
    folder = bench.folder / "ecdsa"
    for name in ("wsc", "wsp", "idp"):
        shutil.copytree(bench.folder / name, folder / name)
        key = wsf.new_key_pair(name, key=ec.generate_private_key(ec.SECP256R1()))
        (folder / name / "signing.key").write_bytes(key.private_pem())
        (folder / name / "signing.pem").write_bytes(key.certificate.pem)
    shutil.copy(bench.folder / "ca.pem", folder)
    return replace(bench, folder=folder)


def _case(
    name: str,
    title: str,
    mechanism: str = wsf.NULL_X509,
    *,
    store: Callable[[Bench], Awaitable[str]] | None = None,
    ecdsa: bool = False,
    pinned: bool = False,
) -> Case:
    found = find_mechanism(mechanism)
    is_signed = found.proof.possession is wsf.Possession.SIGNATURE

    async def start(bench: Bench) -> Take:
        bench = _with_ecdsa_keys(bench) if ecdsa else bench
        server = await start_server(
            bench,
            app,
            tls=found.peer is not wsf.Peer.NULL,
            mechanism=mechanism,
            store=await store(bench) if store else "memory",
        )
        route, sender = (
            route_to(bench, server.url, found.peer),
            sender_to(bench, server.url, mechanism),
        )
        count, audit = (_SIGNED, echo.check_signature) if is_signed else (_UNSIGNED, None)
        return rate_of(
            name, bench, route, sender.echo, count if pinned else count // 2, audit, server
        )

    return echo.rate_case(name, f"wsf, {title}", start, pinned=pinned)


async def _start_workers(bench: Bench) -> Take:
    config = bench.folder / "wsp/workers.toml"
    config.write_text(
        f'[provider]\nid = "{echo.WSP}"\nkey = "signing.key"\ncert = "signing.pem"\n'
        f'[[partner]]\nid = "{echo.WSC}"\ncerts = "../wsc/signing.pem"\n'
    )
    options = ("--config", config, "--port", 0, "--workers", 2, f"{PATH}={__name__}:SIGNED_ECHO")
    process = await start_process(bench, sys.executable, "-m", "wsf_cli", "serve", *options)
    url = f"http://{(await line_from(process)).split()[2]}{PATH}"
    new_message = sender_to(bench, url).echo
    return rate_of("workers", bench, Route(url), new_message, _SIGNED // 2, echo.check_signature)


SIGNED = _case("one-core", "signed with null:X509", pinned=True)
UNSIGNED = _case("unsigned", "unsigned", wsf.NULL_NULL, pinned=True)
ON_ALL_CORES = (
    _case("x509", "null:X509"),
    _case("sqlite", "null:X509, SQLite store", store=_sqlite),
    _case("redis", "null:X509, Redis store", store=_redis),
    Case(
        "workers",
        (Figure("workers", "wsf, null:X509, SQLite store, two workers", echo.RATE),),
        _start_workers,
    ),
    _case("ecdsa", "null:X509, ECDSA P-256", ecdsa=True),
    _case("tls-x509", "TLS:X509", wsf.TLS_X509),
    _case("client-tls-x509", "ClientTLS:X509", wsf.CLIENT_TLS_X509),
    _case("holder-of-key", "null:SAMLV2, repeated token", wsf.NULL_SAMLV2),
    _case("tls-unsigned", "unsigned over TLS", wsf.TLS_NULL),
    _case("tls-bearer", "TLS:Bearer, repeated token", wsf.TLS_BEARER),
)
