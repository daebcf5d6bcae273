"""Gives a server one core, and keeps the load off it."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path


def server_core() -> int:
    return max(os.sched_getaffinity(0))


def on_core(core: int | None) -> AbstractContextManager[None]:
    """A process that starts meanwhile stays there. None changes nothing."""
    return _confined(os.sched_getaffinity(0) if core is None else {core})


def off_core(core: int | None) -> AbstractContextManager[None]:
    cores = os.sched_getaffinity(0)
    return _confined(cores - {core} or cores)


def pin(process_id: int, core: int) -> None:
    for thread in Path(f"/proc/{process_id}/task").iterdir():
        with suppress(ProcessLookupError):
            os.sched_setaffinity(int(thread.name), {core})


@contextmanager
def _confined(cores: set[int]) -> Iterator[None]:
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cores)
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)
