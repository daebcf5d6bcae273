"""TLS contexts made from a provider's keys and trust."""

import secrets
import ssl
import tempfile
from collections.abc import Iterable
from pathlib import Path

from wsf.errors import ConfigError
from wsf.provider import Provider
from wsf.security.certificates import Certificate
from wsf.security.keys import KeyPair
from wsf.security.partner import KeyUse


def server_ssl_context(provider: Provider, *, ask_for_certificate: bool = True) -> ssl.SSLContext:
    """Asks for a client certificate without demanding one: each service's mechanisms decide.

    New connections follow `provider.reload()`.
    """
    first = current = _server_context(provider)
    made_from = provider.trust

    def follow_reloads(connection: ssl.SSLObject | ssl.SSLSocket, *_: object) -> None:
        nonlocal current, made_from
        if made_from is not provider.trust:
            current, made_from = _server_context(provider), provider.trust
        connection.context = current

    # A connection keeps the verify mode of the context that it began with.
    first.verify_mode = ssl.CERT_OPTIONAL if ask_for_certificate else ssl.CERT_NONE
    first.sni_callback = follow_reloads
    return first


def client_ssl_context(provider: Provider, *, present_certificate: bool = False) -> ssl.SSLContext:
    """Always checks the server's certificate and host name."""
    context = _context(ssl.PROTOCOL_TLS_CLIENT)
    if provider.tls_ca:
        _trust(context, provider.tls_ca)
    else:
        context.load_default_certs()
    if present_certificate:
        _present(context, _tls_key(provider))
    return context


def _server_context(provider: Provider) -> ssl.SSLContext:
    context = _context(ssl.PROTOCOL_TLS_SERVER)
    _present(context, _tls_key(provider))
    acceptable = list(provider.tls_client_ca)
    for partner in provider.trust:
        acceptable += (*partner.pinned(KeyUse.TLS), *partner.authorities.certificates)
    if acceptable:
        _trust(context, acceptable)
    return context


def _context(protocol: int) -> ssl.SSLContext:
    context = ssl.SSLContext(protocol)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    # Lets a pinned certificate be trusted without its CA.
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    return context


def _tls_key(provider: Provider) -> KeyPair:
    if provider.tls_key is None:
        raise ConfigError(f"{provider.id} has no TLS key; set `tls_key`, or `key` under [tls]")
    return provider.tls_key


def _trust(context: ssl.SSLContext, certificates: Iterable[Certificate]) -> None:
    context.load_verify_locations(cadata=b"".join(each.der for each in set(certificates)))


def _present(context: ssl.SSLContext, key: KeyPair) -> None:
    # The ssl module reads keys from files only. This one is encrypted with a throwaway password.
    password = secrets.token_hex(32).encode()
    chain = b"".join(each.pem for each in (key.certificate, *key.chain))
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "tls.pem")
        file.write_bytes(chain + key.private_pem(password))
        context.load_cert_chain(file, password=password)
