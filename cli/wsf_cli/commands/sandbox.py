"""wsf sandbox"""

from pathlib import Path
from typing import Annotated

import typer


def sandbox(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Where its keys and configuration are kept.")
    ],
) -> None:
    """Serve a test partner on 127.0.0.1 until interrupted.

    DIR/sandbox.json lists its addresses and keys once it is listening.
    """
    from wsf_cli.output import log_to_stderr, say
    from wsf_cli.running import run, serve_until_signalled
    from wsf_cli.sandbox import MANIFEST, Sandbox, open_sandbox

    def announce(running: Sandbox) -> None:
        for urn, address in (running.manifest["echo"] | running.manifest["services"]).items():
            say(f"{urn:<52}", (address, "cyan"))
        say(("Listening.", "bold green"), f" See {folder / MANIFEST}; stop with Ctrl-C.")

    log_to_stderr()
    run(lambda: serve_until_signalled(open_sandbox(folder), announce))
