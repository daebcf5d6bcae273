"""Calls services over HTTP with aiohttp."""

import ssl
from collections.abc import AsyncIterator, Iterable
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any

import aiohttp
from aiohttp import hdrs
from anyio import Lock, to_thread

from wsf import (
    Client,
    Connection,
    ConnectionFailed,
    ConnectionLost,
    Packet,
    Peer,
    Processor,
    Provider,
    ReplyRefused,
    UnexpectedReply,
    XmlError,
)
from wsf.client.calls import DEFAULT_RETRIES, DEFAULT_TIMEOUT
from wsf.client.reply_opening import unreadable_multipart
from wsf.errors import LimitExceeded, quoted
from wsf.message.channel import is_https
from wsf.soap.packet import StreamedPacket
from wsf.telemetry.wiretap import Wire
from wsf.trust.tls import client_ssl_context
from wsf_bindings.http.body import read_body, read_multipart

# The call's own deadline is the only one.
_NO_TIMEOUT = aiohttp.ClientTimeout()
# More than an inbox sends to one address, so that the host's other services stay in reach.
_CONNECTIONS_PER_HOST = 200
_UNKNOWN_CA = "if its CA is private, name it in `tls_ca`, or `ca` under [tls]"
_OLD_TLS = "; if its TLS is old, give it a `Connection` with `min_tls` or `ciphers`"
# By OpenSSL's X509_V_ERR codes. Naming a CA would not help with these.
_CERTIFICATE_ADVICE: dict[int | None, str] = {
    **dict.fromkeys((9, 10), "check our clock, or have the server's certificate renewed"),
    **dict.fromkeys((62, 64), "call it by a name that its certificate lists"),
    **dict.fromkeys(
        (66, 67, 68), "have its certificate issued again, with SHA-256 and a strong key"
    ),
}


@asynccontextmanager
async def connect(
    provider: Provider,
    *,
    session: aiohttp.ClientSession | None = None,
    processors: Iterable[Processor] = (),
    timeout: float = DEFAULT_TIMEOUT,
    retries: int = DEFAULT_RETRIES,
    wire: Wire = None,
) -> AsyncIterator[Client]:
    """Open a `Client` that calls over HTTP and reuses connections. Use it with `async with`.

    A `session` that you pass stays yours to close. The other arguments are those of `Client`.
    """
    async with AsyncExitStack() as stack:
        if session is None:
            session = await stack.enter_async_context(new_session())
        transport = HttpTransport(provider, session)
        client = Client(
            provider, transport, processors=processors, timeout=timeout, retries=retries, wire=wire
        )
        yield client
        await client.end_conversations()


def new_session(*, connections_per_host: int = _CONNECTIONS_PER_HOST) -> aiohttp.ClientSession:
    """There is no limit over all hosts, which one that hangs would use up. 0 lifts the other."""
    connector = aiohttp.TCPConnector(limit=0, limit_per_host=connections_per_host)
    # No cookies: they would link calls that were made for different users.
    return aiohttp.ClientSession(connector=connector, cookie_jar=aiohttp.DummyCookieJar())


