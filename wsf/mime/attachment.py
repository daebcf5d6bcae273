"""Binary content that travels beside an envelope."""

import os
import secrets
from collections.abc import AsyncIterable, AsyncIterator, Mapping
from io import TextIOBase
from pathlib import Path
from types import MappingProxyType
from typing import IO, Self, TypeAlias

import anyio
from anyio import to_thread

from wsf.errors import ConfigError, quoted
from wsf.mime import fields
from wsf.mime.fields import CONTENT_ID, CONTENT_TYPE, DISPOSITION, OCTET_STREAM
from wsf.mime.octets import (
    CHUNK_BYTES,
    AtPath,
    ContentLost,
    InMemory,
    Octets,
    rest_of,
    stream,
    whole,
    work_through,
)
from wsf.mime.spool import Spool
from wsf.xml.names import Element, Extent, Namespace

XOP = Namespace("xop", "http://www.w3.org/2004/08/xop/include")
Source: TypeAlias = bytes | bytearray | os.PathLike[str] | IO[bytes] | AsyncIterable[bytes]


class Attachment:
    """Binary content that travels beside the envelope, as MTOM or SOAP with Attachments.

    `source` is bytes, a path, a binary file, or an async iterable of bytes.

    A file must stay as it is until the message has gone. A stream is read once, into a spool, so
    that it can be signed and sent again.
    """

    signed: Extent | None = None
    """How much of a received attachment the signature covers, or None if it covers none."""
    encrypted: bool = False
    """Whether a received attachment came encrypted."""

    def __init__(
        self,
        source: Source,
        content_type: str = OCTET_STREAM,
        *,
        id: str | None = None,
        filename: str | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        given = {fields.spelled(name): value for name, value in (headers or {}).items()}
        if own := given.keys() & {CONTENT_ID, CONTENT_TYPE, fields.TRANSFER_ENCODING}:
            raise ConfigError(f"wsf writes an attachment's {own.pop()}; leave it out of `headers`")
        if filename is not None:
            given[DISPOSITION] = fields.write_parameters("attachment", {"filename": filename})
        given = {CONTENT_TYPE: content_type, CONTENT_ID: f"<{id or new_part_id()}>", **given}
        for name, value in given.items():
            if not fields.is_field(name, value):
                raise ConfigError(f"{quoted(name)}: {quoted(value)} cannot be a MIME header")
        self._headers, self._content = given, _content_of(source)

    @classmethod
    def _of(cls, content: "Octets | _Stream", headers: Mapping[str, str]) -> Self:
        made = cls.__new__(cls)
        made._headers, made._content = dict(headers), content
        return made

    def _with_id(self, part_id: str) -> Self:
        return self._of(self._content, self._headers | {CONTENT_ID: f"<{part_id}>"})

    @property
    def id(self) -> str:
        """The Content-ID, without its angle brackets."""
        return fields.bare_id(self._headers[CONTENT_ID])

    @property
    def uri(self) -> str:
        """The cid: URI by which an envelope refers to it, as in a swaRef."""
        return fields.uri_of(self.id)

    @property
    def content_type(self) -> str:
        """The media type of the content."""
        return self._headers.get(CONTENT_TYPE, "text/plain; charset=us-ascii")

    @property
    def filename(self) -> str | None:
        """The file name as its sender wrote it, which is not safe to use as a path."""
        _, parameters = fields.read_extended_parameters(self._headers.get(DISPOSITION, ""))
        return parameters.get("filename")

    @property
    def headers(self) -> Mapping[str, str]:
        """The MIME headers of the part."""
        return MappingProxyType(self._headers)

    @property
    def size(self) -> int | None:
        """The size in bytes, or None for a stream that has not been read yet."""
        return self._content.size

    def include(self) -> Element:
        """Return an xop:Include element, to be the only content of an xs:base64Binary element."""
        return XOP.element("Include", href=self.uri)

    async def read(self) -> bytes:
        """Return the whole content, in memory."""
        octets = await self._settle()
        return await work_through(octets.size, whole, octets)

    async def save(self, path: str | os.PathLike[str]) -> None:
        """Write the content to a file, without holding all of it in memory."""
        await to_thread.run_sync(_save, await self._settle(), Path(path))

    async def __aiter__(self) -> AsyncIterator[bytes]:
        async for chunk in stream(await self._settle()):
            yield chunk

    async def _settle(self) -> Octets:
        if isinstance(self._content, _Stream):
            self._content = await self._content.spooled()
        return self._content

    @property
    def _octets(self) -> Octets:
        assert not isinstance(self._content, _Stream)  # noqa: S101 - `_settle` comes first
        return self._content

    def __repr__(self) -> str:
        return f"<Attachment {quoted(self.id)} of {self.size} bytes>"


class _Stream:
    size = None

    def __init__(self, source: AsyncIterable[bytes]) -> None:
        self._source: AsyncIterable[bytes] | None = source
        self._octets: Octets | None = None
        self._turn = anyio.Lock()

    async def spooled(self) -> Octets:
        async with self._turn:
            if self._octets is None:
                source, self._source = self._source, None
                if source is None:  # its rest would pass for the whole
                    raise ContentLost("an attachment's stream broke off when it was first read")
                self._octets = await _spool(source)
            return self._octets


async def _spool(source: AsyncIterable[bytes]) -> Octets:
    spool, pending = Spool(), bytearray()
    try:
        async for chunk in source:
            pending += chunk
            if len(pending) >= CHUNK_BYTES:
                await to_thread.run_sync(spool.write, bytes(pending))
                pending.clear()
        await work_through(len(pending), spool.write, bytes(pending))
    except BaseException:
        spool.close()
        raise
    return spool.since(0)


def _content_of(source: Source) -> Octets | _Stream:
    if isinstance(source, bytes | bytearray | memoryview):
        return InMemory(bytes(source))
    if isinstance(source, Attachment):
        return source._content
    if isinstance(source, os.PathLike):
        if Path(source).exists() and not Path(source).is_file():
            raise ConfigError(f"{source} is not a regular file; attach what you read from it")
        return AtPath(Path(source))
    if isinstance(source, AsyncIterable):
        return _Stream(source)
    if isinstance(source, TextIOBase) or not hasattr(source, "seekable"):
        raise TypeError(
            "an attachment is bytes, a pathlib.Path, a binary file or an async iterable of bytes, "
            f"not {type(source).__name__}"
        )
    return rest_of(source) if source.seekable() else _Stream(_read_in_threads(source))


async def _read_in_threads(file: IO[bytes]) -> AsyncIterator[bytes]:
    while chunk := await to_thread.run_sync(file.read, CHUNK_BYTES):
        yield chunk


def _save(octets: Octets, path: Path) -> None:
    """Through another file, so that a failure leaves neither half of it nor a gap."""
    partial = path.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with partial.open("xb") as file:
            file.writelines(octets.chunks())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def new_part_id() -> str:
    return f"{secrets.token_hex(16)}@wsf"
