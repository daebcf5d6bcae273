"""What the parts of a sandbox build on."""

import socket
from contextlib import AsyncExitStack
from dataclasses import dataclass
from pathlib import Path
from ssl import SSLContext
from typing import Any

from aiohttp import web

from wsf import Provider, Service, server_ssl_context
from wsf_bindings import mount
from wsf_services.directory import Directory

HOST = "127.0.0.1"
_SHUTDOWN_SECONDS = 1.0


@dataclass(frozen=True)
class Site:
    """One port. It is bound at once, so that its addresses are known before it serves."""

    app: web.Application
    listener: socket.socket
    tls: SSLContext | None

    @property
    def origin(self) -> str:
        return f"{'https' if self.tls else 'http'}://{HOST}:{self.listener.getsockname()[1]}"


class Sandbox:
    def __init__(self, folder: Path, resources: AsyncExitStack) -> None:
        self.folder = folder
        self.resources = resources
        """Whatever a part enters here is closed after the servers have stopped."""
        self.manifest: dict[str, Any] = {}
        """The content of sandbox.json."""
        self.wsc = Provider.from_config(folder / "wsc" / "wsf.toml")
        self.wsp = Provider.from_config(folder / "wsp" / "wsf.toml")
        self.idp = Provider.from_config(folder / "idp" / "wsf.toml")
        self.directory: Directory
        """Set by the identity provider's part."""
        self._sites: dict[tuple[Provider, bool], Site] = {}

    def site(self, provider: Provider, *, tls: bool = True) -> Site:
        if (provider, tls) not in self._sites:
            listener = self.resources.enter_context(socket.create_server((HOST, 0)))
            context = server_ssl_context(provider) if tls else None
            self._sites[provider, tls] = Site(web.Application(), listener, context)
        return self._sites[provider, tls]

    def mount(self, path: str, service: Service, provider: Provider, *, tls: bool = True) -> str:
        """Return the service's URL."""
        site = self.site(provider, tls=tls)
        mount(site.app, path, service, provider)
        return site.origin + path

    async def listen(self) -> None:
        for site in self._sites.values():
            runner = web.AppRunner(site.app, access_log=None, shutdown_timeout=_SHUTDOWN_SECONDS)
            await runner.setup()
            self.resources.push_async_callback(runner.cleanup)
            # The server closes its own copy; ours is closed even if it never starts.
            await web.SockSite(runner, site.listener.dup(), ssl_context=site.tls).start()
