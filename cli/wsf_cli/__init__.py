"""The `wsf` command: the only place that wires everything together."""

import sys

from wsf_cli.hangups import hold_hangups

__all__ = ["main"]


def main() -> None:
    if sys.argv[1:2] == ["serve"]:
        hold_hangups()  # before the imports, which take a second
    from wsf_cli import app

    app.main()
