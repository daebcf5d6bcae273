"""wsf verify"""

from pathlib import Path
from typing import Annotated

import typer


def verify(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An envelope or an assertion.")],
    cert: Annotated[
        list[Path],
        typer.Option("--cert", metavar="CERT", help="A signer's certificate, PEM or DER. Repeats."),
    ],
    at: Annotated[
        str | None,
        typer.Option("--at", metavar="TIME", help="Such as 2030-01-31T12:00:00Z. Default: now."),
    ] = None,
    legacy: Annotated[bool, typer.Option("--legacy", help="Admit SHA-1.")] = False,
) -> None:
    """Check every signature in a message, and say why one fails.

    Exit status: 0 all hold, 1 one does not or none is there, 2 bad usage or an unreadable file.
    """
    from wsf.clock import system_clock
    from wsf.diagnosis import examine
    from wsf.keys.key_files import load_certificates
    from wsf_cli.inputs import read_document, read_time
    from wsf_cli.verdicts import print_report

    now = system_clock() if at is None else read_time("--at", at)
    report = examine(read_document(file), load_certificates(cert), now, allow_sha1=legacy)
    print_report(report)
    raise typer.Exit(0 if report.holds else 1)
