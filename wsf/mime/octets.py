"""Content of a known size that can be read again and again, a piece at a time."""

import binascii
import os
import threading
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Protocol, TypeVar, TypeVarTuple

from anyio import to_thread

from wsf.errors import WsfError
from wsf.offload import LARGE_BYTES, offload_if_large

CHUNK_BYTES = 768 * 1024
"""A multiple of three, so that base64 leaves nothing over."""
_BULK_BYTES = 16 * 1024 * 1024

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")


class ContentLost(WsfError):
    """An attachment's content is no longer there to be read."""


class Octets(Protocol):
    size: int

    def chunks(self) -> Iterator[bytes]:
        """May wait for a disk."""
        ...


class InMemory:
    def __init__(self, data: bytes) -> None:
        self._data, self.size = data, len(data)

    def chunks(self) -> Iterator[bytes]:
        for start in range(0, self.size, CHUNK_BYTES):
            yield self._data[start : start + CHUNK_BYTES]


class Joined:
    def __init__(self, pieces: Iterable[Octets]) -> None:
        self._pieces = list(pieces)
        self.size = sum(each.size for each in self._pieces)

    def chunks(self) -> Iterator[bytes]:
        for each in self._pieces:
            yield from each.chunks()


class Stretch:
    """A part of something that `read(offset, count)` reads."""

    def __init__(self, read: Callable[[int, int], bytes], start: int, size: int) -> None:
        self._read, self._start, self.size = read, start, size

    def chunks(self) -> Iterator[bytes]:
        done = 0
        while done < self.size:
            chunk = self._read(self._start + done, min(CHUNK_BYTES, self.size - done))
            if not chunk:
                raise ContentLost(f"an attachment's file ends after {done} of {self.size} bytes")
            done += len(chunk)
            yield chunk


class AtPath:
    def __init__(self, path: Path) -> None:
        self._path, self.size = path.absolute(), path.stat().st_size

    def chunks(self) -> Iterator[bytes]:
        with self._path.open("rb") as file:
            rest = rest_of(file)
            if rest.size != self.size:
                raise ContentLost(f"{self._path} has changed since it was attached")
            yield from rest.chunks()


def rest_of(file: IO[bytes]) -> Stretch:
    """From where a seekable file stands now to its end."""
    lock, start = threading.Lock(), file.tell()

    def read(offset: int, count: int) -> bytes:
        with lock:
            file.seek(offset)
            return file.read(count)

    return Stretch(read, start, file.seek(0, os.SEEK_END) - start)


def whole(octets: Octets) -> bytes:
    return b"".join(octets.chunks())


def base64_size(size: int) -> int:
    return (size + 2) // 3 * 4


def as_base64(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """The canonical form of xs:base64Binary, which has no line breaks."""
    left = b""
    for chunk in chunks:
        data = left + chunk
        end = len(data) - len(data) % 3
        yield binascii.b2a_base64(data[:end], newline=False)
        left = data[end:]
    yield binascii.b2a_base64(left, newline=False)


async def stream(octets: Octets) -> AsyncIterator[bytes]:
    chunks = octets.chunks()
    is_small = octets.size < LARGE_BYTES
    while chunk := next(chunks, b"") if is_small else await to_thread.run_sync(next, chunks, b""):
        yield chunk


async def work_through(
    size: int, work: Callable[[*_Arguments], _Result], *arguments: *_Arguments
) -> _Result:
    """A gigabyte takes seconds, for which it must not hold one of the few threads for XML."""
    if size < _BULK_BYTES:
        return await offload_if_large(size, work, *arguments)
    return await to_thread.run_sync(work, *arguments)
