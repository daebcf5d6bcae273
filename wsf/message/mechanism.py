"""The contract for a security mechanism: what the channel proves, and what the message proves."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from typing import TYPE_CHECKING, Any, TypeAlias

from wsf.message.identity import Identity

if TYPE_CHECKING:
    from wsf.message.channel import Channel
    from wsf.message.messages import Incoming, Outgoing

TokenValidator: TypeAlias = Callable[[Any], Awaitable[Identity | None]]
"""Checks a custom bearer token, given as bytes or, if it was embedded, as an element.

Returns who it stands for, or None to refuse it.
"""


class Peer(IntEnum):
    """Peer entity authentication. Each level includes those below it."""

    NULL = 0
    TLS = 1
    CLIENT_TLS = 2

    @classmethod
    def of(cls, channel: Channel) -> Peer:
        if not channel.tls:
            return cls.NULL
        return cls.TLS if channel.client_certificate is None else cls.CLIENT_TLS


class Possession(Enum):
    """How the sender shows that it holds a key."""

    NONE = auto()
    SIGNATURE = auto()
    TLS_KEY = auto()


class Proof:
    """Message authentication. The core does all signing and verifying; a proof deals in tokens."""

    possession: Possession = Possession.NONE
    has_token: bool = False
    """Whether a client needs a token for it."""
    strength: int = 0
    """Of the proofs that fit a message, the strongest is used. The built-in ones are 0 to 40."""

    async def verify(self, message: Incoming) -> Identity | None:
        """Return what `message.tokens` establish, or None if they are of another kind.

        Raise a `Fault` for a token of this kind that fails: no weaker mechanism is then tried.
        """
        raise NotImplementedError

    async def present(self, message: Outgoing) -> None:
        """Adjust how a request is sealed. `message.token` is the endpoint's; it may be replaced."""


@dataclass(frozen=True, slots=True)
class Mechanism:
    urn: str
    peer: Peer
    proof: Proof
    aliases: tuple[str, ...] = ()
