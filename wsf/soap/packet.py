"""A message as it crosses between the core and a binding."""

from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, Self, cast

from wsf.mime.fields import in_quotes, read_parameters
from wsf.mime.octets import InMemory, Octets, stream, whole
from wsf.mime.package import Package
from wsf.soap.versions import SOAP_1_1, SOAP_1_2, SoapVersion

_VERSIONS_BY_MEDIA_TYPE = {
    SOAP_1_1.media_type: SOAP_1_1,
    SOAP_1_2.media_type: SOAP_1_2,
    "application/xml": SOAP_1_1,
    "application/vnd.paos+xml": SOAP_1_1,
}
MULTIPART = "multipart/related"


class _ContentType(NamedTuple):
    version: SoapVersion | None
    charset: str | None
    action: str | None
    is_multipart: bool


@dataclass(frozen=True, slots=True)
class Packet:
    """The body of an HTTP message, and the fields of it that SOAP uses."""

    data: bytes = field(repr=False)
    """The bytes of the body."""
    content_type: str = SOAP_1_1.media_type
    """The Content-Type header."""
    soap_action: str | None = None
    """The SOAPAction field, with its quotes."""
    status: int = 200
    """The HTTP status, if this is a response."""
    package: Package | None = field(default=None, kw_only=True, repr=False, compare=False)
    """The other parts of a multipart body, once `data` is its envelope alone."""

    @classmethod
    def request(cls, data: bytes, version: SoapVersion, action: str) -> Self:
        """Make a request with the HTTP headers that this version of SOAP needs for `action`."""
        content_type = f"{version.media_type}; charset=utf-8"
        if version is SOAP_1_1:
            return cls(data, content_type, in_quotes(action))
        return cls(data, f"{content_type}; action={in_quotes(action)}")

    @classmethod
    def reply(cls, data: bytes, version: SoapVersion, status: int = 200) -> Self:
        """Make a response with the Content-Type of this version of SOAP."""
        return cls(data, f"{version.media_type}; charset=utf-8", None, status)

    @property
    def version(self) -> SoapVersion | None:
        """The SOAP version that the media type suggests, or None.

        The envelope has the last word.
        """
        return _read_content_type(self.content_type).version

    @property
    def is_success(self) -> bool:
        """Whether the HTTP status is 2xx."""
        return 200 <= self.status < 300

    @property
    def is_multipart(self) -> bool:
        """Whether the body is a MIME package."""
        return _read_content_type(self.content_type).is_multipart

    @property
    def size(self) -> int:
        """The size of the body in bytes."""
        return len(self.data)

    def chunks(self) -> AsyncIterator[bytes]:
        """Yield `data` a piece at a time, which keeps large attachments out of memory."""
        return stream(InMemory(self.data))

    def release(self) -> None:
        """Remove its spooled parts, unless something has called `keep`."""
        if self.package is not None and not self.package.is_kept:
            self.package.spool.close()

    def keep(self, *, is_kept: bool = True) -> None:
        """Keep its attachments after `release`, because something still needs them."""
        if self.package is not None:
            self.package.is_kept = is_kept

    @property
    def is_acknowledgement(self) -> bool:
        """Whether this is a successful response with no content."""
        return self.is_success and self.is_empty

    @property
    def is_empty(self) -> bool:
        """Whether the body has nothing but whitespace."""
        return not self.data.strip()

    @property
    def charset(self) -> str | None:
        """The charset in the Content-Type, or None."""
        return _read_content_type(self.content_type).charset

    @property
    def actions(self) -> set[str]:
        """Every action that the HTTP fields name. No signature covers them."""
        actions = set()
        for field_value in (self.soap_action, _read_content_type(self.content_type).action):
            if field_value and (action := field_value.strip().strip('"')):
                actions.add(action)
        return actions


class StreamedPacket(Packet):
    """One whose `data` is put together only for a binding that asks for it."""

    __slots__ = ("_octets", "_whole")
    _octets: Octets
    _whole: bytes | None

    @classmethod
    def of(cls, octets: Octets, like: Packet) -> Self:
        return cls(cast(bytes, octets), like.content_type, like.soap_action, like.status)

    @property
    def data(self) -> bytes:
        if self._whole is None:
            object.__setattr__(self, "_whole", whole(self._octets))
        return self._whole or b""

    @data.setter
    def data(self, given: bytes | Octets) -> None:
        """For `__init__` alone."""
        object.__setattr__(self, "_octets", InMemory(given) if isinstance(given, bytes) else given)
        object.__setattr__(self, "_whole", None)

    @property
    def size(self) -> int:
        return self._octets.size

    @property
    def is_empty(self) -> bool:
        return not self.size

    def chunks(self) -> AsyncIterator[bytes]:
        return stream(self._octets)


ACCEPTED = Packet(b"", status=202)


def is_multipart(content_type: str) -> bool:
    return _read_content_type(content_type).is_multipart


@lru_cache(maxsize=256)
def _read_content_type(value: str) -> _ContentType:
    media_type, parameters = read_parameters(value)
    if is_multipart := media_type == MULTIPART:
        stated = read_parameters(parameters.get("start-info") or parameters.get("type", ""))[0]
        media_type = stated if stated in _VERSIONS_BY_MEDIA_TYPE else SOAP_1_1.media_type
    version = _VERSIONS_BY_MEDIA_TYPE.get(media_type)
    return _ContentType(version, parameters.get("charset"), parameters.get("action"), is_multipart)
