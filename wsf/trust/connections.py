"""How we connect to particular servers: TLS settings, HTTP Basic and proxies."""

import ssl
from collections.abc import Iterable
from typing import Literal, TypeAlias
from urllib.parse import SplitResult, unquote, urlsplit

from wsf.errors import ConfigError
from wsf.keys.key_files import Certificates, load_certificates
from wsf.keys.pairs import KeyPair
from wsf.keys.tls_keys import check_in_memory
from wsf.settings import require, require_flags
from wsf.trust.partner import setting
from wsf.xml.writing import base64_text

TlsVersionName: TypeAlias = Literal["1.0", "1.1", "1.2", "1.3"]
_VERSIONS = {
    "1.0": ssl.TLSVersion.TLSv1,
    "1.1": ssl.TLSVersion.TLSv1_1,
    "1.2": ssl.TLSVersion.TLSv1_2,
    "1.3": ssl.TLSVersion.TLSv1_3,
}
_PORTS = {"http": 80, "https": 443}
_EVERYWHERE = "*"
# TLS before 1.2 signs its handshake with SHA-1 and MD5, which OpenSSL 3 takes only at this level.
_ANY_STRENGTH = "@SECLEVEL=0"
_LEGACY_SERVER_CONNECT = 0x4  # the ssl module names it from Python 3.12 on


class Connection:
    """How to reach one server: its TLS settings, HTTP Basic credentials and an HTTP proxy.

    Settings for every address at or below `url`, and for no other.

    `username` and `password` go as HTTP Basic, over https only. `proxy` is an HTTP proxy's URL,
    with its own credentials if it has any; the `url` "*" gives one for all other addresses.
    `tls_ca` replaces the provider's, and `tls_key` is shown whatever the mechanism. `min_tls`,
    `ciphers` (an OpenSSL list) and `legacy_renegotiation` can weaken TLS for an old server.
    """

    def __init__(
        self,
        url: str,
        *,
        username: str | None = None,
        password: str | bytes | None = None,
        proxy: str | None = None,
        tls_ca: Certificates = (),
        tls_key: KeyPair | None = None,
        min_tls: TlsVersionName | None = None,
        max_tls: TlsVersionName | None = None,
        ciphers: str | None = None,
        legacy_renegotiation: bool = False,
    ) -> None:
        require("url", url, str, "text")
        require("tls_key", tls_key, KeyPair | None, "`KeyPair.load(file, password=...)`")
        require_flags(legacy_renegotiation=legacy_renegotiation)
        with setting("url"):
            self.place = () if url == _EVERYWHERE else _checked_place(url)
            """The parts of `url` that addresses are compared with."""
        self.url = url
        """The address at or below which these settings apply."""
        self.authorization = _basic(username, password)
        """The value of the HTTP Authorization header, or None."""
        with setting("proxy"):
            self.proxy = None if proxy is None else _split(proxy).geturl()
            """The HTTP proxy to go through, or None."""
        with setting("tls_ca"):
            self.tls_ca = load_certificates(tls_ca)
            """The CA certificates to trust for this server, in place of the provider's."""
        self.tls_key = tls_key and check_in_memory("tls_key", tls_key)
        """The TLS client key to show to this server, or None."""
        self._oldest = _version("min_tls", min_tls or "1.2")
        self._newest = _version("max_tls", max_tls or "1.3")
        if self._newest < self._oldest:
            raise ConfigError("max_tls: it is below `min_tls`, which is 1.2 unless you lower it")
        is_old = self._oldest < ssl.TLSVersion.TLSv1_2
        self._ciphers = _cipher_list(ciphers, is_old) if ciphers is not None or is_old else None
        self._legacy_renegotiation = legacy_renegotiation
        self.has_tls_settings = any(
            (self.tls_ca, tls_key, min_tls, max_tls, ciphers, legacy_renegotiation)
        )
        """Whether this server needs a TLS context of its own."""
        if (self.authorization or self.has_tls_settings) and self.place[:1] != ("https",):
            raise ConfigError(f"url: a password and TLS settings need an https URL, not {url!r}")

    def adjust(self, context: ssl.SSLContext) -> None:
        """Apply the TLS versions, the ciphers and the renegotiation setting to `context`."""
        context.minimum_version, context.maximum_version = self._oldest, self._newest
        if self._ciphers:
            context.set_ciphers(self._ciphers)
        if self._legacy_renegotiation:
            context.options |= _LEGACY_SERVER_CONNECT

    def __repr__(self) -> str:
        return f"<Connection {self.url}>"


