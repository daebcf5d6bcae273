"""Keeps slow work off the event loop."""

import asyncio
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar, TypeVarTuple

from anyio import to_thread

from wsf.xml.algorithms import PrivateKey, SignatureMethod

# Below this, handing over to a thread costs more than the work.
_LARGE_BYTES = 128 * 1024
_SPARE_CORES = (os.cpu_count() or 1) - 1
# The rest of an exchange takes about as long as its signature, so more would stand idle.
_MOST_SIGNING_THREADS = 2

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")


async def offload_if_large(
    size: int, work: Callable[[*_Arguments], _Result], *arguments: *_Arguments
) -> _Result:
    if size < _LARGE_BYTES:
        return work(*arguments)
    return await to_thread.run_sync(work, *arguments)


async def offload_signature(method: SignatureMethod, key: PrivateKey, data: bytes) -> bytes:
    """RSA releases the GIL, so another core can sign while this one reads the next message."""
    if method.family != "rsa" or not _SPARE_CORES:
        return method.sign(key, data)
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:
        return method.sign(key, data)
    # Not anyio's threads, whose hand-over costs more and whose few places others may fill.
    return await loop.run_in_executor(_signers(os.getpid()), method.sign, key, data)


@cache
def _signers(_process: int) -> ThreadPoolExecutor:
    """One for each process, because threads do not survive a fork."""
    return ThreadPoolExecutor(min(_SPARE_CORES, _MOST_SIGNING_THREADS), "wsf-signing")
