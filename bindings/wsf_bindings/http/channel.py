"""What a connection proved, and under which addresses it reached us."""

import ipaddress
from functools import lru_cache
from typing import Any
from urllib.parse import urlsplit

from cryptography import x509

from wsf import Certificate, Channel, Provider
from wsf.addressing.addresses import is_same_address
from wsf_bindings.http.forwarding import forwarded_certificate, forwarded_client, forwarded_over_tls
from wsf_bindings.http.request import HttpRequest


def channel_of(request: HttpRequest[Any], provider: Provider, address: str | None) -> Channel:
    link, proxies, headers = request.link, provider.proxies, request.headers
    if proxies is not None and link.is_from(proxies):
        is_tls, remote = forwarded_over_tls(headers, proxies), forwarded_client(headers)
        certificate = forwarded_certificate(headers, proxies) if is_tls else None
    else:
        is_tls, remote, der = link.is_sound_tls, None, link.client_certificate
        certificate = Certificate.from_der(der) if der else None
    return Channel(
        tls=is_tls,
        client_certificate=certificate,
        addresses=(address,) if address else _addresses(request, provider),
        remote=remote or request.remote,
        http_request=request.native,
    )


def public_address(request: HttpRequest[Any], provider: Provider) -> str:
    """Of the addresses that we know as ours, the one that was asked for."""
    known, asked = _addresses(request, provider), request.claimed_origin + request.path
    fitting = [each for each in known if is_same_address(asked, each)]
    return next(iter((*fitting, *known)), request.path)


def _addresses(request: HttpRequest[Any], provider: Provider) -> tuple[str, ...]:
    """Never from the Host field, which whoever passes on a message can set to match it."""
    if provider.url:
        return (provider.url + request.path,)
    origins = _origins(
        "https" if request.link.is_tls else "http",
        request.link.local,
        provider.id,
        shown.certificate if (shown := provider.tls_server_key or provider.tls_key) else None,
    )
    return tuple([origin + request.path for origin in origins])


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
