"""The messages that cost the most within the default limits: their memory, and the loop's stalls.

Each is a signed message whose content was replaced, which anyone who has seen one can send. The
server does all the work up to the digest, and then refuses it. Each goes to a new server.
"""

import asyncio
import gzip
import itertools
import logging
import string
import time
from collections.abc import Callable, Iterator
from contextlib import AsyncExitStack
from dataclasses import replace

import aiohttp
from aiohttp import web

from benchmarks.case import Bench, BenchmarkFailed, Case, Figure, Take
from benchmarks.cases import echo, with_wsf
from benchmarks.server import Site, start_server
from wsf import Limits, XmlError
from wsf.xml.screening import screen

_LIMITS = Limits()
_LARGEST = _LIMITS.message_bytes - 20_000
_MARK = "replace this"
_TICK_SECONDS = 0.001
_LONG_DECLARATION = b'xmlns:p="urn:%b"' % (b"u" * 240)


def _names() -> Iterator[bytes]:
    return ("".join(each).encode() for each in itertools.product(string.ascii_letters, repeat=4))


def _densest(markup: bytes, padding: bytes = b"x") -> bytes:
    """With as little padding as lets it through."""

    def padded(size: int) -> bytes:
        return b"<c %b>%b<d e='%b'/></c>" % (_LONG_DECLARATION, markup, padding * size)

    low, high = 0, _LARGEST - len(markup)
    while high - low > len(markup) // 50:
        middle = (low + high) // 2
        try:
            screen(data := padded(middle), len(data), data.count(b"="), _LIMITS)
            high = middle
        except XmlError:
            low = middle + 1
    return padded(high + 1000)


def _attributes(count: int, names: Iterator[bytes]) -> bytes:
    tags = (itertools.islice(names, 250) for _ in range(count // 250))
    return b"".join(b"<a %b/>" % b" ".join(b'%b=""' % name for name in each) for each in tags)


def _each_name(form: bytes, count: int) -> bytes:
    return b"".join(form.replace(b"*", name) for name in itertools.islice(_names(), count))


_SHAPES: dict[str, Callable[[Callable[[int], int]], bytes]] = {
    "elements": lambda n: _densest(b"<a/>" * n(499_000)),
    "invented names": lambda n: _densest(_each_name(b"<*/>", n(499_000))),
    "text nodes": lambda n: _densest(_each_name(b"<*>x</*>x", n(499_000))),
    "attributes": lambda n: _densest(
        _attributes(n(1_200_000), itertools.cycle(list(itertools.islice(_names(), 250))))
    ),
    "invented attributes": lambda n: _densest(_attributes(n(1_000_000), _names())),
    "IDs": lambda n: _densest(_each_name(b'<a id="*"/>', n(499_000))),
    "declarations": lambda n: _densest(_each_name(b'<a xmlns:*="u:*"/>', n(499_000))),
    "repeated namespaces": lambda n: _densest(b"<p:a/>" * n(400_000)),
    "escapes": lambda n: _densest(b"<a/>" * n(499_000) + b"<a b='%b'/>" % (b'"' * n(4_000_000))),
    "one value": lambda n: b"<a b='%b'/>" % (b'"""x' * n(_LARGEST // 4)),
    "one tag": lambda n: b"<a%b/>%b" % (b" " * n(_LARGEST), b"=" * 300),
    "text like markup": lambda n: b"<a>&amp;%b</a>" % (b" xmlns" * n(_LARGEST // 6)),
}


async def app(site: Site) -> web.Application:
    """The signed echo, and a route that tells the longest time for which the loop stood still."""
    longest = 0.0

    async def watch() -> None:
        nonlocal longest
        while True:
            wall, work = time.perf_counter(), time.process_time()
            await asyncio.sleep(_TICK_SECONDS)
            # The lesser, so that time which the machine gave to others does not count.
            longest = max(longest, min(time.perf_counter() - wall, time.process_time() - work))

    async def stall(_request: web.Request) -> web.Response:
        nonlocal longest
        await asyncio.sleep(0.05)
        answer, longest = web.json_response(longest * 1000), 0
        return answer

    logging.disable()
    application = await with_wsf.app(site)
    application.router.add_get("/stall", stall)
    site.resources.callback(asyncio.create_task(watch()).cancel)
    return application


async def cost_of(bench: Bench, content: bytes) -> tuple[float, float]:
    """Peak memory as a multiple of the message's size, and the longest stall in milliseconds."""
    async with AsyncExitStack() as resources, aiohttp.ClientSession() as session:
        server = await start_server(replace(bench, resources=resources), app)
        payload = echo.NAMESPACE.element("Echo", _MARK)
        signed = await with_wsf.sender_to(bench, server.url).seal(echo.ECHO_ACTION, payload)

        async def send(message: bytes) -> float:
            fields = {"Content-Type": "text/xml", "Content-Encoding": "gzip"}
            reply = await session.post(server.url, data=gzip.compress(message, 1), headers=fields)
            if b"FailedCheck" not in (answer := await reply.read()):
                raise BenchmarkFailed(f"a message did not get as far as its digest: {answer!r}")
            return await (await session.get(f"{server.origin}/stall")).json()

        await send(signed.replace(_MARK.encode(), b"x" * 200_000))
        idle, message = server.megabytes(), signed.replace(_MARK.encode(), content)
        stall = max([await send(message) for _ in range(3)])  # in case one outlives its answer
        return (server.megabytes(peak=True) - idle) * 1e6 / len(message), stall


async def _start(bench: Bench) -> Take:
    async def take() -> dict[str, float]:
        shapes = list(_SHAPES.values())[: bench.scaled(len(_SHAPES))]
        costs = [await cost_of(bench, each(bench.scaled)) for each in shapes]
        ratios, stalls = zip(*costs, strict=True)
        return {"worst-memory": max(ratios), "worst-stall": max(stalls)}

    return take


_FIGURES = (
    Figure("worst-memory", "The server's peak above idle, for the worst message", "times its size"),
    Figure("worst-stall", "The loop's longest stall, for the worst message", "ms"),
)
CASES = (Case("worst", _FIGURES, _start, once=True),)
