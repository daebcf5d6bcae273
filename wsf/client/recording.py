"""The transport of one call whose bytes are wanted."""

from dataclasses import replace

from wsf.errors import WsfError
from wsf.message.policy import Peer
from wsf.message.transport import Transport
from wsf.soap.packet import Packet
from wsf.telemetry.wiretap import Wiretap
from wsf.trust.provider import Provider
from wsf.wire import Exchange


class Recording:
    def __init__(self, transport: Transport, tap: Wiretap, provider: Provider) -> None:
        self.last: Exchange | None = None
        self._transport = transport
        self._tap = tap
        self._provider = provider

    async def send(self, address: str, packet: Packet, peer: Peer) -> Packet:
        self._request, response = await self._tap.copy(packet, self._provider), None
        try:
            answer = await self._transport.send(address, packet, peer)
            response = await self._tap.copy(answer, self._provider)
            return answer
        finally:
            self.last = self._tap.show(address, self._request, response)

    async def add_callback(self, reply: Packet) -> None:
        """A reply that came to an inbox, after the request had been acknowledged."""
        if self.last is not None:
            response = await self._tap.copy(replace(reply, package=None), self._provider)
            self.last = self._tap.show(self.last.address, self._request, response)

    def attach_to(self, error: WsfError) -> None:
        """If no token could be had, the exchange that failed is the one with its issuer."""
        error.wire = self.last or getattr(error.__cause__, "wire", None)
