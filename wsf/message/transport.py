"""The contract for a client binding."""

import random
from typing import Protocol

from wsf.message.policy import Peer
from wsf.soap.packet import Packet


class Transport(Protocol):
    """The protocol of a client binding, which carries requests. Pass one to `Client`."""

    async def send(self, address: str, packet: Packet, peer: Peer) -> Packet:
        """Deliver a request over a channel that meets `peer`. Raises a `CallError`."""
        ...


def backoff_seconds(first: float, retry: int) -> float:
    """Doubling, and spread so that many senders do not all come back at once."""
    return first * 2.0 ** (retry - 1) * random.uniform(0.75, 1.25)  # noqa: S311 - not a secret
