"""Reads the settings of a provider from wsf.toml. It knows nothing of `Provider` itself."""

from dataclasses import fields
from typing import Any

from wsf.keys.key_files import load_certificates
from wsf.keys.pairs import KeyPair
from wsf.limits import Limits
from wsf.trust.config.table import Table, present
from wsf.trust.connections import Connection
from wsf.trust.metadata import partners_from_metadata
from wsf.trust.partner import Partner, SendOptions
from wsf.trust.proxies import Proxies

_SECTIONS = ("provider", "decryption", "tls", "proxy", "limits", "partner", "connection")
# Their readers check their own keys: `wsf serve`, the store, the services and `wsf.policy`.
_SECTIONS_OF_OTHERS = ("server", "store", "directory", "idp", "policy")
_KEY_PAIR = ("key", "cert", "password", "password_env")
_PARTNER_SOURCES = ("id", "metadata", "metadata_signer")
_PARTNER_FILES = ("certs", "ca", "crls", "tls_certs", "encryption_certs")
_PARTNER_STRINGS = ("subject", "tls_subject", "addresses", "allow")
_PARTNER_FLAGS = ("may_send", "may_issue", "signs_authn_requests")


def read_settings(root: Table) -> tuple[str, dict[str, Any]]:
    """The provider ID, and the other arguments of `Provider` that the file sets."""
    root.accept_only((*_SECTIONS, *_SECTIONS_OF_OTHERS))
    own, tls = root.table("provider"), root.table("tls")
    own.accept_only(("id", "url", "max_age", "clock_skew", "message_lifetime", *_KEY_PAIR))
    tls.accept_only(("ca", "client_ca", "server", *_KEY_PAIR))
    tls.table("server").accept_only(_KEY_PAIR)
    options = present(
        key=read_key_pair(own),
        partners=[each for table in root.tables("partner") for each in _read_partners(table)],
        decryption_keys=_read_decryption_keys(root),
        tls_key=read_key_pair(tls),
        tls_server_key=read_key_pair(tls.table("server")),
        url=own.get("url", str),
        proxies=_read_proxies(root.table("proxy")) if "proxy" in root else None,
        connections=[_read_connection(each) for each in root.tables("connection")],
        max_age=own.seconds("max_age"),
        clock_skew=own.seconds("clock_skew"),
        message_lifetime=own.seconds("message_lifetime"),
        limits=_read_limits(root.table("limits")),
    )
    for name in ("ca", "client_ca"):
        with tls.locating(name):
            options[f"tls_{name}"] = load_certificates(tls.paths(name))
    return own.require("id", str), options


def read_key_pair(table: Table) -> KeyPair | None:
    if not any(key in table for key in _KEY_PAIR):
        return None
    with table.locating("cert"):
        certificates = load_certificates(table.paths("cert"))
    with table.locating("key"):
        return KeyPair.load(table.path("key"), certificates, password=table.secret("password"))


def _read_decryption_keys(root: Table) -> list[KeyPair]:
    tables = root.tables("decryption")
    for table in tables:
        table.accept_only(_KEY_PAIR)
    return [key for table in tables if (key := read_key_pair(table))]


def _read_proxies(table: Table) -> Proxies:
    headers = ("scheme_header", "certificate_header")
    table.accept_only(("addresses", *headers))
    with table.locating():
        options = present(**{key: table.get(key, str) for key in headers})
        return Proxies(table.strings("addresses"), **options)


def _read_connection(table: Table) -> Connection:
    texts, secrets = ("username", "min_tls", "max_tls", "ciphers"), ("password", "proxy")
    others = ("url", "password_env", "proxy_env", "tls_ca", "tls_key", "legacy_renegotiation")
    table.accept_only((*texts, *secrets, *others))
    table.table("tls_key").accept_only(_KEY_PAIR)
    options = present(
        **{key: table.get(key, str) for key in texts},
        **{key: table.secret(key) for key in secrets},
        tls_ca=table.paths("tls_ca"),
        tls_key=read_key_pair(table.table("tls_key")),
        legacy_renegotiation=table.get("legacy_renegotiation", bool),
    )
    with table.locating():
        return Connection(table.require("url", str), **options)


def _read_limits(table: Table) -> Limits:
    table.accept_only(limit.name for limit in fields(Limits))
    values = present(**{limit.name: table.number(limit.name, least=1) for limit in fields(Limits)})
    for limit in fields(Limits):
        if limit.type is int:
            table.get(limit.name, int)
    return Limits(**values)


def _read_partners(table: Table) -> list[Partner]:
    table.accept_only(
        (*_PARTNER_SOURCES, "send", *_PARTNER_FILES, *_PARTNER_STRINGS, *_PARTNER_FLAGS)
    )
    options = present(
        send=_read_send_options(table.table("send")),
        **{key: table.paths(key) or None for key in _PARTNER_FILES},
        **{key: table.strings(key) or None for key in _PARTNER_STRINGS},
        **{key: table.get(key, bool) for key in _PARTNER_FLAGS},
    )
    if "metadata_signer" in table:
        if "metadata" not in table:
            raise table.error("metadata_signer: there is no `metadata` for it to check; add that")
        options["metadata_signer"] = table.paths("metadata_signer")
    if "metadata" in table:
        with table.locating("metadata"):
            return partners_from_metadata(table.path("metadata"), table.get("id", str), **options)
    with table.locating():
        return [Partner(table.require("id", str), **options)]


def _read_send_options(table: Table) -> SendOptions:
    kinds = {each.name: bool if each.type is bool else str for each in fields(SendOptions)}
    table.accept_only(kinds)
    with table.locating():
        return SendOptions(**present(**{key: table.get(key, kind) for key, kind in kinds.items()}))
