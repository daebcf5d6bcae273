"""A cache that a peer's text cannot make large."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import TypeVar, TypeVarTuple

_Arguments = TypeVarTuple("_Arguments")
_Result = TypeVar("_Result")


class _TooLarge(Exception):
    """`lru_cache` keeps nothing of a call that raises."""


def cache_small(
    entries: int, is_small: Callable[..., bool]
) -> Callable[[Callable[[*_Arguments], _Result]], Callable[[*_Arguments], _Result]]:
    """Like `lru_cache`, for those calls whose arguments pass `is_small`."""

    def decorate(compute: Callable[[*_Arguments], _Result]) -> Callable[[*_Arguments], _Result]:
        @lru_cache(entries)
        def cached(*arguments: *_Arguments) -> _Result:
            if not is_small(*arguments):
                raise _TooLarge
            return compute(*arguments)

        @wraps(compute)
        def choose(*arguments: *_Arguments) -> _Result:
            try:
                return cached(*arguments)
            except _TooLarge:
                pass
            return compute(*arguments)

        return choose

    return decorate
