"""Builds the aiohttp application that a configuration describes."""

import importlib
import logging
import os
import sys
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from datetime import timedelta
from functools import reduce

import anyio
from aiohttp import web

from wsf import ConfigError, Outbox, Provider, Service, StoreError
from wsf_bindings import mount
from wsf_cli.serving.settings import Settings
from wsf_services.personal_profile import PP, add_personal_profile

_log = logging.getLogger("wsf")
_HEALTH, _READY = "/health", "/ready"
_READY_SECONDS = 3


@dataclass(frozen=True)
class Application:
    app: web.Application
    provider: Provider
    paths: list[str]


@asynccontextmanager
async def open_application(
    settings: Settings, services: Mapping[str, str]
) -> AsyncIterator[Application]:
    """`services` maps paths to module:attribute, beyond those in the file."""
    async with AsyncExitStack() as stack:
        store = await stack.enter_async_context(settings.store())
        provider, app = Provider.from_config(settings.file, store=store), web.Application()
        probes: list[Callable[[], Awaitable[object]]] = [
            lambda: store.increment("readiness", provider.id, timedelta(seconds=1))
        ]
        own = {**settings.services(), **services}
        paths = list(own)
        if settings.has_idp:
            directory = await stack.enter_async_context(settings.directory())
            idp = settings.identity_provider(provider, directory)
            if settings.has_personal_profile:
                entry = add_personal_profile(idp, directory.profiles)
                await directory.save_entries([entry], for_everyone=True)
            else:
                await directory.delete_entries([PP.uri])
            idp.mount(app)
            paths += [f"/{name}" for name in idp.services]
            probes.append(lambda: directory.principal(""))
        if not paths:
            raise ConfigError(
                f"{settings.file} has nothing to serve; name a module:attribute, or add [idp]"
            )
        outbox = Outbox() if provider.key else None
        for path, name in own.items():
            if not path.startswith("/") or [*paths, _HEALTH, _READY].count(path) > 1:
                raise ConfigError(f"the path {path} of {name} must start with / and be its own")
            service = load_service(name, settings)
            try:
                mount(app, path, service, provider, outbox=outbox)
            except ValueError as error:
                raise ConfigError(f"{path}, for {name}, is not a path: {error}") from error
        _add_checks(app, probes)
        yield Application(app, provider, paths)


def load_service(name: str, settings: Settings) -> Service:
    module, _, attribute = name.partition(":")
    if not (module and attribute):
        raise ConfigError(f"{name} must be module:attribute, as in shop:stock")
    for folder in (os.getcwd(), str(settings.file.parent.absolute())):
        if folder not in sys.path:
            sys.path.insert(0, folder)
    try:
        service = reduce(getattr, attribute.split("."), importlib.import_module(module))
    except (ImportError, AttributeError) as error:
        hint = "; name the module, without .py" if module.endswith(".py") else ""
        raise ConfigError(f"cannot load {name}: {error}{hint}") from error
    if not isinstance(service, Service):
        raise ConfigError(f"{name} is a {type(service).__name__}, not a wsf.Service")
    return service


def _add_checks(app: web.Application, probes: list[Callable[[], Awaitable[object]]]) -> None:
    async def health(_request: web.Request) -> web.Response:
        return web.Response(text="alive\n")

    async def readiness(_request: web.Request) -> web.Response:
        try:
            with anyio.fail_after(_READY_SECONDS):
                for probe in probes:
                    await probe()
        except (StoreError, TimeoutError) as error:
            _log.error("not ready: %s", str(error) or "the store or the directory is slow")
            return web.Response(status=503, text="not ready\n")
        return web.Response(text="ready\n")

    app.router.add_get(_HEALTH, health)
    app.router.add_get(_READY, readiness)
