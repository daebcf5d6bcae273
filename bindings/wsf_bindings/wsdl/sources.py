"""Where documents come from: one folder or one origin, and nothing beyond it."""

import ssl
from pathlib import Path
from urllib.parse import urljoin, urlsplit
from urllib.request import url2pathname

import aiohttp
from aiohttp import hdrs
from yarl import URL

from wsf import Limits, Packet
from wsf.errors import LimitExceeded, quoted
from wsf_bindings.http_body import read_body
from wsf_bindings.wsdl.errors import WsdlError, WsdlUnavailable

_MOST_REDIRECTS = 5
_SHOWN_BYTES = 120


def is_url(location: str) -> bool:
    return location.lower().startswith(("http://", "https://"))


def is_same_origin(first: str, second: str) -> bool:
    """Read with the parser that aiohttp connects by, so that the two cannot disagree."""
    try:
        one, other = URL(first), URL(second)
        return (one.scheme, one.host, one.port) == (other.scheme, other.host, other.port)
    except ValueError:
        return False


def start_of(data: bytes) -> str:
    return quoted(data[:_SHOWN_BYTES].decode(errors="replace"))


class Folder:
    def __init__(self, root: Path, limits: Limits) -> None:
        self._root = root.resolve()
        self._limits = limits

    def locate(self, reference: str, base: str) -> str:
        try:
            url = urlsplit(reference.replace("\\", "/"))
            is_local = url.scheme in ("", "file") and not url.netloc
            path = (Path(base).parent / url2pathname(url.path)).resolve()
        except (ValueError, OSError, RuntimeError):
            is_local = False
        if not is_local or not path.is_relative_to(self._root):
            raise WsdlError(
                f"{base} imports {quoted(reference)}, which is outside {self._root}; "
                "import a copy that is inside, or widen `folder`"
            )
        return str(path)

    def read(self, location: str) -> Packet:
        try:
            with Path(location).open("rb") as file:
                return Packet(file.read(self._limits.message_bytes + 1), "")
        except OSError as error:
            raise WsdlUnavailable(f"cannot read {location}: {error.strerror}") from error


class Origin:
    def __init__(
        self, url: str, session: aiohttp.ClientSession, tls: ssl.SSLContext | bool, limits: Limits
    ) -> None:
        self._url = url
        self._session = session
        self._tls = tls
        self._limits = limits

    def locate(self, reference: str, base: str, verb: str = "imports") -> str:
        try:
            url = urljoin(base, reference).partition("#")[0]
        except ValueError:
            url = ""
        if not is_same_origin(url, self._url):
            raise WsdlError(
                f"{base} {verb} {quoted(reference)}, which is on another origin; "
                "if you trust it, save the documents in a folder and load them from there"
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
        try:
            async with self._session.get(
                url,
                ssl=self._tls,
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
