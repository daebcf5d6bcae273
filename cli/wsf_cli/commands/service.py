"""wsf service"""

from typing import TYPE_CHECKING, Annotated

import typer

from wsf_cli.administration import in_directory
from wsf_cli.options import DEFAULT_CONFIG, Config, group

if TYPE_CHECKING:
    from wsf_services.directory.sql import SqlDirectory

app = group("Manage the entries of the Discovery Service.")


@app.command()
def add(
    service_type: Annotated[str, typer.Argument(metavar="TYPE")],
    address: str,
    provider_id: Annotated[str, typer.Option(metavar="ID", help="The partner that runs it.")],
    mechanism: Annotated[
        list[str],
        typer.Option(metavar="NAME", help="A URN, or its end: TLS:X509. Repeatable; best first."),
    ],
    user: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Repeatable. The default is everyone.")
    ] = None,
    abstract: str = "",
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Add an entry, and print its ID."""
    import secrets

    from wsf import ConfigError, Endpoint, Provider
    from wsf_cli.inputs import read_urn
    from wsf_services.directory import EndpointContext, ServiceContext, ServiceEntry

    own = Provider.from_config(config)
    if provider_id != own.id and own.trust.get(provider_id) is None:
        raise ConfigError(f"{provider_id} is not a partner; add it with `wsf partner add` first")
    urns = tuple(map(read_urn, mechanism))
    for urn in urns:
        Endpoint(address, urn)  # refuses a TLS mechanism at an http address
    context = ServiceContext((service_type,), (EndpointContext((address,), urns),))
    entry = ServiceEntry(provider_id, (context,), abstract=abstract, id=secrets.token_hex(16))

    async def save(directory: "SqlDirectory") -> None:
        for name in user or ():
            if await directory.principal(name) is None:
                raise ConfigError(f"there is no user {name!r}")
        await directory.save_entries([entry], for_everyone=not user, for_names=user or ())

    in_directory(config, save)
    typer.echo(entry.id)


@app.command()
def remove(
    entry_id: Annotated[str, typer.Argument(metavar="ID")], config: Config = DEFAULT_CONFIG
) -> None:
    """Remove an entry."""
    from wsf import ConfigError

    async def delete(directory: "SqlDirectory") -> None:
        if entry_id not in {each.id for each in await directory.entries()}:
            raise ConfigError(f"there is no entry {entry_id!r}; see `wsf service list`")
        await directory.delete_entries([entry_id])

    in_directory(config, delete)


@app.command("list")
def list_entries(config: Config = DEFAULT_CONFIG) -> None:
    """Print each entry's ID, provider, types and addresses."""
    from wsf_cli.output import say

    for entry in in_directory(config, lambda directory: directory.entries()):
        for context in entry.contexts:
            addresses = (each for endpoint in context.endpoints for each in endpoint.addresses)
            say("  ".join((entry.id, entry.provider_id, *context.service_types, *addresses)))
