"""What a domain and a realm have settled between them, out of band."""

from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass

import wsf
from wsf import ConfigError, Endpoint
from wsf.soap.versions import SoapVersionName


@dataclass(frozen=True, slots=True)
class Agreement:
    """What a domain has settled with one realm, or a realm with one domain."""

    provider_id: str
    """The partner whose keys speak for the other side."""
    address: str | None = None
    """Where it takes messages. Without one, we only answer it."""
    _: KW_ONLY
    soap: SoapVersionName | None = None
    """Send in this version of SOAP, and not as plain HTTP. We take either."""
    client_tls: bool = False
    """Let TLS stand in for our signature, and for the one on its responses."""
    attributes: Collection[str] = ()
    """For a realm: what it may see of the directory. The values of `role` become roles."""
    may_map: bool = False
    """For a domain: whether it may say which of our principals one of its own is."""

    def __post_init__(self) -> None:
        # `in` on a string would release every attribute whose name is a part of it.
        if isinstance(self.attributes, str):
            raise ConfigError("attributes: give a list of names, not one string")
        if self.address is not None:  # an endpoint checks the URL and the version
            mechanism = wsf.CLIENT_TLS_NULL if self.client_tls else wsf.NULL_NULL
            Endpoint(self.address, mechanism, soap_version=self.soap or "1.1")
