"""The event loop and the signals of a command."""

import signal
import sys
from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager
from importlib.util import find_spec
from typing import TypeVar

import anyio

_Result = TypeVar("_Result")


def run(main: Callable[[], Awaitable[_Result]]) -> _Result:
    return anyio.run(main, backend_options={"use_uvloop": find_spec("uvloop") is not None})


async def serve_until_signalled(
    server: AbstractAsyncContextManager[_Result], announce: Callable[[_Result], None]
) -> None:
    """Stop on SIGINT or SIGTERM. One that comes early lets the start finish first."""
    if sys.platform == "win32":  # its event loop has no signals; Ctrl-C cancels the task
        async with server as started:
            announce(started)
            await anyio.sleep_forever()
    else:
        with anyio.open_signal_receiver(signal.SIGINT, signal.SIGTERM) as signals:
            async with server as started:
                announce(started)
                await anext(signals)
