"""The signing thread outlives whatever happens to one signature."""

import asyncio
import threading
from types import SimpleNamespace

import pytest

from wsf import offload


def method(sign):
    return SimpleNamespace(family="rsa", sign=sign)


@pytest.fixture(autouse=True)
def with_a_spare_core(monkeypatch):
    monkeypatch.setattr(offload, "_spare_cores", lambda _: 1)


async def thread_that_signs():
    return await offload.offload_signature(
        method(lambda *_: threading.current_thread().name), None, b""
    )


async def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        await offload.offload_signature(method(lambda *_: 1 / 0), None, b"")
    assert await thread_that_signs() == "wsf-signing"


def test_a_caller_and_its_loop_may_go_first():
    release = threading.Event()

    async def give_up():
        with pytest.raises(TimeoutError):
            async with asyncio.timeout(0):
                await offload.offload_signature(method(lambda *_: release.wait(30)), None, b"")

    asyncio.run(give_up())
    release.set()
    assert asyncio.run(asyncio.wait_for(thread_that_signs(), 30)) == "wsf-signing"


async def test_a_panic_reaches_the_caller_and_spares_the_thread():
    class Panic(BaseException):
        """As a Rust extension raises it."""

    def panic(*_):
        raise Panic

    async with asyncio.timeout(10):
        for _ in range(3):
            with pytest.raises(Panic):
                await offload.offload_signature(method(panic), None, b"")
        assert await thread_that_signs() == "wsf-signing"


async def test_nothing_is_signed_for_a_caller_that_has_gone():
    release, signed = threading.Event(), []

    def start(sign):
        return asyncio.ensure_future(offload.offload_signature(method(sign), None, b""))

    busy = [start(lambda *_: release.wait(30)) for _ in range(offload._MOST_SIGNING_THREADS)]
    abandoned = [start(lambda *_: signed.append(1)) for _ in range(10)]
    await asyncio.sleep(0)
    for each in abandoned:
        each.cancel()
    release.set()
    await asyncio.gather(*busy, thread_that_signs())
    assert not signed


@pytest.mark.parametrize(
    ("spare", "size", "is_on_loop"), [(0, 1, True), (0, offload.LARGE_BYTES, False), (1, 1, False)]
)
async def test_with_one_core_only_a_large_token_goes_to_a_thread(
    spare, size, is_on_loop, monkeypatch
):
    monkeypatch.setattr(offload, "_spare_cores", lambda _: spare)
    thread = await offload.offload_signing(None, size, threading.current_thread)
    assert (thread is threading.current_thread()) == is_on_loop
