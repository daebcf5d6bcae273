"""The echo under each policy of echo.wsdl, from a service that has only that contract."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path

from aiohttp import web

from benchmarks.case import Bench, BenchmarkFailed, Case, Figure, Take
from benchmarks.cases import echo
from benchmarks.load import Message, Route, rate_of
from benchmarks.server import Site, start_server
from wsf.client.conversations import Conversation
from wsf_bindings import connect, mount
from wsf_bindings.wsdl import TypedClient, TypedRequest, TypedService, Wsdl
from wsf_services.echo import ECHO_ACTION

CONTRACT = Path(__file__).with_name("echo.wsdl")
PORTS = {
    "signed": "signed",
    "encrypted": "signed and encrypted",
    "conversation": "signed and encrypted in a conversation",
}
_COUNT = 600


@cache
def _wsdl() -> Wsdl:
    return Wsdl.from_file(CONTRACT)


async def app(site: Site) -> web.Application:
    async def answer(request: TypedRequest) -> dict:
        return {"text": request.value.text}

    application, provider = web.Application(), echo.provider_in(site.folder, "wsp")
    for port in PORTS:
        service = TypedService(_wsdl(), port=port)
        service.operation("Echo")(answer)
        mount(application, f"/{port}", service, provider)
    return application


def figures_of(server: str, title: str) -> tuple[Figure, ...]:
    return tuple(
        Figure(f"{server}-{port}", f"{title}, {job}", echo.RATE, f"{server}-memory")
        for port, job in PORTS.items()
    )


async def rates_at(bench: Bench, server: str, urls: Mapping[str, str], count: int) -> dict:
    """One round at each port, with a new conversation, since they last only minutes."""
    rates = {}
    for port, url in urls.items():
        rates |= await _rate(bench, f"{server}-{port}", port, url, count)
    return rates


async def _rate(bench: Bench, name: str, port: str, url: str, count: int) -> dict:
    provider = echo.provider_in(bench.folder, "wsc")
    async with connect(provider) as client:
        operation = TypedClient(client, _wsdl(), port=port, address=url, provider_id=echo.WSP).Echo
        # The load cannot read an encrypted reply, so one call is made and checked in full.
        if (await operation(text=name)).text != name:
            raise BenchmarkFailed("a reply is for another request")
        endpoint = operation.endpoint
        if wanted := endpoint.mechanism.conversation:
            lease = await Conversation(wanted).obtain(client, endpoint, None)
            endpoint = replace(endpoint, token=lease.token)
    sender = echo.Sender(provider, endpoint)

    async def new_message() -> Message:
        payload = echo.NAMESPACE.element(
            "Echo", echo.NAMESPACE.element("text", echo.new_payload().text)
        )
        if port == "signed":
            return await sender.echo(payload)
        envelope = await sender.seal(ECHO_ACTION, payload)
        return Message(envelope, ECHO_ACTION, (b"SignatureValue", b"EncryptedData"))

    return await rate_of(name, bench, Route(url), new_message, count)()


async def _start(bench: Bench) -> Take:
    server = await start_server(bench, app)
    urls = {port: f"{server.origin}/{port}" for port in PORTS}

    async def take() -> dict[str, float]:
        rates = await rates_at(bench, "wsf", urls, _COUNT)
        return rates | {"wsf-memory": server.megabytes(peak=True)}

    return take


CASES = (Case("policies", figures_of("wsf", "wsf from the WSDL"), _start, pinned=True),)
