"""The --save option of a command that makes calls."""

import tempfile
from pathlib import Path

from wsf import ConfigError, Exchange, Wiretap
from wsf_cli.files import explaining
from wsf_cli.output import complain, say


def saving_to(folder: Path | None, *, show_passwords: bool) -> Wiretap | None:
    if folder is None:
        if show_passwords:
            raise ConfigError("--show-passwords is for the saved files; add --save DIR")
        return None
    with explaining(f"save in {folder}"):  # found out before the partner has acted
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()

    def save(exchange: Exchange) -> None:
        try:
            say("saved ", " and ".join(map(str, exchange.save(folder))), stderr=True)
        except OSError as error:
            complain(f"cannot save in {folder}: {error.strerror}")

    return Wiretap(save, show_passwords=show_passwords)
