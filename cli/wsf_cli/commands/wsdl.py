"""wsf wsdl"""

import re
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from wsf_cli.options import Catalog, Seconds, group

app = group("Work with a partner's WSDL.")


@app.command()
def pull(
    url: Annotated[str, Argument(metavar="URL", help="Where the WSDL is served.")],
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to save it.")],
    origin: Annotated[
        list[str] | None, Option(metavar="URL", help="Another server to import from. Repeats.")
    ] = None,
    catalog: Catalog = None,
    config: Annotated[
        Path | None, Option("--config", "-c", metavar="FILE", help="A wsf.toml, for TLS.")
    ] = None,
    timeout: Seconds = 30,
    force: Annotated[bool, Option("--force", help="Replace files that differ.")] = False,
) -> None:
    """Save a WSDL and all that it imports. Prints the files, the one to load first."""
    from wsf import ConfigError, Provider
    from wsf_bindings.wsdl.fetching import gather_url
    from wsf_bindings.wsdl.sources import is_url
    from wsf_bindings.wsdl.vendoring import as_files
    from wsf_cli.files import explaining, write_atomically
    from wsf_cli.output import say
    from wsf_cli.running import run

    for each in (url, *(origin or ())):
        if not is_url(each):
            raise ConfigError(f"{each} is not a URL; begin it with https:// or http://")
    provider = Provider.from_config(config) if config else None
    gathered = run(
        lambda: gather_url(
            url, provider, timeout=timeout, catalog=catalog, other_origins=origin or ()
        )
    )
    files = {folder / name: data for name, data in as_files(gathered).items()}
    for path, data in files.items():
        with explaining(f"read {path}"):
            if not force and path.exists() and path.read_bytes() != data:
                raise ConfigError(f"{path} exists and differs; pass --force to replace it")
    for path, data in files.items():
        write_atomically(path, data)
        say(str(path))


@app.command()
def check(
    file: Annotated[Path, Argument(metavar="FILE", help="The WSDL.")],
    folder: Annotated[Path | None, Option(metavar="DIR", help="Where imports may lie.")] = None,
    catalog: Catalog = None,
) -> None:
    """List the operations of a WSDL. The status is 1 if a port or operation cannot be used."""
    from wsf_bindings.wsdl import Wsdl
    from wsf_cli.output import FAILED, OK, say

    wsdl = Wsdl.from_file(file, folder=folder, catalog=catalog)
    for name in wsdl.operations:
        say(OK, f"  {name}")
    for name, reason in wsdl.problems.items():
        say(FAILED, f"  {name}: {reason}")
    raise typer.Exit(1 if wsdl.problems else 0)


@app.command()
def types(
    file: Annotated[Path, Argument(metavar="FILE", help="The WSDL.")],
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="The module. Default: NAME_types.py."),
    ] = None,
    folder: Annotated[Path | None, Option(metavar="DIR", help="Where imports may lie.")] = None,
    catalog: Catalog = None,
    validate: Annotated[bool, Option(help="Hold messages to the schemas.")] = True,
    check: Annotated[
        bool, Option("--check", help="Write nothing, and fail if the module is out of date.")
    ] = False,
) -> None:
    """Write a module with which mypy and pyright know a WSDL's operations and fields."""
    from wsf import ConfigError
    from wsf_bindings.wsdl import Wsdl
    from wsf_bindings.wsdl.stubs.module import FIRST_LINE, write_module
    from wsf_cli.files import explaining, write_atomically
    from wsf_cli.output import say

    wsdl = Wsdl.from_file(file, folder=folder, catalog=catalog, validate=validate)
    for name, reason in wsdl.problems.items():
        say(f"left out {name}: {reason}", stderr=True)
    module = write_module(wsdl).encode()
    path = output or Path(re.sub(r"\W|^(?=\d)", "_", file.stem.lower()) + "_types.py")
    with explaining(f"read {path}"):
        old = path.read_bytes().replace(b"\r\n", b"\n") if path.exists() else b""
    if old and not old.startswith(FIRST_LINE.encode()):
        raise ConfigError(f"{path} was not written by this command; name another with --output")
    if not check:
        write_atomically(path, module)
    elif old != module:
        raise ConfigError(f"{path} does not match {file}; run this again without --check")
    say(str(path))
