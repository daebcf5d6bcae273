"""wsf partner"""

from pathlib import Path
from typing import Annotated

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
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Add a partner. The files stay where they are; wsf.toml gets their paths."""
    from wsf_cli.config_editing import as_written_in, editing_partners

    if not (metadata or (provider_id and (cert or tls_cert))):
        raise typer.BadParameter("give an ID with --cert or --tls-cert, or give --metadata")
    values = {
        "id": provider_id,
        "metadata": metadata and as_written_in(config, metadata),
        "metadata_signer": [as_written_in(config, each) for each in metadata_signer or ()],
        "certs": [as_written_in(config, each) for each in cert or ()],
        "tls_certs": [as_written_in(config, each) for each in tls_cert or ()],
        "addresses": address,
        "allow": allow,
        "may_issue": issuer,
    }
    with editing_partners(config) as partners:
        partners.append({key: value for key, value in values.items() if value})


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