class Connections:
    def __init__(self, connections: Iterable[Connection]) -> None:
        self._by_place: dict[tuple[object, ...], Connection] = {}
        for each in connections:
            if self._by_place.setdefault(each.place, each) is not each:
                raise ConfigError(f"connections: {each.url} is there twice; merge the two")
        self._deepest = max(map(len, self._by_place), default=0)

    def to(self, address: str) -> Connection | None:
        """The one with the longest `url` that fits. Nothing is inherited from shorter ones."""
        if not self._by_place:
            return None
        try:
            place = _place(_split(address))[: self._deepest]
        except ConfigError:
            place = ()
        fitting = (self._by_place.get(place[:length]) for length in range(len(place), -1, -1))
        return next(filter(None, fitting), None)


def _split(url: str) -> SplitResult:
    """The error never repeats the URL, which may hold a password."""
    try:
        parts = urlsplit(url)
        # Parsers disagree on these characters, so the HTTP client could see another host.
        is_plain = url.isprintable() and not {"\\", " "} & set(url)
        if is_plain and parts.scheme in _PORTS and parts.hostname and parts.port != 0:
            return parts
    except ValueError:
        pass
    raise ConfigError("write it like https://host.example:8443, with http or https")


def _place(url: SplitResult) -> tuple[object, ...]:
    """The origin, and then the steps of the path as a server would resolve them."""
    steps: list[str] = []
    path = unquote(url.path)
    # Servers disagree on where such a path leads, so it is below no other.
    is_unclear = ".." in path and (path != url.path or "//" in path or ";" in path)
    for step in () if is_unclear else path.split("/"):
        if step == "..":
            del steps[-1:]
        elif step not in ("", "."):
            steps.append(step)
    return url.scheme, url.hostname, url.port or _PORTS[url.scheme], *steps


def _checked_place(url: str) -> tuple[object, ...]:
    parts = _split(url)
    if parts.query or parts.fragment or "@" in parts.netloc:
        raise ConfigError("leave out its query and credentials; use `username` and `password`")
    if ".." in unquote(parts.path):
        raise ConfigError("write its path without `..`")
    return _place(parts)


def _basic(username: str | None, password: str | bytes | None) -> str | None:
    if username is None and password is None:
        return None
    if username is None or password is None:
        raise ConfigError("username, password: HTTP Basic needs both")
    if ":" in username:
        raise ConfigError("username: HTTP Basic cannot carry a name with a colon")
    secret = password.encode() if isinstance(password, str) else password
    return f"Basic {base64_text(username.encode() + b':' + secret)}"


def _version(name: str, given: str) -> ssl.TLSVersion:
    if given not in _VERSIONS:
        raise ConfigError(f"{name}: choose from {', '.join(map(repr, _VERSIONS))}")
    return _VERSIONS[given]


def _cipher_list(given: str | None, is_old: bool) -> str:
    # Some lists, such as ALL, take in suites in which the server shows no certificate.
    ciphers = f"{'DEFAULT' if given is None else given}:!aNULL:!eNULL"
    if is_old and "@SECLEVEL" not in ciphers:
        ciphers += f":{_ANY_STRENGTH}"
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).set_ciphers(ciphers)
    except (ssl.SSLError, ValueError):
        raise ConfigError(f"ciphers: this OpenSSL has none that fit {given!r}") from None
    return ciphers
