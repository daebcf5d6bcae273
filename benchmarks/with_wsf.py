"""Our own service, with every check at its default."""

from pathlib import Path

from aiohttp import web

from benchmarks import echo
from benchmarks.case import PATH, Message
from wsf import NULL_X509, Client, Endpoint, Packet, Peer, Provider
from wsf_bindings import mount
from wsf_services.echo import ECHO_ACTION, echo_service


def signed_app(folder: Path) -> web.Application:
    app = web.Application()
    mount(app, PATH, echo_service([NULL_X509]), Provider.from_config(folder / "wsp/wsf.toml"))
    return app


async def signed_messages(folder: Path, url: str, count: int) -> list[Message]:
    client = Client(Provider.from_config(folder / "wsc/wsf.toml"), _Withholding())
    endpoint = Endpoint(url, NULL_X509, provider_id="https://wsp.example.test")
    messages = []
    for _ in range(count):
        payload = echo.new_payload()
        try:
            await client.call(endpoint, ECHO_ACTION, payload)
        except _Withheld as withheld:
            messages.append(echo.signed_message(withheld.args[0], payload))
    return messages


class _Withheld(Exception):
    """Carries the request that the client was about to send."""


class _Withholding:
    async def send(self, address: str, packet: Packet, peer: Peer) -> Packet:
        raise _Withheld(packet.data)
