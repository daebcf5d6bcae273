"""Who we are, and whom we trust."""

from collections.abc import Iterable
from datetime import timedelta
from os import PathLike
from typing import Self
from urllib.parse import urlsplit

from wsf.clock import Clock, system_clock
from wsf.errors import ConfigError
from wsf.limits import DEFAULT_LIMITS, Limits
from wsf.security.key_files import Certificates, load_certificates
from wsf.security.keys import KeyPair
from wsf.security.partner import Partner, setting
from wsf.security.trust import Trust
from wsf.stores import MemoryStore, Store


class Provider:
    """Shared by any number of services and clients.

    `key` signs our messages, and decrypts unless there are `decryption_keys`, of which we publish
    the first. `tls_key` is our TLS certificate, as a server and as a client. `tls_ca` replaces the
    system's CAs for the servers that we call. `tls_client_ca` lets client certificates other than
    our partners' through the handshake. `url` is the public origin of our services, with any path
    prefix that a proxy strips. A message may be `max_age` old, or `clock_skew` in the future.
    """

    def __init__(
        self,
        provider_id: str,
        *,
        key: KeyPair | None = None,
        partners: Iterable[Partner] = (),
        decryption_keys: Iterable[KeyPair] = (),
        tls_key: KeyPair | None = None,
        tls_ca: Certificates = (),
        tls_client_ca: Certificates = (),
        url: str | None = None,
        max_age: timedelta = timedelta(minutes=5),
        clock_skew: timedelta = timedelta(minutes=1),
        limits: Limits = DEFAULT_LIMITS,
        store: Store | None = None,
        clock: Clock = system_clock,
    ) -> None:
        if not provider_id.strip():
            raise ConfigError("id: the provider ID is empty; use a URI such as https://example.com")
        if url is not None and urlsplit(url).scheme not in ("http", "https"):
            raise ConfigError(f"url: {url!r} must start with https:// or http://")
        self.id = provider_id
        self.key = key
        self.decryption_keys = tuple(decryption_keys) or ((key,) if key else ())
        self.trust = Trust(partners)
        self.tls_key = tls_key
        with setting("tls_ca"):
            self.tls_ca = load_certificates(tls_ca)
        with setting("tls_client_ca"):
            self.tls_client_ca = load_certificates(tls_client_ca)
        self.url = url and url.rstrip("/")
        self.max_age = max_age
        self.clock_skew = clock_skew
        self.limits = limits
        self.store: Store = MemoryStore(clock=clock) if store is None else store
        self.clock = clock

    @classmethod
    def from_config(
        cls, path: str | PathLike[str], *, store: Store | None = None, clock: Clock = system_clock
    ) -> Self:
        """Read a wsf.toml. Paths in it are relative to the file."""
        from wsf.config.provider import read_provider  # most of its imports serve only this

        return read_provider(cls, path, store, clock)

    def __repr__(self) -> str:
        return f"<Provider {self.id}>"
