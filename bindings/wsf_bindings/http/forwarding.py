"""Reads what a TLS-terminating proxy says of the connection that it received."""

import base64
import re
from urllib.parse import unquote

from multidict import MultiMapping

from wsf import Certificate, Proxies, XmlError

_RFC_9440 = re.compile(r":([A-Za-z0-9+/=]+):")
_PEM = re.compile(r"-----BEGIN CERTIFICATE-----([A-Za-z0-9+/=\s]+)-----END CERTIFICATE-----")
# A parameter of RFC 7239, whose value is a token or a quoted string.
_PARAMETER = re.compile(r'([\w-]++)=(?:([^\s";]++)|"((?:[^"\\]|\\.)*+)")\s*+(?:;\s*+|\Z)')
_ELEMENT = re.compile(f"(?:{_PARAMETER.pattern})++")


def forwarded_over_tls(headers: MultiMapping[str], proxies: Proxies) -> bool:
    scheme = _last_value(headers, proxies.scheme_header)
    if proxies.scheme_header.lower() == "forwarded":
        # If a client's quoted comma has split the element, the rest of it is not well-formed.
        pairs = _PARAMETER.findall(scheme) if _ELEMENT.fullmatch(scheme) else []
        scheme = {name.lower(): token or text for name, token, text in pairs}.get("proto", "")
    return scheme.lower() == "https"


def forwarded_client(headers: MultiMapping[str]) -> str | None:
    return _last_value(headers, "X-Forwarded-For") or None


def forwarded_certificate(headers: MultiMapping[str], proxies: Proxies) -> Certificate | None:
    """As RFC 9440 writes it, or as nginx's $ssl_client_escaped_cert."""
    name = proxies.certificate_header
    values = [each for each in headers.getall(name, []) if each] if name else []
    if not values:
        return None
    # With two, the proxy added its own to one that the client wrote.
    match = _RFC_9440.fullmatch(values[0]) or _PEM.fullmatch(unquote(values[0]).strip())
    try:
        if len(values) == 1 and match:
            return Certificate.from_der(base64.b64decode(match[1]))
    except ValueError:
        pass
    raise XmlError(f"the {name} field is not exactly one certificate; the proxy must overwrite it")


def _last_value(headers: MultiMapping[str], name: str) -> str:
    """Our proxy wrote the last. Any before it came from the client."""
    return ",".join(headers.getall(name, [])).rpartition(",")[2].strip()
