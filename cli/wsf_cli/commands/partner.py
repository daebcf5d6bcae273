"""wsf partner"""

from pathlib import Path
from typing import Annotated, Any

import typer

from wsf_cli.options import DEFAULT_CONFIG, Config, group

app = group("Manage the partners in wsf.toml. A running server takes changes on SIGHUP.")


@app.command()
def add(
    provider_id: Annotated[
        str | None, typer.Argument(metavar="[ID]", help="Optional with --metadata.")
    ] = None,
    metadata: Annotated[Path | None, typer.Option(help="Its SAML 2.0 metadata.")] = None,
    metadata_signer: Annotated[
        list[Path] | None, typer.Option(help="The certificate that must have signed the metadata.")
    ] = None,
    cert: Annotated[list[Path] | None, typer.Option(help="A signing certificate.")] = None,
    tls_cert: Annotated[list[Path] | None, typer.Option(help="A TLS client certificate.")] = None,
    address: Annotated[list[str] | None, typer.Option(help="A URL it may point us to.")] = None,
    allow: Annotated[list[str] | None, typer.Option(help="A check to relax, or a preset.")] = None,
    issuer: Annotated[bool, typer.Option("--issuer", help="Believe its assertions.")] = False,
    no_issuer: Annotated[
        bool, typer.Option("--no-issuer", help="With --update: stop that.")
    ] = False,
    update: Annotated[
        bool, typer.Option("--update", help="If it is listed, replace the settings given here.")
    ] = False,
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Add a partner. The files stay where they are; wsf.toml gets their paths."""
    from wsf import ConfigError
    from wsf_cli.config_editing import as_written_in, editing_partners

    has_keys = metadata or (provider_id and (cert or tls_cert))
    if not (has_keys or (update and provider_id)):
        raise typer.BadParameter("give an ID with --cert or --tls-cert, or give --metadata")
    values: dict[str, Any] = {
        "id": provider_id,
        "metadata": metadata and as_written_in(config, metadata),
        "metadata_signer": [as_written_in(config, each) for each in metadata_signer or ()] or None,
        "certs": [as_written_in(config, each) for each in cert or ()] or None,
        "tls_certs": [as_written_in(config, each) for each in tls_cert or ()] or None,
        "addresses": [*filter(None, address)] if address else None,
        "allow": [*filter(None, allow)] if allow else None,
        "may_issue": False if no_issuer else issuer or None,
    }
    with editing_partners(config) as partners:
        name = provider_id, None if provider_id else values["metadata"]
        entry = next(
            (
                x
                for x in partners
                if (x.get("id"), None if "id" in x else x.get("metadata")) == name
            ),
            None,
        )
        if entry is None and not has_keys:
            raise ConfigError(f"{config} has no [[partner]] whose `id` is {provider_id!r}")
        if entry is None:
            partners.append({key: value for key, value in values.items() if value})
        elif not update:
            raise ConfigError(
                f"{config} already lists {name[0] or name[1]}; to change it, add --update"
            )
        else:
            for key, value in values.items():
                if value:
                    entry[key] = value
                elif value is not None:
                    entry.pop(key, None)


@app.command()
def remove(
    name: Annotated[str, typer.Argument(metavar="ID", help="Or its `metadata`, as written.")],
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Remove a partner."""
    from wsf import ConfigError
    from wsf_cli.config_editing import editing_partners

    with editing_partners(config) as partners:
        found = [
            n for n, each in enumerate(partners) if name in (each.get("id"), each.get("metadata"))
        ]
        if not found:
            listed = ", ".join(str(each.get("id") or each.get("metadata")) for each in partners)
            raise ConfigError(
                f"{config} has no [[partner]] whose `id` or `metadata` is {name!r}; "
                f"it has {listed or 'none'}"
            )
        for position in reversed(found):
            del partners[position]


@app.command("list")
def list_partners(config: Config = DEFAULT_CONFIG) -> None:
    """Print each partner's ID, rights, allowances and pinned certificates."""
    from wsf import Provider
    from wsf_cli.output import say

    for partner in Provider.from_config(config).trust:
        rights = ["sender"] * partner.may_send + ["issuer"] * partner.may_issue
        say(
            (partner.id, "bold"),
            "  ",
            " ".join([*rights, *(f"allow:{each}" for each in sorted(partner.allow))]),
        )
        for certificate in dict.fromkeys((*partner.certs, *partner.tls_certs)):
            say(f"    {certificate.subject}, until {certificate.not_after:%Y-%m-%d}")
