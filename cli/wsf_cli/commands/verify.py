"""wsf verify"""

from pathlib import Path
from typing import Annotated

import typer


def verify(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An envelope or an assertion.")],
    cert: Annotated[
        list[Path] | None,
        typer.Option("--cert", metavar="CERT", help="A signer's certificate, PEM or DER. Repeats."),
    ] = None,
    key: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="The recipient's key and certificate, to decrypt with: one PKCS#12 or PEM file, "
            "or the key and then the certificate. Its password is read from $WSF_KEY_PASSWORD.",
        ),
    ] = None,
    request: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The request whose key a reply uses.")
    ] = None,
    at: Annotated[
        str | None,
        typer.Option("--at", metavar="TIME", help="Such as 2030-01-31T12:00:00Z. Default: now."),
    ] = None,
    legacy: Annotated[bool, typer.Option("--legacy", help="Admit SHA-1.")] = False,
) -> None:
    """Check every signature in a message, and say why one fails.

    Exit status: 0 all hold, 1 one does not, cannot be checked or is missing, 2 bad usage or an
    unreadable file.
    """
    import os

    from wsf import ConfigError, KeyPair
    from wsf.clock import system_clock
    from wsf.diagnosis import examine
    from wsf.keys.key_files import load_certificates
    from wsf_cli.inputs import read_document, read_time
    from wsf_cli.verdicts import print_report

    if not (cert or key):
        raise ConfigError("give the signer's certificate with --cert, or the recipient's --key")
    password = os.environ.get("WSF_KEY_PASSWORD") or None
    now = system_clock() if at is None else read_time("--at", at)
    report = examine(
        read_document(file),
        load_certificates(cert or ()),
        now,
        allow_sha1=legacy,
        keys=[KeyPair.load(key[0], key[1:], password=password)] if key else (),
        request=read_document(request) if request else None,
    )
    print_report(report)
    raise typer.Exit(0 if report.holds else 1)
