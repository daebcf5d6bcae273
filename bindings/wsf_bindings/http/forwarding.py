"""Reads what a TLS-terminating proxy says of the connection that it received."""

import base64
import re
from urllib.parse import unquote

from aiohttp import web

from wsf import Certificate, Proxies, XmlError

_RFC_9440 = re.compile(r":([A-Za-z0-9+/=]+):")
_PEM = re.compile(r"-----BEGIN CERTIFICATE-----([A-Za-z0-9+/=\s]+)-----END CERTIFICATE-----")


def forwarded_over_tls(request: web.Request, proxies: Proxies) -> bool:
    if proxies.scheme_header.lower() == "forwarded":
        scheme = request.forwarded[-1].get("proto", "") if request.forwarded else ""
    else:
        scheme = _last_value(request, proxies.scheme_header)
    return scheme.lower() == "https"


def forwarded_client(request: web.Request) -> str | None:
    return _last_value(request, "X-Forwarded-For") or request.remote


def forwarded_certificate(request: web.Request, proxies: Proxies) -> Certificate | None:
    """As RFC 9440 writes it, or as nginx's $ssl_client_escaped_cert."""
    name = proxies.certificate_header
    values = [each for each in request.headers.getall(name, []) if each] if name else []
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


def _last_value(request: web.Request, name: str) -> str:
    """Our proxy wrote the last. Any before it came from the client."""
    return ",".join(request.headers.getall(name, [])).rpartition(",")[2].strip()
