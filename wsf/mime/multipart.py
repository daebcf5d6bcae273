"""Reads and writes a multipart/related body (RFC 2046 and 2387), a piece at a time.

The libraries that stream read form data only, and the `email` package keeps all in memory.
"""

import binascii
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping
from io import BytesIO

from wsf.errors import XmlError, quoted
from wsf.limits import Limits
from wsf.mime.attachment import Attachment, new_part_id
from wsf.mime.fields import (
    CONTENT_ID,
    MOST_FIELD_BYTES,
    TRANSFER_ENCODING,
    bare_id,
    read_fields,
    write_fields,
)
from wsf.mime.octets import InMemory, Joined, Octets
from wsf.mime.spool import MEMORY_BYTES, Spool

_LONGEST_BOUNDARY = 200  # the standard says 70, which Axis2 has exceeded
_Event = dict[str, str] | bytes
"""The fields that begin a part, or some of its content."""


class Splitter:
    """Finds the parts. Each state returns whether there is more to do with what has come."""

    def __init__(self, boundary: str) -> None:
        if not (0 < len(boundary) <= _LONGEST_BOUNDARY and boundary.isascii()):
            raise XmlError(f"the multipart boundary {quoted(boundary)} is missing or unusable")
        self._dashed = b"--" + boundary.encode()
        self._newline = b""
        self._buffer = bytearray(b"\n")
        self._not_content = 0
        self._events: list[_Event] = []
        self._state: Callable[[], bool] = self._preamble

    def feed(self, data: bytes) -> Iterator[_Event]:
        self._buffer += data
        has_more = True
        while has_more:
            has_more = self._state()
            events, self._events = self._events, []
            yield from events

    def finish(self) -> None:
        if self._state == self._preamble:
            raise XmlError("the multipart body does not have the boundary of its Content-Type")
        if self._state != self._epilogue:
            raise XmlError("the multipart body is cut short: it lacks its closing boundary")

    def _preamble(self) -> bool:
        found = self._find(b"\n" + self._dashed, "the text before the first boundary")
        return found >= 0 and self._go(self._boundary_line, found + 1 + len(self._dashed))

    def _boundary_line(self) -> bool:
        if self._buffer.startswith(b"--"):
            return self._go(self._epilogue, 0)
        if (end := self._find(b"\n", "a boundary's line")) < 0:
            return False
        if self._buffer[:end].strip(b" \t\r"):
            raise XmlError("a MIME part holds the boundary that should end it")
        # A few peers end their lines with LF alone, and then a CR before it is content.
        self._newline = self._newline or (b"\r\n" if self._buffer[:end].endswith(b"\r") else b"\n")
        self._buffer[: end + 1] = self._newline
        return self._go(self._fields, 0)

    def _fields(self) -> bool:
        if (end := self._find(self._newline * 2, "the header of a MIME part")) < 0:
            return False
        self._events.append(read_fields(bytes(self._buffer[:end])))
        # If the part is empty, the second line break may be the boundary's own.
        self._not_content = len(self._newline)
        return self._go(self._content, end + len(self._newline))

    def _content(self) -> bool:
        delimiter = self._newline + self._dashed
        found = self._buffer.find(delimiter)
        end = found if found >= 0 else len(self._buffer) - len(delimiter)
        if end > self._not_content:
            self._events.append(bytes(self._buffer[self._not_content : end]))
            if found < 0:
                del self._buffer[:end]
                self._not_content = 0
        return found >= 0 and self._go(self._boundary_line, found + len(delimiter))

    def _epilogue(self) -> bool:
        if len(self._buffer) > MOST_FIELD_BYTES:
            raise XmlError(f"the text after the last boundary is over {MOST_FIELD_BYTES} bytes")
        return False

    def _find(self, mark: bytes, what: str) -> int:
        found = self._buffer.find(mark, 0, MOST_FIELD_BYTES)
        if found < 0 and len(self._buffer) >= MOST_FIELD_BYTES:
            raise XmlError(f"{what} is over {MOST_FIELD_BYTES} bytes")
        return found

    def _go(self, state: Callable[[], bool], consumed: int) -> bool:
        del self._buffer[:consumed]
        self._state = state
        return True


