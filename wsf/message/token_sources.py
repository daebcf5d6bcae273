"""The contract by which a client gets a token for an endpoint, when it needs one."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Protocol

from wsf.message.endpoint import Endpoint
from wsf.message.tokens import LateToken, Token
from wsf.message.views import Content, Reply
from wsf.soap.faults import Fault
from wsf.trust.provider import Provider

_REFUSALS = {
    "BadContextToken",
    "ExpiredData",
    "FailedAuthentication",
    "FailedCheck",
    "InvalidSecurity",
    "InvalidSecurityToken",
    "RenewNeeded",
    "SecurityError",
    "SecurityTokenUnavailable",
}


class Caller(Protocol):
    """What a source needs of a `Client`."""

    provider: Provider

    async def call(self, endpoint: Endpoint, action: str, body: Content = None) -> Reply: ...


@dataclass(frozen=True)
class Lease:
    """A token that was obtained from a token service, with the time at which it ends."""

    token: Token
    """The token, with its proof key if it has one."""
    expires: datetime
    """When the token ends."""


class TokenSource(LateToken):
    """The base of anything that a client gets tokens from. Give one as an endpoint's `token`.

    The client keeps what it obtains, and renews it.
    """

    async def obtain(self, client: Caller, endpoint: Endpoint, old: Lease | None) -> Lease:
        """Get a token for `endpoint`. `old` is the one that is about to end, if there is one."""
        raise NotImplementedError

    def cache_key(self, endpoint: Endpoint) -> Hashable:
        """Return the key under which the token is kept.

        Equal keys share a token, so include every credential.
        """
        return self, endpoint

    def attach(self, endpoint: Endpoint, token: Token) -> Endpoint:
        """Return the endpoint to call, with the token in it."""
        return replace(endpoint, token=token)

    def is_refusal(self, fault: Fault) -> bool:
        """Whether the service may have turned the request away because of the token."""
        return fault.name in _REFUSALS
