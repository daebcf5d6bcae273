"""TLS contexts made from a provider's keys and trust."""

import logging
import ssl

from wsf.errors import ConfigError
from wsf.keys.pairs import KeyPair
from wsf.keys.tls_keys import lacks_client_usage, present, trust, trust_as_clients
from wsf.trust.connections import Connection
from wsf.trust.partner import KeyUse
from wsf.trust.provider import Provider

_log = logging.getLogger("wsf")


def server_ssl_context(provider: Provider, *, ask_for_certificate: bool = True) -> ssl.SSLContext:
    """Make the TLS context for a server, from the provider's keys.

    It asks for a client certificate without demanding one, since each service's mechanisms decide.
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


def client_ssl_context(
    provider: Provider, *, present_certificate: bool = False, connection: Connection | None = None
) -> ssl.SSLContext:
    """Always checks the server's certificate and host name."""
    context = _context(ssl.PROTOCOL_TLS_CLIENT)
    if connection is not None and connection.has_tls_settings:
        connection.adjust(context)
    if authorities := (connection and connection.tls_ca) or provider.tls_ca:
        trust(context, authorities)
    else:
        context.load_default_certs()
    if (own := connection and connection.tls_key) or present_certificate:
        key = own or _tls_key(provider)
        if lacks_client_usage(key.certificate):
            _log.warning(
                "the extended key usage of %s lacks clientAuth, so most servers that ask for a "
                "certificate will end the connection; keep it as `tls_server_key` ([tls.server] "
                "in wsf.toml), and set a client certificate as `tls_key`",
                key.certificate,
            )
        present(context, key)
    return context


def _server_context(provider: Provider) -> ssl.SSLContext:
    context = _context(ssl.PROTOCOL_TLS_SERVER)
    present(context, provider.tls_server_key or _tls_key(provider))
    acceptable = list(provider.tls_client_ca)
    for partner in provider.trust:
        acceptable += (*partner.pinned(KeyUse.TLS), *partner.authorities.certificates)
    # Public CAs no longer issue the clientAuth usage, and `tls_certs` says what a key is for.
    pinned = [each for partner in provider.trust for each in partner.tls_certs]
    vouched_for = set(filter(lacks_client_usage, pinned))
    trust_as_clients(context, vouched_for)
    trust(context, set(acceptable) - vouched_for)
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
