"""wsf serve"""

from typing import Annotated

import typer

from wsf_cli.options import DEFAULT_CONFIG, Config


def serve(
    services: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[[PATH=]MODULE:ATTRIBUTE]...",
            help="Your own Service objects. The path defaults to /ATTRIBUTE.",
        ),
    ] = None,
    config: Config = DEFAULT_CONFIG,
    host: Annotated[str | None, typer.Option(help="The default is 127.0.0.1.")] = None,
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="The default is 8443.")] = None,
    workers: Annotated[int | None, typer.Option(min=1, help="Processes. The default is 1.")] = None,
    audit: Annotated[bool, typer.Option("--audit", help="Log every decision.")] = False,
) -> None:
    """Serve your services, and the identity provider if wsf.toml has [idp].

    SIGHUP reloads keys, partners and CRLs. SIGTERM finishes the requests in progress, and stops.
    """
    import socket

    from wsf import ConfigError
    from wsf_cli.files import explaining
    from wsf_cli.output import say
    from wsf_cli.serving.settings import Settings
    from wsf_cli.serving.supervisor import Supervisor
    from wsf_cli.serving.worker import Worker

    settings = Settings(config.absolute())
    own = _by_path(services or [])
    count = workers or settings.workers or 1
    if count > 1 and settings.store_is_in_memory:
        raise ConfigError(
            f"{config}: [store] url: workers cannot share the memory store, so each would accept "
            "the others' replays; name an SQLite file or a redis:// URL"
        )
    host = host or settings.server.get("host", str) or "127.0.0.1"
    port = settings.port if port is None else port
    address = host, 8443 if port is None else port
    with explaining(f"listen on {host}:{address[1]}"):
        listener = socket.create_server(
            address, family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=1024
        )
    place = f"{host}:{listener.getsockname()[1]}"

    def announce(paths: list[str]) -> None:
        say(("Listening", "bold green"), f" on {place} with {count} worker(s): {' '.join(paths)}")

    worker = Worker(settings, own, listener, audit)
    if count == 1:
        worker.run(lambda application: announce(application.paths))
    elif not Supervisor(worker, count).run(announce):
        raise typer.Exit(2)


def _by_path(arguments: list[str]) -> dict[str, str]:
    from wsf import ConfigError

    placed: dict[str, str] = {}
    for argument in arguments:
        path, _, name = argument.rpartition("=")
        path = path or "/" + name.rpartition(":")[2]
        if placed.setdefault(path, name) != name:
            raise ConfigError(f"{placed[path]} and {name} are both at {path}; write PATH={name}")
    return placed
