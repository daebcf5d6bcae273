"""A load generator lean enough to leave the server as the limit. Loopback only."""

import asyncio
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass

from benchmarks.case import PATH, BenchmarkFailed, Message
from benchmarks.server import HOST

CONNECTIONS = 8
_ROUND_SECONDS = 120
_CONTENT_LENGTH = re.compile(rb"\r\ncontent-length: *(\d+)", re.IGNORECASE)


@dataclass(frozen=True)
class Load:
    seconds: float
    last_reply: bytes


async def send_all(port: int, messages: list[Message]) -> Load:
    """Send each message once, over kept-alive connections. Any reply but success fails the run."""
    queue = iter([(_request(port, each), each) for each in messages])
    connections = [await asyncio.open_connection(HOST, port) for _ in range(CONNECTIONS)]
    started = time.perf_counter()
    tasks = [asyncio.create_task(_drain(queue, *each)) for each in connections]
    try:
        replies = await asyncio.wait_for(asyncio.gather(*tasks), _ROUND_SECONDS)
        return Load(time.perf_counter() - started, max(replies, key=bool))
    except TimeoutError:
        raise BenchmarkFailed(f"a round took over {_ROUND_SECONDS} s") from None
    except (asyncio.IncompleteReadError, ConnectionError):
        raise BenchmarkFailed("the server closed a connection") from None
    finally:
        for task, (_, writer) in zip(tasks, connections, strict=True):
            task.cancel()
            writer.close()


def _request(port: int, message: Message) -> bytes:
    head = (
        f"POST {PATH} HTTP/1.1\r\nHost: {HOST}:{port}\r\nContent-Type: text/xml; charset=utf-8\r\n"
        f'SOAPAction: "{message.action}"\r\nContent-Length: {len(message.body)}\r\n\r\n'
    )
    return head.encode() + message.body


async def _drain(
    queue: Iterator[tuple[bytes, Message]],
    reader: asyncio.StreamReader,
    writer: asyncio.StreamWriter,
) -> bytes:
    body = b""
    for request, message in queue:
        writer.write(request)
        head = await reader.readuntil(b"\r\n\r\n")
        length = _CONTENT_LENGTH.search(head)
        body = await reader.readexactly(int(length[1])) if length else b""
        if not head.startswith(b"HTTP/1.1 200") or not all(x in body for x in message.expected):
            raise BenchmarkFailed(f"a reply is not a success: {head[:40]!r} {body[-400:]!r}")
    return body
