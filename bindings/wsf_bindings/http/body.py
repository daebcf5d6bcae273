"""Reads an HTTP body under a size limit."""

from collections.abc import Callable, Hashable
from io import BytesIO
from typing import Protocol

from aiohttp import hdrs, web
from anyio.lowlevel import checkpoint

from wsf import Limits, Packet, Provider
from wsf.soap.packaging import Unpacker


class Body(Protocol):
    """The part of aiohttp's StreamReader that is needed here."""

    async def readany(self) -> bytes:
        """The next piece, which is empty only at the end."""

    def is_eof(self) -> bool:
        """Whether all of it has arrived."""

    def at_eof(self) -> bool:
        """Whether all of it has been read."""


async def read_body(
    stream: Body,
    declared_length: int | None,
    limits: Limits,
    on_arrival: Callable[[int], None] | None = None,
) -> bytes:
    """The stream is already decompressed, so a small body that inflates is caught too."""
    limits.check("message_bytes", declared_length or 0)
    body = BytesIO()  # in a list, a body sent byte by byte would take many times its size
    while True:
        count = body.write(await stream.readany())
        limits.check("message_bytes", body.tell())
        if stream.at_eof():
            return body.getvalue()
        if on_arrival is not None:
            on_arrival(count)
        await checkpoint()  # reading inflates the next piece, so there may never be a wait


async def read_multipart(
    stream: Body,
    declared_length: int | None,
    head: Packet,
    provider: Provider,
    sender: Hashable,
    on_arrival: Callable[[int, int], None] | None = None,
) -> Packet:
    """Spools the attachments. `on_arrival` is told the bytes that came, and the memory taken."""
    limits, most_memory = provider.limits, 0
    limits.check("attachment_bytes", (declared_length or 0) - limits.message_bytes)
    with Unpacker(head, provider, sender) as unpacker:
        while data := await stream.readany():
            await unpacker.feed(data)
            more = max(unpacker.memory_bytes - most_memory, 0)
            most_memory += more
            if on_arrival is not None:
                on_arrival(len(data), more)
            await checkpoint()
        return await unpacker.finish()


def abandon_if_compressed(request: web.Request) -> None:
    """Close after the response: aiohttp would inflate and drop the unread rest without a pause."""
    if not request.content.is_eof() and hdrs.CONTENT_ENCODING in request.headers:
        request.protocol.close()
        request.content.feed_eof()
