"""A load generator lean enough to leave the server as the limit. Loopback only."""

import asyncio
import re
import ssl
import time
from collections.abc import Awaitable, Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from benchmarks.case import HOST, Bench, BenchmarkFailed, Take
from benchmarks.cores import off_core
from benchmarks.server import Server

CONNECTIONS = 8
ROUND_SECONDS = 120
_CONTENT_LENGTH = re.compile(rb"\r\ncontent-length: *(\d+)", re.IGNORECASE)


@dataclass(frozen=True)
class Message:
    body: bytes
    action: str
    expected: tuple[bytes, ...]
    """A successful reply holds all of these."""
    headers: tuple[tuple[str, str], ...] = ()


@dataclass
class Load:
    seconds: float = 0
    latencies: list[float] = field(default_factory=list)
    last_reply: bytes = b""


@dataclass(frozen=True)
class Route:
    url: str
    tls: ssl.SSLContext | None = None

    def requests(self, messages: Iterable[Message]) -> list[tuple[bytes, Message]]:
        return [(self._request(each), each) for each in messages]

    async def send(
        self, requests: Iterable[tuple[bytes, Message]], connections: int = CONNECTIONS
    ) -> Load:
        """Send each once, over kept-alive connections. Any reply but success fails the run."""
        load, queue, port = Load(), iter(requests), urlsplit(self.url).port
        streams = [
            await asyncio.open_connection(HOST, port, ssl=self.tls) for _ in range(connections)
        ]
        started = time.perf_counter()
        tasks = [asyncio.create_task(_drain(queue, *each, load)) for each in streams]
        try:
            await asyncio.wait_for(asyncio.gather(*tasks), ROUND_SECONDS)
            load.seconds = time.perf_counter() - started
            return load
        except TimeoutError:
            raise BenchmarkFailed(f"a round took over {ROUND_SECONDS} s") from None
        except (asyncio.IncompleteReadError, ConnectionError):
            raise BenchmarkFailed("the server closed a connection") from None
        finally:
            for task, (_, writer) in zip(tasks, streams, strict=True):
                task.cancel()
                writer.close()

    def _request(self, message: Message) -> bytes:
        url = urlsplit(self.url)
        fields = (
            ("Host", url.netloc),
            ("Content-Type", "text/xml; charset=utf-8"),
            ("SOAPAction", f'"{message.action}"'),
            ("Content-Length", len(message.body)),
            *message.headers,
        )
        head = "".join(f"{name}: {value}\r\n" for name, value in fields)
        return f"POST {url.path} HTTP/1.1\r\n{head}\r\n".encode() + message.body


def rate_of(
    name: str,
    bench: Bench,
    route: Route,
    new_message: Callable[[], Awaitable[Message]],
    count: int,
    audit: Callable[[Path, bytes], None] | None = None,
    server: Server | None = None,
) -> Take:
    """Messages are made before the clock starts, and one reply is audited after it has stopped."""

    async def take() -> dict[str, float]:
        requests = route.requests([await new_message() for _ in range(bench.scaled(count))])
        with off_core(bench.core):
            load = await route.send(requests)
        if audit:
            audit(bench.folder, load.last_reply)
        peak = {f"{name}-memory": server.megabytes(peak=True)} if server else {}
        return {name: len(requests) / load.seconds} | peak

    return take


async def _drain(
    queue: Iterator[tuple[bytes, Message]],
    reader: asyncio.StreamReader,
    writer: asyncio.StreamWriter,
    load: Load,
) -> None:
    for request, message in queue:
        started = time.perf_counter()
        writer.write(request)
        head = await reader.readuntil(b"\r\n\r\n")
        length = _CONTENT_LENGTH.search(head)
        body = await reader.readexactly(int(length[1])) if length else b""
        load.latencies.append(time.perf_counter() - started)
        load.last_reply = body
        if not head.startswith(b"HTTP/1.1 200") or not all(x in body for x in message.expected):
            raise BenchmarkFailed(f"a reply is not a success: {head[:40]!r} {body[-400:]!r}")
