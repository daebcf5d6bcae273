"""Lets work that began on the event loop move to a thread once it proves to be costly.

The size of a message says little of what its signature or its namespaces will cost.
"""

import threading
from collections.abc import Callable
from typing import TypeVar, TypeVarTuple

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")


class TooCostlyForLoop(BaseException):
    """Not an Exception, so that nothing on its way takes it for a failed check."""


class _PerThread(threading.local):
    is_trying = False


_per_thread = _PerThread()


def try_on_loop(work: Callable[[*_Arguments], _Result], *arguments: *_Arguments) -> _Result:
    _per_thread.is_trying = True
    try:
        return work(*arguments)
    finally:
        _per_thread.is_trying = False


def is_on_loop() -> bool:
    """If so, the message at hand is known to be small."""
    return _per_thread.is_trying


def leave_loop() -> None:
    """Call before costly work. What came before is done again in a thread, so must be harmless."""
    if _per_thread.is_trying:
        raise TooCostlyForLoop
