"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_CONFIG = Path("wsf.toml")
Config = Annotated[
    Path, typer.Option("--config", "-c", metavar="FILE", help="The provider's wsf.toml.")
]


def group(summary: str) -> typer.Typer:
    return typer.Typer(help=summary, no_args_is_help=True, rich_markup_mode=None)
