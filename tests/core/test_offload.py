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
    monkeypatch.setattr(offload, "_SPARE_CORES", 1)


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
