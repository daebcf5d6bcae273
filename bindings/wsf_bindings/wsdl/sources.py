"""Where documents come from: the files and origins that the user chose, and nothing beyond."""

from collections.abc import Sequence
from os.path import normpath
from pathlib import Path
from urllib.parse import urljoin, urlsplit
from urllib.request import url2pathname

import aiohttp
from aiohttp import hdrs
from yarl import URL

from wsf import Limits, Packet, Peer, Provider
from wsf.errors import LimitExceeded, quoted
from wsf_bindings.http.body import read_body
from wsf_bindings.http.client import HttpTransport
from wsf_bindings.wsdl.documents import start_of
from wsf_bindings.wsdl.errors import WsdlError, WsdlUnavailable

_MOST_REDIRECTS = 5
_LEVELS_UP = 2
_CONTRACT_SUFFIXES = (".xsd", ".wsdl")


def is_url(location: str) -> bool:
    return location.lower().startswith(("http://", "https://"))


def is_same_origin(first: str, second: str) -> bool:
    """Read with the parser that aiohttp connects by, so that the two cannot disagree."""
    try:
        one, other = URL(first), URL(second)
        return (one.scheme, one.host, one.port) == (other.scheme, other.host, other.port)
    except ValueError:
        return False


def joined(base: str, reference: str) -> str:
    """The URL that a reference stands for, or nothing if it is malformed."""
    try:
        return urljoin(base, reference).partition("#")[0]
    except ValueError:
        return ""


def read_file(location: str, limits: Limits) -> Packet:
    try:
        with Path(location).open("rb") as file:
            return Packet(file.read(limits.message_bytes + 1), "")
    except OSError as error:
        raise WsdlUnavailable(f"cannot read {location}: {error.strerror}") from error


class Files:
    """The files that a file may import: those of the folders that the user chose.

    Publishers keep schemas in a sibling folder, so unless `is_confined` they may also lie near.
    """

    def __init__(self, *folders: Path, is_confined: bool = False) -> None:
        self._homes = [each.resolve() for each in folders]
        self._is_confined = is_confined

    def admit(self, copy: Path) -> None:
        """A copy that the catalog names may import what lies beside it."""
        self._homes.append(copy.parent)

    def locate(self, reference: str, base: str) -> str:
        imports = f"{base} imports {quoted(reference)}"
        try:
            url = urlsplit(reference.replace("\\", "/"))
            written = Path(url2pathname(url.path))
            path = (Path(base).parent / written).resolve()
            exists = path.is_file()
        except (ValueError, OSError, RuntimeError):
            raise WsdlError(f"{imports}, which is no path") from None
        if url.scheme not in ("", "file") or url.netloc:
            raise WsdlError(f"{imports}, which is outside the contract's files")
        is_inside = any(map(path.is_relative_to, self._homes))
        if not is_inside and not self._is_near(path, written, base):
            advice = "; widen `folder` to take it in" if exists else ", and is not there either"
            raise WsdlError(f"{imports}, which is outside {self._homes[0]}{advice}")
        if not exists:
            raise WsdlUnavailable(f"{imports}, but cannot read {path}: No such file")
        return str(path)

    def _is_near(self, path: Path, written: Path, base: str) -> bool:
        is_plain = not written.is_absolute() and str(path) == normpath(Path(base).parent / written)
        above = (home.joinpath(*[".."] * _LEVELS_UP).resolve() for home in self._homes)
        return (
            not self._is_confined
            and is_plain  # which a path through a link is not
            and path.suffix.lower() in _CONTRACT_SUFFIXES
            and any(map(path.is_relative_to, above))
        )


class Origins:
    """The servers that may be asked: those of `urls`."""

    def __init__(
        self,
        urls: Sequence[str],
        session: aiohttp.ClientSession,
        provider: Provider | None,
        limits: Limits,
    ) -> None:
        self._urls = urls
        self._session = session
        self._transport = provider and HttpTransport(provider, session)
        # A server may demand our certificate even for its WSDL.
        self._peer = Peer.CLIENT_TLS if provider and provider.tls_key else Peer.NULL
        self._limits = limits

    def locate(self, reference: str, base: str, verb: str = "imports") -> str:
        url = joined(base, reference)
        if not any(is_same_origin(url, each) for each in self._urls):
            raise WsdlError(
                f"{base} {verb} {quoted(reference)}, which is on another origin; if you trust it, "
                "save the contract with `wsf wsdl pull --origin`"
            )
        return url

    async def read(self, url: str) -> tuple[str, Packet]:
        """Return the URL that answered, too: relative imports start from there."""
        for _ in range(_MOST_REDIRECTS + 1):
            packet, target = await self._get(url)
            if packet.status == 200:
                return url, packet
            if target is None or not 300 <= packet.status < 400:
                raise WsdlUnavailable(
                    f"{url} answered HTTP {packet.status} with {quoted(packet.content_type)}: "
                    f"{start_of(packet.data)}"
                )
            url = self.locate(target, url, "redirects to")
        raise WsdlUnavailable(f"{url} is reached after more than {_MOST_REDIRECTS} redirects")

    async def _get(self, url: str) -> tuple[Packet, str | None]:
        options = await self._transport.options_for(url, self._peer, {}) if self._transport else {}
        try:
            async with self._session.get(
                url,
                **options,
                allow_redirects=False,
                raise_for_status=False,
                auto_decompress=True,
            ) as response:
                data = await read_body(response.content, response.content_length, self._limits)
        except LimitExceeded as error:
            raise WsdlError(f"{url}: {error}") from error
        except (aiohttp.ClientConnectorError, aiohttp.InvalidURL) as error:
            raise WsdlUnavailable(f"cannot connect to {url}: {error}") from error
        except aiohttp.ClientHttpProxyError as error:
            cause = f"cannot connect to {url}: the proxy answered HTTP {error.status}"
            raise WsdlUnavailable(cause) from None
        except aiohttp.ClientResponseError as error:
            raise WsdlUnavailable(f"{url} does not speak HTTP: {quoted(error.message)}") from None
        except (aiohttp.ClientError, OSError) as error:
            kind = type(error).__name__
            raise WsdlUnavailable(f"the connection to {url} broke ({kind})") from error
        packet = Packet(data, response.headers.get(hdrs.CONTENT_TYPE, ""), status=response.status)
        return packet, response.headers.get(hdrs.LOCATION)
