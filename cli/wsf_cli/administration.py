"""What the commands that change the directory share."""

from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from wsf_services.directory.sql import SqlDirectory

_Result = TypeVar("_Result")


def in_directory(config: Path, work: Callable[["SqlDirectory"], Awaitable[_Result]]) -> _Result:
    from wsf_cli.running import run
    from wsf_cli.serving.settings import Settings

    async def main() -> _Result:
        async with Settings(config).directory() as directory:
            return await work(directory)

    return run(main)
