"""Reads the files and settings that the user gave, and makes a provider of them."""

from collections.abc import Mapping
from dataclasses import fields
from inspect import signature
from typing import Any
from urllib.parse import urlsplit

from wsf import ConfigError, Connection, KeyPair, Partner, Provider, SendOptions, UsernameToken
from wsf.keys.certificates import leaves
from wsf.keys.key_files import Certificates, Source, load_certificates
from wsf.limits import DEFAULT_LIMITS
from wsf.trust.allowances import read_allowances
from wsf.trust.partner import setting
from wsf_bindings.soap_client.options import ClientOptions, check_options, is_given

# Outside Liberty's profiles, no message carries either end's ID.
_OUR_ID = "urn:wsf:caller"
_UNKNOWN_SERVICE = "the service"
_CONNECTION_OPTIONS = [x for x in signature(Connection).parameters if x not in ("url", "tls_key")]


class Credentials:
    """Blocks, to read the key files."""

    def __init__(self, options: ClientOptions) -> None:
        check_options(options)
        self.options = options
        self.key = _key("key", options.get("key"), options.get("key_password"), options.get("cert"))
        self.tls_key = _key("tls_key", options.get("tls_key"), options.get("tls_key_password"))
        with setting("tls_ca"):
            self.tls_ca = load_certificates(_or_none_at_all(options.get("tls_ca")))
        with setting("service_cert"):
            certificates = load_certificates(_or_none_at_all(options.get("service_cert")))
        own = leaves(certificates)
        if self.key and any(each.key_id == self.key.certificate.key_id for each in own):
            raise ConfigError(
                "`service_cert` is the certificate of your own `key`; pass the partner's"
            )
        self.partner = Partner(
            own[0].subject if own and own[0].subject else _UNKNOWN_SERVICE,
            certs=certificates,
            allow=read_allowances(options.get("allow") or ()),
            send=_send_options(options.get("send") or {}),
        )
        name = options.get("username")
        self.username = None if name is None else UsernameToken(name, options.get("password"))
        self.connection = dict(options.get("connection") or {})
        _check_names("connection", self.connection, _CONNECTION_OPTIONS)

    def has(self, name: str) -> bool:
        return is_given(self.options, name)

    def provider(self, *connections: Connection, tls_key: KeyPair | None = None) -> Provider:
        """Its `tls_key` is shown only where a policy asks for one."""
        return Provider(
            _OUR_ID,
            key=self.key,
            partners=[self.partner],
            tls_key=tls_key,
            tls_ca=self.tls_ca,
            connections=connections,
            limits=self.options.get("limits") or DEFAULT_LIMITS,
        )

    def connection_to(self, url: str, *, tls_key: KeyPair | None) -> Connection:
        """For every address on the server of `url`."""
        settings = self.connection
        if self.options.get("policy") == "http-basic" and self.username:
            settings = {**settings, "username": self.username.name}
            settings["password"] = self.username.password
        with setting("connection"):
            return Connection(_origin(url), tls_key=tls_key, **settings)

    def connection_to_a_stranger(self, url: str) -> Connection:
        """A server that only has the WSDL gets no password and no weaker TLS."""
        with setting("connection"):
            return Connection(_origin(url), proxy=self.connection.get("proxy"))


def _origin(url: str) -> str:
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc}"


def _key(
    name: str,
    key: Source | KeyPair | None,
    password: str | bytes | None,
    cert: Certificates | None = None,
) -> KeyPair | None:
    if key is None:
        return None
    if isinstance(key, KeyPair):
        if password is not None or cert is not None:
            raise ConfigError(f"`{name}` is a KeyPair, which needs no password or `cert`")
        return key
    with setting(name):
        return KeyPair.load(key, _or_none_at_all(cert), password=password)


def _or_none_at_all(certificates: Certificates | None) -> Certificates:
    """An empty path, as from an unset variable, must fail to load and not be passed over."""
    return () if certificates is None else certificates


def _send_options(given: SendOptions | Mapping[str, Any]) -> SendOptions:
    if isinstance(given, SendOptions):
        return given
    _check_names("send", given, [each.name for each in fields(SendOptions)])
    with setting("send"):
        return SendOptions(**given)


def _check_names(option: str, given: Mapping[str, Any], known: list[str]) -> None:
    for name in given.keys() - set(known):
        raise ConfigError(f"`{option}` has no {name!r}; choose from {', '.join(known)}")
