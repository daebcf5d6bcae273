"""Keeps the work on a large message off the event loop."""

from collections.abc import Callable
from typing import TypeVar, TypeVarTuple

from anyio import to_thread

# Below this, handing over to a thread costs more than the work.
_LARGE_BYTES = 128 * 1024

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")


async def offload_if_large(
    size: int, work: Callable[[*_Arguments], _Result], *arguments: *_Arguments
) -> _Result:
    if size < _LARGE_BYTES:
        return work(*arguments)
    return await to_thread.run_sync(work, *arguments)
