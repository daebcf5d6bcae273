"""Reads an HTTP body under a size limit."""

from collections.abc import Callable
from io import BytesIO

from aiohttp import StreamReader, hdrs, web
from anyio.lowlevel import checkpoint

from wsf import Limits


async def read_body(
    stream: StreamReader,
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


def abandon_if_compressed(request: web.Request) -> None:
    """Close after the response: aiohttp would inflate and drop the unread rest without a pause."""
    if not request.content.is_eof() and hdrs.CONTENT_ENCODING in request.headers:
        request.protocol.close()
        request.content.feed_eof()
