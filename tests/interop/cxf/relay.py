"""A relay that keeps, and can alter, what passes between a client and a service."""

import ssl
import tempfile
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from urllib.parse import urlsplit

import aiohttp
from aiohttp import web

from tests.support import circle
from tests.support.servers import Servers

_KEPT_HEADERS = ("Content-Type", "SOAPAction", "Host")


@dataclass(frozen=True)
class Passage:
    request_headers: dict[str, str]
    request: bytes
    status: int
    reply_headers: dict[str, str]
    reply: bytes


@dataclass
class Relay:
    url: str = ""
    passages: list[Passage] = field(default_factory=list)


@asynccontextmanager
async def relay(target, *, alter_request=bytes, alter_reply=bytes):
    """Stand before the URL `target`. Over TLS, use the circle's keys of "wsp" and "wsc"."""
    address, standing = urlsplit(target), Relay()
    tls = address.scheme == "https"
    onward_tls = _context(ssl.PROTOCOL_TLS_CLIENT, "wsc") if tls else True

    async def forward(request):
        headers, data = _kept(request.headers), alter_request(await request.read())
        async with session.post(target, data=data, headers=headers, ssl=onward_tls) as response:
            reply, reply_headers = alter_reply(await response.read()), _kept(response.headers)
        standing.passages.append(Passage(headers, data, response.status, reply_headers, reply))
        return web.Response(status=response.status, body=reply, headers=reply_headers)

    app = web.Application(client_max_size=64 << 20)
    app.router.add_post(address.path, forward)
    timeout = aiohttp.ClientTimeout(total=120)
    async with aiohttp.ClientSession(timeout=timeout) as session, Servers() as servers:
        origin = await servers.run(app, _context(ssl.PROTOCOL_TLS_SERVER, "wsp") if tls else None)
        standing.url = origin + address.path
        yield standing


def _kept(headers):
    return {name: headers[name] for name in _KEPT_HEADERS if name in headers}


def _context(protocol, name):
    context, key = ssl.SSLContext(protocol), circle.tls_key(name)
    context.load_verify_locations(cadata=circle.ca().certificate.pem.decode())
    if protocol == ssl.PROTOCOL_TLS_SERVER:
        context.verify_mode = ssl.CERT_OPTIONAL
    with tempfile.NamedTemporaryFile() as file:
        file.write(key.private_pem() + key.certificate.pem)
        file.flush()
        context.load_cert_chain(file.name)
    return context