class HttpTransport:
    def __init__(self, provider: Provider, session: aiohttp.ClientSession) -> None:
        self._provider = provider
        self._session = session
        self._contexts: dict[tuple[bool, Connection | None], ssl.SSLContext] = {}
        self._made_from = provider.trust
        self._making_context = Lock()

    async def send(self, address: str, packet: Packet, peer: Peer) -> Packet:
        headers: dict[str, str] = {hdrs.CONTENT_TYPE: packet.content_type}
        if packet.soap_action is not None:
            headers["SOAPAction"] = packet.soap_action
        if is_streamed := isinstance(packet, StreamedPacket):
            headers[hdrs.CONTENT_LENGTH] = str(packet.size)  # many servers take no chunked body
        try:
            async with self._session.post(
                address,
                data=packet.chunks() if is_streamed else packet.data,
                **await self.options_for(address, peer, headers),
                allow_redirects=False,
                raise_for_status=False,
                auto_decompress=True,
                timeout=_NO_TIMEOUT,
            ) as response:
                return await self._read(address, response)
        except (aiohttp.ClientConnectorError, aiohttp.InvalidURL) as error:
            is_lasting = isinstance(error, aiohttp.ClientSSLError | aiohttp.InvalidURL)
            cause = f"cannot connect to {address}: {error}"
            if isinstance(error, aiohttp.ClientConnectorCertificateError):
                code = getattr(error.certificate_error, "verify_code", None)
                cause += f"; {_CERTIFICATE_ADVICE.get(code, _UNKNOWN_CA)}"
            elif isinstance(error.__cause__, ssl.SSLError | ConnectionResetError):
                cause += _OLD_TLS
            raise ConnectionFailed(cause, is_transient=not is_lasting) from error
        except aiohttp.ClientHttpProxyError as error:  # its text may hold the proxy's password
            cause = f"cannot connect to {address}: the proxy answered HTTP {error.status}"
            raise ConnectionFailed(cause, is_transient=error.status >= 500) from None
        except aiohttp.ClientResponseError as error:
            raise UnexpectedReply(
                f"{address} does not speak HTTP: {quoted(error.message)}"
            ) from None
        except (aiohttp.ClientError, OSError) as error:
            raise ConnectionLost(
                f"the connection to {address} broke ({type(error).__name__}: {error}); "
                + (
                    "it may not accept our client certificate, or "
                    if peer is Peer.CLIENT_TLS
                    else ""
                )
                + "it may have acted on the request"
            ) from error

    async def options_for(
        self, address: str, peer: Peer, headers: dict[str, str]
    ) -> dict[str, Any]:
        """The arguments of an aiohttp request that apply the provider's settings for `address`."""
        connection = self._provider.connections.to(address)
        if connection is not None and connection.authorization is not None:
            headers = headers | {hdrs.AUTHORIZATION: connection.authorization}
        # Our own context even on the caller's session, whose connector may skip verification.
        tls = await self._context(peer, connection) if is_https(address) else True
        return {"headers": headers, "ssl": tls, "proxy": connection and connection.proxy}

    async def _read(self, address: str, response: aiohttp.ClientResponse) -> Packet:
        if 300 <= response.status < 400:
            raise UnexpectedReply(
                f"{address} answered HTTP {response.status}, a redirect to "
                f"{quoted(response.headers.get(hdrs.LOCATION))}; if that is right, call it instead",
                status=response.status,
            )
        head = Packet(b"", response.headers.get(hdrs.CONTENT_TYPE, ""), status=response.status)
        stream, length, provider = response.content, response.content_length, self._provider
        try:
            if head.is_multipart and not stream.at_eof():
                return await read_multipart(stream, length, head, provider, address)
            data = await read_body(stream, length, provider.limits)
        except LimitExceeded as error:
            raise ReplyRefused(f"the reply from {address} is refused: {error}") from error
        except XmlError as error:
            raise unreadable_multipart(error, address, head.status) from None
        return Packet(data, head.content_type, status=head.status)

    async def _context(self, peer: Peer, connection: Connection | None) -> ssl.SSLContext:
        """aiohttp pools connections by context, so ours show a certificate only when asked to."""
        provider, present = self._provider, peer is Peer.CLIENT_TLS
        if self._made_from is not provider.trust:  # the provider has been reloaded
            self._contexts, self._made_from = {}, provider.trust
        contexts, kind = self._contexts, (present, connection)
        if kind not in contexts:
            async with self._making_context:
                if kind not in contexts:
                    contexts[kind] = await to_thread.run_sync(
                        lambda: client_ssl_context(
                            provider, present_certificate=present, connection=connection
                        )
                    )
        return contexts[kind]
