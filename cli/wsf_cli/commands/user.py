"""wsf user"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wsf_cli.administration import in_directory
from wsf_cli.options import DEFAULT_CONFIG, Config, group

if TYPE_CHECKING:
    from wsf_services.directory import Credentials

app = group("Manage the identity provider's users.")
Attributes = Annotated[
    list[str] | None, typer.Option("--attribute", "-a", metavar="NAME=VALUE", help="Repeatable.")
]


@app.command()
def add(name: str, attributes: Attributes = None, config: Config = DEFAULT_CONFIG) -> None:
    """Add a user. The password is asked for, or read as one line of standard input."""
    from wsf_services.directory import Principal

    principal, credentials = Principal(name, _grouped(attributes)), _new_credentials(config)
    in_directory(config, lambda directory: directory.add_principal(principal, credentials))


@app.command()
def password(name: str, config: Config = DEFAULT_CONFIG) -> None:
    """Set a new password, and end the user's sessions."""
    credentials = _new_credentials(config)
    in_directory(config, lambda directory: directory.set_credentials(name, credentials))


@app.command("attributes")
def set_attributes(
    name: str, attributes: Attributes = None, config: Config = DEFAULT_CONFIG
) -> None:
    """Replace all of a user's attributes."""
    in_directory(config, lambda directory: directory.set_attributes(name, _grouped(attributes)))


@app.command()
def certs(
    name: str,
    files: Annotated[list[Path] | None, typer.Argument(metavar="[CERT]...")] = None,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Replace the TLS client certificates with which a user logs in (SASL EXTERNAL)."""
    from wsf.keys.certificates import leaves
    from wsf.keys.key_files import load_certificates

    keys = [each.key_id for each in leaves(load_certificates(files or ()))]
    in_directory(config, lambda directory: directory.set_login_keys(name, keys))


@app.command()
def remove(name: str, config: Config = DEFAULT_CONFIG) -> None:
    """Remove a user, with their identifiers and associations."""
    in_directory(config, lambda directory: directory.remove_principal(name))


@app.command("list")
def list_users(config: Config = DEFAULT_CONFIG) -> None:
    """Print every user's name."""
    from wsf_cli.output import say

    for name in in_directory(config, lambda directory: directory.names()):
        say(name)


def _new_credentials(config: Path) -> "Credentials":
    from wsf_cli.inputs import read_line
    from wsf_cli.running import run
    from wsf_cli.serving.settings import Settings

    passwords = Settings(config).passwords()
    if sys.stdin.isatty():
        text = typer.prompt("Password", hide_input=True, confirmation_prompt=True)
    else:
        text = read_line(sys.stdin.buffer, "the password")
    return run(lambda: passwords.credentials_for(text))


def _grouped(pairs: list[str] | None) -> dict[str, tuple[str, ...]]:
    attributes: dict[str, tuple[str, ...]] = {}
    for pair in pairs or ():
        name, equals, value = pair.partition("=")
        if not (name and equals and pair.isprintable()):
            raise typer.BadParameter(f"{pair!r} is not NAME=VALUE", param_hint="--attribute")
        attributes[name] = (*attributes.get(name, ()), value)
    return attributes