class _Decoder:
    """Undoes a Content-Transfer-Encoding."""

    def __init__(self, encoding: str) -> None:
        self._encoding, self._left, self._is_padded = encoding.lower(), b"", False
        if self._encoding not in ("", "binary", "8bit", "7bit", "base64", "quoted-printable"):
            raise XmlError(f"the Content-Transfer-Encoding {quoted(encoding)} is not supported")

    def decode(self, data: bytes, *, is_last: bool = False) -> bytes:
        if self._encoding == "base64":
            return self._base64(self._left + data.translate(None, b" \t\r\n"), is_last)
        if self._encoding == "quoted-printable":
            data = self._left + data
            end = len(data) if is_last else data.rfind(b"\n") + 1
            self._left = data[end:]
            if len(self._left) > MEMORY_BYTES:
                raise XmlError("a quoted-printable part has an endless line")
            return binascii.a2b_qp(data[:end])
        return data

    def _base64(self, data: bytes, is_last: bool) -> bytes:
        end = len(data) if is_last else len(data) - len(data) % 4
        data, self._left = data[:end], data[end:]
        if data and (self._is_padded or b"=" in data[:-2] or end % 4):
            raise XmlError("a MIME part is not the base64 that it claims to be")
        self._is_padded |= data.endswith(b"=")
        try:
            return binascii.a2b_base64(data, strict_mode=True)
        except binascii.Error:
            raise XmlError("a MIME part is not the base64 that it claims to be") from None


class MultipartReader:
    """Keeps the root part in memory, and the others in `spool`."""

    def __init__(self, parameters: Mapping[str, str], limits: Limits, spool: Spool) -> None:
        self.root_fields: dict[str, str] | None = None
        self.root = BytesIO()
        self.parts: dict[str, Attachment] = {}
        self.message_bytes = 0
        """Of the root part and of every header."""
        self._splitter = Splitter(parameters.get("boundary", ""))
        self._start = bare_id(parameters.get("start", ""))
        self._limits, self._spool = limits, spool
        self._attachment_bytes = 0
        self._fields: dict[str, str] | None = None
        self._decoder, self._offset = _Decoder(""), 0

    def feed(self, data: bytes) -> None:
        for event in self._splitter.feed(data):
            if isinstance(event, dict):
                self._end_part()
                self._begin_part(event)
            else:
                self._count(len(event), is_root=self._fields is self.root_fields)
                self._keep(self._decoder.decode(event))

    def finish(self) -> dict[str, str]:
        """Return the fields of the root part."""
        self._splitter.finish()
        self._end_part()
        if self.root_fields is None:
            named = f" {quoted(self._start)}" if self._start else ""
            raise XmlError(f"the multipart body lacks its root part{named}")
        return self.root_fields

    def _begin_part(self, fields: dict[str, str]) -> None:
        self._count(sum(len(name) + len(value) + 100 for name, value in fields.items()), True)
        part_id = bare_id(fields.setdefault(CONTENT_ID, f"<{new_part_id()}>"))
        if self.root_fields is None and self._start in ("", part_id):
            self.root_fields, self._start = fields, part_id
        elif part_id in self.parts or part_id == self._start:
            raise XmlError(f"two MIME parts have the Content-ID {quoted(part_id)}")
        else:
            self._limits.check("attachments", len(self.parts) + 1)
        self._decoder = _Decoder(fields.pop(TRANSFER_ENCODING, ""))
        self._fields, self._offset = fields, self._spool.size

    def _end_part(self) -> None:
        if self._fields is not None:
            self._keep(self._decoder.decode(b"", is_last=True))
            if self._fields is not self.root_fields:
                part = Attachment._of(self._spool.since(self._offset), self._fields)
                self.parts[part.id] = part

    def _keep(self, data: bytes) -> None:
        if data:
            (self.root if self._fields is self.root_fields else self._spool).write(data)

    def _count(self, size: int, is_root: bool) -> None:
        if is_root:
            self.message_bytes += size
            self._limits.check("message_bytes", self.message_bytes)
        else:
            self._attachment_bytes += size
            self._limits.check("attachment_bytes", self._attachment_bytes)


def write_multipart(parts: Iterable[Attachment]) -> tuple[str, Octets]:
    """Return the boundary, which nobody could have put into a part, and the body."""
    boundary = f"uuid:{secrets.token_hex(16)}"
    pieces: list[Octets] = []
    for part in parts:
        line = b"%b--%b\r\n" % (b"\r\n" if pieces else b"", boundary.encode())
        fields = write_fields({**part.headers, TRANSFER_ENCODING: "binary"})
        pieces += InMemory(line + fields), part._octets
    # CXF can take a line break after the last boundary for one more part.
    return boundary, Joined([*pieces, InMemory(b"\r\n--%b--" % boundary.encode())])
