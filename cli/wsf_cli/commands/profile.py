"""wsf profile"""

from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from wsf_cli.administration import in_directory
from wsf_cli.options import DEFAULT_CONFIG, Config, group

if TYPE_CHECKING:
    from wsf_services.directory.sql import SqlDirectory
    from wsf_services.dst import Documents

app = group("Manage users' Personal Profiles, and what is released to whom.")
Select = Annotated[str, typer.Argument(help="Such as /PP/CommonName/CN.")]
Paths = Annotated[list[str] | None, typer.Option(metavar="PATH", help="Repeatable.")]
_Result = TypeVar("_Result")


@app.command("set")
def set_values(
    name: str,
    select: Select,
    values: Annotated[list[str], typer.Argument(metavar="VALUE...")],
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Replace the value of one field, or the values of a list."""
    _for_user(config, name, lambda each: _documents(each).update(name, {select: values}))


@app.command()
def remove(name: str, select: Select, config: Config = DEFAULT_CONFIG) -> None:
    """Remove a part of the profile, or with /PP all of it."""
    _for_user(config, name, lambda each: _documents(each).update(name, {select: []}))


@app.command()
def load(name: str, file: Path, config: Config = DEFAULT_CONFIG) -> None:
    """Replace the whole profile by the PP element in a file."""
    from wsf_cli.inputs import read_document

    root = read_document(file)
    _for_user(config, name, lambda each: _documents(each).put(name, root))


@app.command()
def show(name: str, config: Config = DEFAULT_CONFIG) -> None:
    """Print the profile as XML, which `load` reads."""
    from lxml import etree

    from wsf_cli.output import printable_xml

    root = _for_user(config, name, lambda each: _documents(each).get(name))
    text = etree.tostring(root, encoding="unicode", pretty_print=True)
    typer.echo(printable_xml(text), nl=False)  # partners write some of it


@app.command()
def release(
    name: str,
    partner: Annotated[str, typer.Argument(metavar="PARTNER_ID")],
    read: Paths = None,
    write: Paths = None,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Replace what a partner may read and write. With no path, it is left nothing."""
    from wsf import ConfigError, Provider
    from wsf_cli.output import say
    from wsf_cli.serving.settings import Settings
    from wsf_services.directory import Share

    is_known = Provider.from_config(config).trust.get(partner) is not None

    async def save(directory: "SqlDirectory") -> None:
        checked = _documents(directory).grantable
        share = Share(read=checked(read or ()), write=checked(write or ()))
        # A former partner's share can still be taken away.
        if not is_known and (read or write or not await directory.profiles.share(name, partner)):
            raise ConfigError(f"{partner} is not a partner; see `wsf partner list`")
        await directory.profiles.set_share(name, partner, share)

    _for_user(config, name, save)
    if not Settings(config).has_personal_profile:
        say(f"To serve profiles, add `personal_profile = true` to [idp] in {config}.", stderr=True)


@app.command()
def releases(name: str, config: Config = DEFAULT_CONFIG) -> None:
    """Print each path that is released, and to whom."""
    from wsf_cli.output import say

    for partner, share in _for_user(config, name, lambda x: x.profiles.shares(name)).items():
        for right, paths in (("read", share.read), ("write", share.write)):
            for path in paths:
                say(f"{partner}  {right}  {path}")


def _documents(directory: "SqlDirectory") -> "Documents":
    from wsf_services.dst import Documents
    from wsf_services.personal_profile import PROFILE

    return Documents(PROFILE, directory.profiles)


def _for_user(
    config: Path, name: str, work: Callable[["SqlDirectory"], Awaitable[_Result]]
) -> _Result:
    from wsf import ConfigError

    async def checked(directory: "SqlDirectory") -> _Result:
        if await directory.principal(name) is None:
            raise ConfigError(f"there is no user {name!r}")
        return await work(directory)

    return in_directory(config, checked)
