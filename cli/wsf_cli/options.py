"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

DEFAULT_CONFIG = Path("wsf.toml")
Config = Annotated[Path, Option("--config", "-c", metavar="FILE", help="The provider's wsf.toml.")]
Catalog = Annotated[
    Path | None, Option(metavar="FILE", help="An OASIS XML catalog of local copies.")
]
TokenFile = Annotated[Path | None, Option(metavar="FILE", help="A token to present.")]
NoPassword = Annotated[bool, Option("--no-password", help="Send the name alone.")]
Seconds = Annotated[float, Option(metavar="SECONDS", min=0)]
Save = Annotated[
    Path | None, Option(metavar="DIR", help="Keep the bytes sent and received, for wsf verify.")
]
ShowPasswords = Annotated[
    bool, Option("--show-passwords", help="Do not mask passwords in the saved files.")
]


def group(summary: str) -> typer.Typer:
    return typer.Typer(help=summary, no_args_is_help=True, rich_markup_mode=None)
