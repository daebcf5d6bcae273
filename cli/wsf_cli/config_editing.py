"""Changes the partners in a wsf.toml. The user's comments and layout stay."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import tomlkit
from tomlkit.items import AoT

from wsf import ConfigError, Provider
from wsf.trust.config.table import Table, read_text
from wsf_cli.files import claimed, write_atomically


@contextmanager
def editing_partners(config: Path) -> Iterator[AoT]:
    """The file changes only if a provider can be made from the result."""
    with claimed(config.parent):
        Table.load(config)  # says what is wrong with the syntax better than tomlkit does
        document = tomlkit.parse(read_text(config))
        partners = document.setdefault("partner", tomlkit.aot())
        if not isinstance(partners, AoT):
            raise ConfigError(f"{config}: partner: write each entry under [[partner]]")
        yield partners
        if not partners:  # or it would be written as an empty list, to which none can be added
            del document["partner"]
        draft = config.with_name(f".{config.name}.new")
        try:
            write_atomically(draft, tomlkit.dumps(document).encode(), private=True)
            Provider.from_config(draft)
            draft.chmod(stat.S_IMODE(config.stat().st_mode))
            draft.replace(config)
        except ConfigError as error:
            raise ConfigError(str(error).replace(draft.name, config.name)) from error
        finally:
            draft.unlink(missing_ok=True)


def as_written_in(config: Path, file: Path) -> str:
    return Path(os.path.relpath(file, config.parent)).as_posix()
