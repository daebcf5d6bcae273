"""Who we are, and whom we trust."""

from collections.abc import Callable, Iterable
from datetime import timedelta
from os import PathLike
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from anyio import to_thread
from cryptography.x509 import Version

from wsf.clock import Clock, system_clock
from wsf.errors import ConfigError
from wsf.keys.key_files import Certificates, load_certificates
from wsf.keys.pairs import KeyPair
from wsf.keys.tls_keys import check_in_memory, check_presentable
from wsf.limits import DEFAULT_LIMITS, Limits
from wsf.settings import require, require_each
from wsf.stores import MemoryStore, Store
from wsf.trust.connections import Connection, Connections
from wsf.trust.owners import Trust
from wsf.trust.partner import Partner, setting
from wsf.trust.proxies import Proxies
from wsf.xml.writing import NOT_IN_XML

_RELOADED = (
    *("key", "decryption_keys", "trust", "tls_key", "tls_server_key", "tls_ca", "tls_client_ca"),
    *("url", "proxies", "connections", "max_age", "clock_skew", "_message_lifetime", "limits"),
)
_KEY_PAIR = "`KeyPair.load(file, password=...)`"
_LONGEST_PERIOD = timedelta(days=365 * 200)  # beyond it, sums with a date may overflow


class Provider:
    """Our own identity: a provider ID with its keys, its partners, a store and a clock.

    Build one in code, or read it from a wsf.toml with `from_config`. Any number of services and
    clients can share it.

    `key` signs our messages, and decrypts unless there are `decryption_keys`, of which we publish
    the first. `tls_key` is our TLS certificate as a client and, unless there is a `tls_server_key`,
    as a server. `tls_ca` replaces the system's CAs for the servers that we call. `tls_client_ca`
    lets client certificates other than our partners' through the handshake. `url` is the public
    origin of our services, with any path prefix that a proxy strips. A message may be `max_age`
    old, and `clock_skew` in the future or past its Expires. Ours expire after `message_lifetime`,
    which is `max_age` unless it is set. `connections` say how to reach particular servers.
    """

    def __init__(
        self,
        provider_id: str,
        *,
        key: KeyPair | None = None,
        partners: Iterable[Partner] = (),
        decryption_keys: Iterable[KeyPair] = (),
        tls_key: KeyPair | None = None,
        tls_server_key: KeyPair | None = None,
        tls_ca: Certificates = (),
        tls_client_ca: Certificates = (),
        url: str | None = None,
        proxies: Proxies | None = None,
        connections: Iterable[Connection] = (),
        max_age: timedelta = timedelta(minutes=5),
        clock_skew: timedelta = timedelta(minutes=1),
        message_lifetime: timedelta | None = None,
        limits: Limits = DEFAULT_LIMITS,
        store: Store | None = None,
        clock: Clock = system_clock,
    ) -> None:
        for name, pair in (("key", key), ("tls_key", tls_key), ("tls_server_key", tls_server_key)):
            require(name, pair, KeyPair | None, _KEY_PAIR)
        require("id", provider_id, str, "a URI, or read a file with `Provider.from_config`")
        require("url", url, str | None, "text")
        require("proxies", proxies, Proxies | None, "`Proxies([address, ...])`")
        require("limits", limits, Limits, "`Limits(...)`")
        if store is not None and not hasattr(store, "add"):
            require("store", store, MemoryStore, "what `async with open_store(location)` gives")
        require("clock", clock, Callable, "a function that returns the time")
        if tls_server_key is not None and tls_key is None:
            raise ConfigError("tls_server_key: it goes beside a `tls_key`; set a lone key as that")
        self.id = _checked_id(provider_id)
        """Our provider ID, a URI."""
        self.key = key
        """The key that signs our messages, or None."""
        decryption_keys = require_each("decryption_keys", decryption_keys, KeyPair, _KEY_PAIR)
        self.decryption_keys = decryption_keys or ((key,) if key else ())
        """The keys that open what is encrypted for us. Our metadata lists the first."""
        self.trust = Trust(require_each("partners", partners, Partner, "`Partner(...)`"))
        """Our partners. `trust.get(provider_id)` returns one, or None."""
        self.tls_key = _checked_tls_key("tls_key", tls_key)
        """Our TLS key as a client and, unless there is a `tls_server_key`, as a server."""
        self.tls_server_key = _checked_tls_key("tls_server_key", tls_server_key)
        """Our TLS key as a server, if it is a separate one."""
        with setting("tls_ca"):
            self.tls_ca = load_certificates(tls_ca)
            """The CAs for the servers that we call. If there are none, the system's are used."""
        with setting("tls_client_ca"):
            self.tls_client_ca = load_certificates(tls_client_ca)
            """The CAs of TLS clients that are not our partners."""
        self.url = None if url is None else _checked_url(url)
        """The public URL under which our services are, or None."""
        self.proxies = proxies
        """The reverse proxies whose headers we believe, or None."""
        self.connections = Connections(
            require_each("connections", connections, Connection, "`Connection(...)`")
        )
        """The settings for reaching particular servers."""
        self.max_age = _checked_period("max_age", max_age)
        """How old a received message may be."""
        self.clock_skew = _checked_period("clock_skew", clock_skew)
        """How far another party's clock may differ from ours."""
        if message_lifetime is not None and not _checked_period(
            "message_lifetime", message_lifetime
        ):
            raise ConfigError("message_lifetime: our messages would be born expired; set a minute")
        self._message_lifetime = message_lifetime
        self.limits = limits
        """The bounds on a received message."""
        self.store: Store = MemoryStore(clock=clock) if store is None else store
        """Where replay records and other short-lived state are kept."""
        self.clock = clock
        """A function that returns the current time."""
        self._config_file: Path | None = None
        self._is_issuer = False

    @property
    def message_lifetime(self) -> timedelta:
        """How long after its creation one of our messages expires."""
        return self._message_lifetime or self.max_age

    @classmethod
    def from_config(
        cls, path: str | PathLike[str], *, store: Store | None = None, clock: Clock = system_clock
    ) -> Self:
        """Read a wsf.toml. Paths in it are relative to the file.

        Unless `store` is given, the file's [store] is used. It is opened when it is first needed.
        """
        from wsf.trust.config.provider import read_settings
        from wsf.trust.config.store import StoreSettings
        from wsf.trust.config.table import Table

        root = Table.load(path)
        provider_id, settings = read_settings(root)
        if store is None and "store" in root:
            store = StoreSettings(root, Path(path)).on_demand(clock)
        with root.locating():
            provider = cls(provider_id, store=store, clock=clock, **settings)
        provider._config_file = Path(path).absolute()
        return provider

    async def reload(self, source: "Provider | None" = None) -> None:
        """Take keys, partners and settings from wsf.toml again, or from `source`, all at once.

        The store and the clock stay. After a `ConfigError`, so does everything else.
        """
        if source is None:
            if self._config_file is None:
                raise ConfigError("this provider has no wsf.toml; pass a new provider to reload")
            source = await to_thread.run_sync(Provider.from_config, self._config_file)
        if source.id != self.id:
            raise ConfigError(f"the provider ID cannot change to {source.id} without a restart")
        for name in ("key", "tls_key"):
            if getattr(self, name) is not None and getattr(source, name) is None:
                raise ConfigError(f"{name}: it is in use, so it cannot go without a restart")
        # A context is made at the next connection, which is too late to keep the old key.
        for key in filter(None, (source.tls_key, source.tls_server_key)):
            await to_thread.run_sync(check_presentable, key)
        settings = {name: getattr(source, name) for name in _RELOADED}
        if self._is_issuer:
            settings["trust"] = source._trust_with_ourselves()
        for name, value in settings.items():
            setattr(self, name, value)

    def trust_own_assertions(self) -> None:
        """Let our services accept the tokens that we issue.

        A partner with our ID overrides this.
        """
        self.trust = self._trust_with_ourselves()
        self._is_issuer = True

    def _trust_with_ourselves(self) -> Trust:
        if self.key is None:
            raise ConfigError(f"{self.id} issues assertions; give the provider a `key`")
        if self.trust.get(self.id) is not None:
            return self.trust
        ourselves = Partner(
            self.id,
            certs=self.key.certificate,
            encryption_certs=[each.certificate for each in self.decryption_keys],
            may_send=False,
            may_issue=True,
        )
        return Trust([*self.trust, ourselves])

    def __repr__(self) -> str:
        return f"<Provider {self.id}>"


