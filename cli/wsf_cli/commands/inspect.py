"""wsf inspect"""

from pathlib import Path
from typing import Annotated

import typer


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An envelope or an assertion.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Show a message's headers and tokens, and what its signatures refer to. Verifies nothing.

    Exit status: 0 shown, 2 bad usage or an unreadable file.
    """
    from wsf.diagnosis.outline import outline
    from wsf_cli.inputs import read_document
    from wsf_cli.outlines import print_outline, print_outline_as_json

    (print_outline_as_json if as_json else print_outline)(outline(read_document(file)))
