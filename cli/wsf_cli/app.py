"""The table of commands."""

from collections.abc import Callable
from typing import Annotated

import typer

from wsf_cli.commands import (
    call,
    demo,
    init,
    inspect,
    metadata,
    partner,
    profile,
    sandbox,
    serve,
    service,
    user,
    verify,
    wsdl,
    wsdl_calls,
)

# A command is a function, or a `typer.Typer` with subcommands. It imports what it needs when it
# runs, which keeps `wsf --help` quick.
COMMANDS: dict[str, Callable[..., object]] = {
    "demo": demo.demo,
    "sandbox": sandbox.sandbox,
    "init": init.init,
    "serve": serve.serve,
    "user": user.app,
    "profile": profile.app,
    "partner": partner.app,
    "service": service.app,
    "metadata": metadata.metadata,
    "call": call.call,
    "inspect": inspect.inspect,
    "verify": verify.verify,
    "wsdl": wsdl.app,
}
wsdl.app.command()(wsdl_calls.show)
wsdl.app.command()(wsdl_calls.request)
wsdl.app.command(context_settings={"allow_extra_args": True})(wsdl_calls.call)  # to explain them

BAD_USAGE = 2


def main() -> None:
    try:
        _build_app()(prog_name="wsf")
    except Exception as error:
        from wsf.errors import WsfError
        from wsf_cli.output import complain

        if not isinstance(error, WsfError):
            raise
        complain(str(error))
        raise SystemExit(BAD_USAGE) from None


def _build_app() -> typer.Typer:
    app = typer.Typer(
        help="Secured SOAP: WS-Addressing, WS-Security and Liberty ID-WSF.",
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,  # they can show local variables, and so keys
    )
    app.callback()(_options)
    for name, command in COMMANDS.items():
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        typer.echo(f"wsf {version('wsf')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass
