"""What an aiohttp connection proved, and under which addresses it reached us."""

import ipaddress
import ssl
from functools import lru_cache
from urllib.parse import urlsplit

from aiohttp import web
from cryptography import x509

from wsf import Certificate, Channel, Provider, Proxies
from wsf.addressing.addresses import is_same_address
from wsf_bindings.http.forwarding import forwarded_certificate, forwarded_client, forwarded_over_tls

_SOUND_TLS_VERSIONS = ("TLSv1.2", "TLSv1.3")


def channel_of(request: web.Request, provider: Provider, address: str | None) -> Channel:
    # The socket, not `request.secure` or `.remote`: middleware may set those from anyone's header.
    tls: ssl.SSLObject | None = request.get_extra_info("ssl_object")
    addresses = (address,) if address else _addresses(request, provider, is_tls=tls is not None)
    proxies = provider.proxies
    if proxies is not None and _comes_from(proxies, request):
        is_tls = forwarded_over_tls(request, proxies)
        return Channel(
            tls=is_tls,
            client_certificate=forwarded_certificate(request, proxies) if is_tls else None,
            addresses=addresses,
            remote=forwarded_client(request),
        )
    is_sound = tls is not None and tls.version() in _SOUND_TLS_VERSIONS
    der = tls.getpeercert(binary_form=True) if tls and is_sound else None
    return Channel(
        tls=is_sound,
        client_certificate=Certificate.from_der(der) if der else None,
        addresses=addresses,
        remote=request.remote,
    )


def public_address(request: web.Request, provider: Provider) -> str:
    """Of the addresses that we know as ours, the one that was asked for."""
    is_tls = request.get_extra_info("ssl_object") is not None
    known = _addresses(request, provider, is_tls=is_tls)
    asked = f"{request.scheme}://{request.host}{request.rel_url.raw_path}"
    fitting = [each for each in known if is_same_address(asked, each)]
    return next(iter((*fitting, *known)), request.rel_url.raw_path)


def _comes_from(proxies: Proxies, request: web.Request) -> bool:
    peer = request.get_extra_info("peername")
    if isinstance(peer, tuple):
        return proxies.include(peer[0])
    # A connection that has closed has no peer either, so ask what we listen on.
    return isinstance(request.get_extra_info("sockname"), str | bytes) and proxies.include(None)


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
        shown.certificate if (shown := provider.tls_server_key or provider.tls_key) else None,
    )
    return tuple(origin + path for origin in origins)


@lru_cache(maxsize=64)
def _origins(
    scheme: str, socket: tuple[str, int] | None, provider_id: str, certificate: Certificate | None
) -> list[str]:
    own = urlsplit(provider_id)
    origins = []
    if socket is not None:
        ip, port = ipaddress.ip_address(socket[0]), socket[1]
        hosts = [f"[{ip}]" if ip.version == 6 else str(ip), own.hostname, *_names_in(certificate)]
        if ip.is_loopback:
            hosts.append("localhost")
        origins += [f"{scheme}://{host}:{port}" for host in hosts if host]
    if own.netloc:
        origins.append(f"{own.scheme}://{own.netloc}")
    return list(dict.fromkeys(origins))


def _names_in(certificate: Certificate | None) -> list[str]:
    extensions = certificate.x509.extensions if certificate else ()
    return [
        name
        for extension in extensions
        if isinstance(extension.value, x509.SubjectAlternativeName)
        for name in extension.value.get_values_for_type(x509.DNSName)
    ]
