"""What someone on the path might try with a signed message on plain HTTP."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace

from wsf import NULL_X509, Client, Packet, Peer, Transport
from wsf_cli.demo.stage import TEXT, Stage, Step, expect

_Send = Callable[[Packet], Awaitable[Packet]]


@dataclass(frozen=True)
class _Intercepted:
    transport: Transport
    meddle: Callable[[Packet, _Send], Awaitable[Packet]]

    async def send(self, address: str, packet: Packet, peer: Peer) -> Packet:
        return await self.meddle(packet, lambda each: self.transport.send(address, each, peer))


async def _tamper(packet: Packet, send: _Send) -> Packet:
    data = packet.data.replace(TEXT.encode(), b"Pay 99 to Mallory")
    return await send(replace(packet, data=data))


async def _replay(packet: Packet, send: _Send) -> Packet:
    expect("the HTTP status of the first copy", (await send(packet)).status, 200)
    return await send(packet)


def _refused(
    title: str, meddle: Callable[[Packet, _Send], Awaitable[Packet]], fault_name: str
) -> Step:
    async def run(stage: Stage) -> str:
        client = Client(stage.sandbox.wsc, _Intercepted(stage.transport, meddle))
        return await stage.refusal(stage.echo(stage.endpoint(NULL_X509), client), fault_name)

    return Step(title, run)


STEPS = [
    _refused("A tampered message is refused (null:X509)", _tamper, "FailedCheck"),
    _refused("A replayed message is refused (null:X509)", _replay, "DuplicateMsg"),
]
