"""A message as it crosses between the core and a binding."""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, Self

from wsf.soap.versions import SOAP_1_1, SOAP_1_2, SoapVersion

_VERSIONS_BY_MEDIA_TYPE = {
    SOAP_1_1.media_type: SOAP_1_1,
    SOAP_1_2.media_type: SOAP_1_2,
    "application/xml": SOAP_1_1,
    "application/vnd.paos+xml": SOAP_1_1,
}
_PARAMETER = re.compile(r';\s*+([\w-]++)\s*+=\s*+(?:"((?:[^"\\]|\\.)*+)"|([^;]*+))')
_QUOTED_PAIR = re.compile(r"\\(.)")


class _ContentType(NamedTuple):
    version: SoapVersion | None
    charset: str | None
    action: str | None


@dataclass(frozen=True, slots=True)
class Packet:
    """The body of an HTTP message, and the fields of it that SOAP uses."""

    data: bytes = field(repr=False)
    content_type: str = SOAP_1_1.media_type
    soap_action: str | None = None
    """The SOAPAction field, with its quotes."""
    status: int = 200

    @classmethod
    def request(cls, data: bytes, version: SoapVersion, action: str) -> Self:
        content_type = f"{version.media_type}; charset=utf-8"
        in_quotes = '"' + action.replace("\\", "\\\\").replace('"', '\\"') + '"'
        if version is SOAP_1_1:
            return cls(data, content_type, in_quotes)
        return cls(data, f"{content_type}; action={in_quotes}")

    @classmethod
    def reply(cls, data: bytes, version: SoapVersion, status: int = 200) -> Self:
        return cls(data, f"{version.media_type}; charset=utf-8", status=status)

    @property
    def version(self) -> SoapVersion | None:
        """What the media type suggests; None if it is not SOAP. The envelope has the last word."""
        return _read_content_type(self.content_type).version

    @property
    def is_success(self) -> bool:
        return 200 <= self.status < 300

    @property
    def is_acknowledgement(self) -> bool:
        return self.is_success and not self.data.strip()

    @property
    def charset(self) -> str | None:
        return _read_content_type(self.content_type).charset

    @property
    def actions(self) -> set[str]:
        """Every action that the HTTP fields name. No signature covers them."""
        named = (self.soap_action, _read_content_type(self.content_type).action)
        return {action.strip().strip('"') for action in named if action} - {""}


ACCEPTED = Packet(b"", status=202)


@lru_cache(maxsize=256)
def _read_content_type(value: str) -> _ContentType:
    media_type, _, rest = value.partition(";")
    parameters = {
        name.lower(): _QUOTED_PAIR.sub(r"\1", in_quotes) or bare.strip()
        for name, in_quotes, bare in _PARAMETER.findall(f";{rest}")
    }
    version = _VERSIONS_BY_MEDIA_TYPE.get(media_type.strip().lower())
    return _ContentType(version, parameters.get("charset"), parameters.get("action"))
