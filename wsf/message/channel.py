"""What a binding tells the core about a connection."""

from dataclasses import dataclass

from wsf.keys.certificates import Certificate


@dataclass(frozen=True, slots=True, kw_only=True)
class Channel:
    tls: bool = False
    client_certificate: Certificate | None = None
    """The peer proved that it holds this certificate's key. Whose key it is remains to be seen."""
    addresses: tuple[str, ...] = ()
    """The URLs of this endpoint, one of which wsa:To must be."""
    remote: str | None = None
    """The peer's network address, for logs and throttles."""
