"""One process that serves on a socket that is already bound."""

import logging
import signal
import socket
import sys
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AbstractContextManager, asynccontextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

import anyio
from aiohttp import web
from anyio import to_thread

from wsf import Provider, WsfError, server_ssl_context
from wsf_cli.hangups import ignore_hangups, release_hangups
from wsf_cli.output import log_to_stderr
from wsf_cli.running import run, serve_until_signalled
from wsf_cli.serving.application import Application, open_application
from wsf_cli.serving.settings import Settings
from wsf_cli.serving.uploads import Uploads

_log = logging.getLogger("wsf")
_SHUTDOWN_SECONDS = 30
_IDLE_BEHIND_PROXY_SECONDS = 3630


@dataclass(frozen=True)
class Worker:
    settings: Settings
    """As they were at the start, so that a replacement uses the same store as the others."""
    services: Mapping[str, str]
    listener: socket.socket
    audit: bool

    def run(self, announce: Callable[[Application], None]) -> None:
        log_to_stderr()
        logging.getLogger("wsf.audit").setLevel(logging.INFO if self.audit else logging.WARNING)
        run(lambda: self._run(announce))

    async def _run(self, announce: Callable[[Application], None]) -> None:
        # Caught from the start to the very end, because a SIGHUP that is not caught kills.
        with _hangups() as hangups:
            release_hangups()
            await serve_until_signalled(self._serving(hangups), announce)
        ignore_hangups()

    @asynccontextmanager
    async def _serving(self, hangups: AsyncIterator[object] | None) -> AsyncIterator[Application]:
        settings = self.settings
        patience = settings.server.number("shutdown_seconds")
        patience = _SHUTDOWN_SECONDS if patience is None else patience
        async with open_application(settings, self.services) as application:
            provider, uploads = application.provider, Uploads(application.app)
            # Behind a proxy, the [tls] key is only our client certificate.
            is_tls = provider.tls_key is not None and provider.proxies is None
            tls = server_ssl_context(provider) if is_tls else None
            # This also bounds the wait for a request's headers. A proxy has its own bound, and
            # counts on being the one to close an idle connection.
            idle = _IDLE_BEHIND_PROXY_SECONDS if provider.proxies else provider.limits.read_seconds
            runner = web.AppRunner(
                application.app,
                access_log=None,
                keepalive_timeout=idle,
                shutdown_timeout=patience,
            )
            await runner.setup()
            try:
                site = web.SockSite(runner, self.listener, ssl_context=tls, backlog=1024)
                await site.start()
                async with anyio.create_task_group() as tasks:
                    if hangups is not None:
                        tasks.start_soon(_reload_on, hangups, provider, settings.file)
                    yield application
                    tasks.cancel_scope.cancel()
                await site.stop()
                await uploads.finish(patience)
            finally:
                await runner.cleanup()


def _hangups() -> AbstractContextManager[AsyncIterator[object] | None]:
    if sys.platform == "win32":
        return nullcontext()
    return anyio.open_signal_receiver(signal.SIGHUP)


async def _reload_on(hangups: AsyncIterator[object], provider: Provider, file: Path) -> None:
    async for _ in hangups:
        try:
            await provider.reload(await to_thread.run_sync(_read_again, file))
            _log.warning("reloaded the keys, partners and CRLs")
        except Exception as error:  # whatever it is, the server can go on as it was
            cause = error if isinstance(error, WsfError) else repr(error)
            _log.error("not reloaded, so the old settings stay: %s", cause)


def _read_again(file: Path) -> Provider:
    source = Provider.from_config(file)
    if source.tls_key is not None:
        server_ssl_context(source)  # or a key that OpenSSL refuses would fail every handshake
    return source
