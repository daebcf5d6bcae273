"""One process that serves on a socket that is already bound."""

import logging
import signal
import socket
import sys
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

import anyio
from aiohttp import web
from anyio.abc import TaskStatus

from wsf import ConfigError, Provider, server_ssl_context
from wsf_cli.output import log_to_stderr
from wsf_cli.running import run, serve_until_signalled
from wsf_cli.serving.application import Application, open_application
from wsf_cli.serving.settings import Settings

_log = logging.getLogger("wsf")
_SHUTDOWN_SECONDS = 30


@dataclass(frozen=True)
class Worker:
    config: Path
    services: Mapping[str, str]
    listener: socket.socket
    audit: bool

    def run(self, announce: Callable[[Application], None]) -> None:
        log_to_stderr()
        logging.getLogger("wsf.audit").setLevel(logging.INFO if self.audit else logging.WARNING)
        run(lambda: serve_until_signalled(self._serving(), announce))

    @asynccontextmanager
    async def _serving(self) -> AsyncIterator[Application]:
        settings = Settings(self.config)
        patience = settings.server.number("shutdown_seconds")
        async with open_application(settings, self.services) as application:
            provider = application.provider
            # Behind a proxy, the [tls] key is only our client certificate.
            is_tls = provider.tls_key is not None and provider.proxies is None
            tls = server_ssl_context(provider) if is_tls else None
            runner = web.AppRunner(
                application.app,
                access_log=None,
                shutdown_timeout=_SHUTDOWN_SECONDS if patience is None else patience,
            )
            await runner.setup()
            try:
                await web.SockSite(runner, self.listener, ssl_context=tls, backlog=1024).start()
                async with anyio.create_task_group() as tasks:
                    await tasks.start(_reload_on_hangup, provider)
                    yield application
                    tasks.cancel_scope.cancel()
            finally:
                await runner.cleanup()


async def _reload_on_hangup(provider: Provider, *, task_status: TaskStatus[None]) -> None:
    if sys.platform == "win32":
        task_status.started()
        return
    with anyio.open_signal_receiver(signal.SIGHUP) as hangups:
        task_status.started()
        async for _ in hangups:
            try:
                await provider.reload()
                _log.warning("reloaded the keys, partners and CRLs")
            except ConfigError as error:
                _log.error("not reloaded, so the old settings stay: %s", error)
