"""What an aiohttp connection proved, and under which addresses it reached us."""

import ipaddress
import ssl
from functools import lru_cache
from urllib.parse import urlsplit

from aiohttp import web
from cryptography import x509

from wsf import Certificate, Channel, Provider

_SOUND_TLS_VERSIONS = ("TLSv1.2", "TLSv1.3")


def channel_of(request: web.Request, provider: Provider, address: str | None) -> Channel:
    # The socket, not `request.secure`: middleware may set that from a header that anyone can send.
    tls: ssl.SSLObject | None = request.get_extra_info("ssl_object")
    der = tls.getpeercert(binary_form=True) if tls else None
    return Channel(
        tls=tls is not None and tls.version() in _SOUND_TLS_VERSIONS,
        client_certificate=Certificate.from_der(der) if der else None,
        addresses=(address,) if address else _addresses(request, provider, is_tls=tls is not None),
        remote=request.remote,
    )


def _addresses(request: web.Request, provider: Provider, *, is_tls: bool) -> tuple[str, ...]:
    """Never from the Host field, which whoever passes on a message can set to match it."""
    path = request.rel_url.raw_path
    if provider.url:
        return (provider.url + path,)
    socket_name = request.get_extra_info("sockname")
    origins = _origins(
        "https" if is_tls else "http",
        socket_name[:2] if isinstance(socket_name, tuple) else None,
        provider.id,
        provider.tls_key.certificate if provider.tls_key else None,
    )
    return tuple(origin + path for origin in origins)


@lru_cache(maxsize=64)
def _origins(
    scheme: str, socket: tuple[str, int] | None, provider_id: str, certificate: Certificate | None
) -> list[str]:
    own = urlsplit(provider_id)
    origins = [f"{own.scheme}://{own.netloc}"] if own.netloc else []
    if socket is not None:
        ip, port = ipaddress.ip_address(socket[0]), socket[1]
        hosts = [f"[{ip}]" if ip.version == 6 else str(ip), own.hostname, *_names_in(certificate)]
        if ip.is_loopback:
            hosts.append("localhost")
        origins += [f"{scheme}://{host}:{port}" for host in hosts if host]
    return list(dict.fromkeys(origins))


def _names_in(certificate: Certificate | None) -> list[str]:
    extensions = certificate.x509.extensions if certificate else ()
    return [
        name
        for extension in extensions
        if isinstance(extension.value, x509.SubjectAlternativeName)
        for name in extension.value.get_values_for_type(x509.DNSName)
    ]
