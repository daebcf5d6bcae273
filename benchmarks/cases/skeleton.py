"""Only the XML work that verifying our signed request takes, written for that one layout.

It has no policy, trust, coverage, addressing, freshness or replay check, so it shows how much wsf
could gain if all of those were free.
"""

import binascii
import hashlib

from aiohttp import web
from lxml import etree

from benchmarks.case import PATH, Bench, BenchmarkFailed, Take
from benchmarks.cases import echo, with_wsf
from benchmarks.cases.peers import Floor, response_to
from benchmarks.load import Message, Route, rate_of
from benchmarks.server import Site, start_server
from wsf import Certificate, Element
from wsf.xml.algorithms import SHA256, SignatureMethod
from wsf.xml.ids import Ids
from wsf.xml.parsing import parse

_METHOD = SignatureMethod("rsa", SHA256)


def verify(data: bytes, certificate: Certificate) -> Element:
    """Return the Body. The limits apply, and a signed ID must be unique."""
    root = parse(data, charset="utf-8")
    ids, (signed_info, value, _) = Ids(root), root[0][-1][-1]
    signature = binascii.a2b_base64(value.text)
    if not _METHOD.verifies(certificate.public_key, signature, _canonical(signed_info)):
        raise BenchmarkFailed("a signature does not hold")
    for reference in signed_info[2:]:
        digest = hashlib.sha256(_canonical(ids.find(reference.get("URI")[1:]))).digest()
        if digest != binascii.a2b_base64(reference[-1].text):
            raise BenchmarkFailed("a digest does not match")
    return root[-1]


def _canonical(element: Element) -> bytes:
    return etree.tostring(element, method="c14n", exclusive=True, with_comments=False)


async def app(site: Site) -> web.Application:
    """Answers as the floor does, with a signature over the raw bytes."""
    floor = Floor(site.folder / "wsp", site.folder / "wsc")

    async def handle(request: web.Request) -> web.Response:
        body = verify(await request.read(), floor.other.certificate)
        return web.Response(body=floor.write(response_to(body)), content_type="text/xml")

    application = web.Application()
    application.router.add_post(PATH, handle)
    return application


async def _start(bench: Bench) -> Take:
    server = await start_server(bench, app)
    sender = with_wsf.sender_to(bench, server.url)
    floor = Floor(bench.folder / "wsc", bench.folder / "wsp")

    async def new_message() -> Message:
        payload = echo.new_payload()
        return echo.echo_message((await sender.echo(payload)).body, payload, signed=False)

    route = Route(server.url)
    return rate_of("skeleton", bench, route, new_message, 600, lambda _, x: floor.read(x), server)


CASE = echo.rate_case("skeleton", "The skeleton: the floor with XML verification", _start)
