"""What the steps of the demo work with."""

import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, cast

import aiohttp

from wsf import Client, Endpoint, Fault, Reply, Transport
from wsf.xml.names import Namespace
from wsf_bindings.http.client import HttpTransport
from wsf_cli.sandbox import Sandbox, open_sandbox
from wsf_services.echo import ECHO, ECHO_ACTION

_Scene = TypeVar("_Scene")
TEXT = "Pay 10 to Alice"
_ECHO = Namespace("echo", ECHO)


class Surprise(Exception):
    """A step did not do as expected."""


def expect(what: str, found: object, wanted: object) -> None:
    if found != wanted:
        raise Surprise(f"{what} is {found!r}, not {wanted!r}")


@dataclass(frozen=True)
class Step:
    title: str
    run: Callable[["Stage"], Awaitable[str]]
    """Returns one line on what happened. Raises `Surprise`, or any error of wsf's, to fail."""


class _LastRecord(logging.Handler):
    message = ""

    def emit(self, record: logging.LogRecord) -> None:
        self.message = record.getMessage()


class Stage:
    def __init__(self, sandbox: Sandbox, transport: Transport, log: _LastRecord) -> None:
        self.sandbox = sandbox
        self.transport = transport
        self.client = Client(sandbox.wsc, transport)
        self._log = log
        self._scenes: dict[object, object] = {}

    async def scene(self, build: Callable[["Stage"], Awaitable[_Scene]]) -> _Scene:
        """What several steps share. It is built for the first that asks."""
        if build not in self._scenes:
            self._scenes[build] = await build(self)
        return cast(_Scene, self._scenes[build])

    def endpoint(self, mechanism: str, **options: Any) -> Endpoint:
        """The sandbox's echo service under `mechanism`. `options` are those of `Endpoint`."""
        address = self.sandbox.manifest["echo"][mechanism]
        return Endpoint(address, mechanism, provider_id=self.sandbox.wsp.id, **options)

    async def echo(self, endpoint: Endpoint, client: Client | None = None) -> Reply:
        reply = await (client or self.client).call(
            endpoint, ECHO_ACTION, _ECHO.element("Echo", TEXT)
        )
        expect("the echoed text", reply.body.text, TEXT)
        return reply

    async def refusal(self, call: Awaitable[object], fault_name: str) -> str:
        """Expect `call` to be refused. Returns the fault, with the cause that was logged."""
        try:
            await call
        except Fault as fault:
            expect("the fault", fault.name, fault_name)
            return f"{fault.name}: {self._log.message.partition('): ')[2]}"
        raise Surprise("the service accepted it")


@asynccontextmanager
async def open_stage(folder: Path) -> AsyncIterator[Stage]:
    logger, log = logging.getLogger("wsf"), _LastRecord(logging.WARNING)
    logger.addHandler(log)
    try:
        async with open_sandbox(folder) as sandbox, aiohttp.ClientSession() as session:
            yield Stage(sandbox, HttpTransport(sandbox.wsc, session), log)
    finally:
        logger.removeHandler(log)
