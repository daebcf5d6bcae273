"""Keeps slow work off the event loop."""

import asyncio
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from queue import SimpleQueue
from threading import Thread
from typing import TypeVar, TypeVarTuple

import anyio
from anyio import to_thread
from anyio.lowlevel import RunVar, checkpoint

from wsf.cores import usable_cores
from wsf.xml.algorithms import PrivateKey, SignatureMethod
from wsf.xml.effort import TooCostlyForLoop, try_on_loop
from wsf.xml.private_keys import ExternalKey

# Below this, handing over to a thread costs more than the work.
LARGE_BYTES = 128 * 1024
# The rest of an exchange takes about as long as its signature, so more would stand idle.
_MOST_SIGNING_THREADS = 2
# The loop takes turns with each of them at the interpreter's lock.
_MOST_WORKING_THREADS = 2
_threads: "RunVar[anyio.CapacityLimiter]" = RunVar("wsf threads")

_Job = tuple[asyncio.Future[bytes], Callable[[], bytes]]
_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")


async def offload_if_large(
    size: int, work: Callable[[*_Arguments], _Result], *arguments: *_Arguments
) -> _Result:
    """Work on something small moves to a thread too, if it calls `leave_loop`."""
    if size < LARGE_BYTES:
        try:
            return try_on_loop(work, *arguments)
        except TooCostlyForLoop:
            pass
    if (threads := _threads.get(None)) is None:
        _threads.set(threads := anyio.CapacityLimiter(_MOST_WORKING_THREADS))
    # Through a future, an error would form a cycle with its frames, and keep the message's tree
    # until the garbage collector came by.
    results: list[_Result] = []
    errors: list[Exception] = []

    def run() -> None:
        try:
            results.append(work(*arguments))
        except Exception as error:
            errors.append(error)

    await to_thread.run_sync(run, limiter=threads)
    if errors:
        raise errors.pop()
    return results.pop()


async def offload_signature(method: SignatureMethod, key: PrivateKey | bytes, data: bytes) -> bytes:
    """RSA releases the GIL, so another core can sign while this one reads the next message."""
    if isinstance(key, ExternalKey):  # it waits and does not work, so our few threads would not do
        return await to_thread.run_sync(method.sign, key, data)
    if method.family != "rsa" or not _spare_cores(os.getpid()):
        return method.sign(key, data)
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:
        return method.sign(key, data)
    signed: asyncio.Future[bytes] = loop.create_future()
    _signing_queue(os.getpid()).put((signed, partial(method.sign, key, data)))
    return await signed


async def offload_signing(key: PrivateKey, size: int, work: Callable[[], _Result]) -> _Result:
    """For work that writes about `size` bytes and signs them. Other tasks get a turn first."""
    if isinstance(key, ExternalKey) or _spare_cores(os.getpid()):
        return await to_thread.run_sync(work)
    await checkpoint()
    return await offload_if_large(size, work)


@cache
def _spare_cores(_process: int) -> int:
    """Counted at first use in each process, because a worker may be pinned after its fork."""
    return usable_cores() - 1


@cache
def _signing_queue(process: int) -> SimpleQueue[_Job]:
    """One for each process, because threads do not survive a fork.

    Not a thread pool, whose hand-over costs a tenth of the signature.
    """
    jobs: SimpleQueue[_Job] = SimpleQueue()
    for _ in range(min(_spare_cores(process), _MOST_SIGNING_THREADS)):
        Thread(target=_sign_for_ever, args=(jobs,), name="wsf-signing", daemon=True).start()
    return jobs


def _sign_for_ever(jobs: SimpleQueue[_Job]) -> None:
    while True:
        signed, sign = jobs.get()
        if signed.cancelled():
            continue
        try:
            outcome: bytes | BaseException = sign()
        except BaseException as error:  # a panic in Rust is no Exception
            outcome = error
        with suppress(RuntimeError):  # its loop has closed
            signed.get_loop().call_soon_threadsafe(_settle, signed, outcome)


def _settle(signed: asyncio.Future[bytes], outcome: bytes | BaseException) -> None:
    if signed.cancelled():
        return
    if isinstance(outcome, BaseException):
        signed.set_exception(outcome)
    else:
        signed.set_result(outcome)
