"""What a binding tells the core about a connection."""

from dataclasses import dataclass, field
from typing import Any

from wsf.keys.certificates import Certificate
from wsf.message.policy import Peer


@dataclass(frozen=True, slots=True, kw_only=True)
class Channel:
    """What is known about the connection that a message came over."""

    tls: bool = False
    """Whether the connection used TLS."""
    client_certificate: Certificate | None = None
    """The TLS client's certificate. The client holds its key, but need not be a partner."""
    addresses: tuple[str, ...] = ()
    """The URLs of this endpoint, one of which wsa:To must be."""
    remote: str | None = None
    """The peer's network address, for logs and throttles."""
    http_request: Any = field(default=None, repr=False, compare=False)
    """The server's own object: aiohttp's `web.Request`, or the ASGI scope."""

    @property
    def peer(self) -> Peer:
        """What the connection proves: nothing, the server, or both ends."""
        if not self.tls:
            return Peer.NULL
        return Peer.TLS if self.client_certificate is None else Peer.CLIENT_TLS


def is_https(address: str) -> bool:
    """Return whether a URL's scheme is https, in whatever case it is written."""
    return address.lower().startswith("https:")
