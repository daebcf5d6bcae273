"""Joins clients to services with no sockets. The whole pipeline still runs, on real bytes."""

from collections.abc import Iterable

from wsf import (
    Channel,
    Client,
    ConfigError,
    ConnectionFailed,
    Packet,
    Peer,
    Processor,
    Provider,
    Responder,
    Service,
)
from wsf.client.calls import DEFAULT_TIMEOUT
from wsf.message.channel import is_https
from wsf.telemetry.wiretap import Wire


class InProcess:
    """A pretend network for tests. An https address counts as TLS; there is no handshake."""

    def __init__(self) -> None:
        self._responders: dict[str, Responder] = {}

    def mount(self, address: str, service: Service, provider: Provider) -> None:
        """Make `service` answer at `address`, with the keys and partners of `provider`."""
        self._responders[address] = Responder(service, provider)

    def client(
        self,
        provider: Provider,
        *,
        processors: Iterable[Processor] = (),
        timeout: float = DEFAULT_TIMEOUT,
        wire: Wire = None,
    ) -> Client:
        """Return a client for `provider` that can call what is mounted here."""
        transport = InProcessTransport(provider, self._responders)
        return Client(provider, transport, processors=processors, timeout=timeout, wire=wire)


class InProcessTransport:
    def __init__(self, provider: Provider, responders: dict[str, Responder]) -> None:
        self._provider = provider
        self._responders = responders

    async def send(self, address: str, packet: Packet, peer: Peer) -> Packet:
        if address not in self._responders:
            raise ConnectionFailed(f"nothing is mounted at {address}")
        certificate = None
        if peer is Peer.CLIENT_TLS:
            if self._provider.tls_key is None:
                raise ConfigError(f"{self._provider.id} has no TLS key; set `tls_key`")
            certificate = self._provider.tls_key.certificate
        channel = Channel(
            tls=is_https(address), client_certificate=certificate, addresses=(address,)
        )
        return await self._responders[address].respond(packet, channel)
