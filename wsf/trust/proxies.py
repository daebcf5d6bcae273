"""The reverse proxies whose word we take for what a connection proved."""

import ipaddress
from collections.abc import Iterable

from wsf.errors import ConfigError

_UNIX_SOCKET = "unix"


class Proxies:
    """The reverse proxies in front of a service, whose headers about TLS it believes.

    `addresses` are IP addresses or networks, or "unix" for every peer on a Unix socket.

    The proxy must overwrite both headers on every request. Only the certificate header named here
    is read: a proxy passes on whichever ones it does not know of.
    """

    def __init__(
        self,
        addresses: str | Iterable[str],
        *,
        scheme_header: str = "X-Forwarded-Proto",
        certificate_header: str | None = None,
    ) -> None:
        listed = [addresses] if isinstance(addresses, str) else list(addresses)
        try:
            self._networks = [ipaddress.ip_network(each) for each in listed if each != _UNIX_SOCKET]
        except ValueError as error:
            raise ConfigError(f"addresses: {error}; write 10.0.0.5 or 10.0.0.0/24") from None
        if not listed or any(each.prefixlen == 0 for each in self._networks):
            raise ConfigError("addresses: list the proxy's own addresses, and not everyone's")
        self._on_unix_socket = _UNIX_SOCKET in listed
        self.scheme_header = scheme_header
        """The header in which the proxy says whether the client used https."""
        self.certificate_header = certificate_header
        """The header in which the proxy passes on the TLS client certificate, or None."""

    def include(self, peer: str | None) -> bool:
        """Return whether `peer` is one of the proxies.

        It is an IP address, or None on a Unix socket.
        """
        if peer is None:
            return self._on_unix_socket
        address = ipaddress.ip_address(peer)
        address = getattr(address, "ipv4_mapped", None) or address
        return any(address in each for each in self._networks)