def _checked_id(provider_id: str) -> str:
    if not provider_id.strip():
        raise ConfigError("id: the provider ID is empty; use a URI such as https://example.com")
    if NOT_IN_XML.search(provider_id):
        raise ConfigError(f"id: {provider_id!r} has a character that XML cannot carry; retype it")
    return provider_id


def _checked_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https"):
            raise ConfigError(f"url: {url!r} must start with https:// or http://")
        if not parts.hostname or parts.port == 0:  # reading the port checks it
            raise ValueError("it has no host, or port 0")
        if " " in url or not url.isprintable():
            raise ValueError("it has a space or an invisible character")
        if "?" in url or "#" in url or "@" in parts.netloc:
            raise ValueError("it has a query, a fragment or a user name")
        parts.hostname.encode("idna")
    except ValueError as error:
        raise ConfigError(
            f"url: it cannot be used: {error}; write it like https://soap.example.com:8443/prefix"
        ) from None
    return url.rstrip("/")


def _checked_tls_key(name: str, key: KeyPair | None) -> KeyPair | None:
    if key is not None and key.certificate.x509.version is not Version.v3:
        raise ConfigError(
            f"{name}: {key.certificate} is an X.509 version 1 certificate, and the "
            "mechanisms require version 3; have it issued again with a subjectAltName"
        )
    return key and check_in_memory(name, key)


def _checked_period(name: str, period: timedelta) -> timedelta:
    if not isinstance(period, timedelta):
        raise ConfigError(f"{name}: {period!r} is not a timedelta; write timedelta(seconds=...)")
    if not timedelta(0) <= period <= _LONGEST_PERIOD:
        raise ConfigError(f"{name}: it is negative or lasts centuries; set a few minutes")
    return period
