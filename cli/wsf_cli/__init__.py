"""The `wsf` command: the only place that wires everything together."""

from wsf_cli.app import main

__all__ = ["main"]
