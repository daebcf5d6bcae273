"""Reads an HTTP body under a size limit."""

from collections.abc import Callable

from aiohttp import StreamReader

from wsf import Limits


async def read_body(
    stream: StreamReader,
    declared_length: int | None,
    limits: Limits,
    on_arrival: Callable[[int], None] | None = None,
) -> bytes:
    """The stream is already decompressed, so a small body that inflates is caught too."""
    limits.check("message_bytes", declared_length or 0)
    chunks: list[bytes] = []
    size = 0
    while not stream.at_eof():
        chunks.append(await stream.readany())
        size += len(chunks[-1])
        limits.check("message_bytes", size)
        if on_arrival is not None:
            on_arrival(len(chunks[-1]))
    return b"".join(chunks)
