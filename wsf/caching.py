"""A cache that a peer's text cannot make large."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import ParamSpec, TypeVar, cast

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


def cache_small(
    entries: int, is_small: Callable[..., bool]
) -> Callable[[Callable[_Parameters, _Result]], Callable[_Parameters, _Result]]:
    """Like `lru_cache`, for those calls whose positional arguments pass `is_small`."""

    def decorate(compute: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
        cached = cast("Callable[_Parameters, _Result]", lru_cache(entries)(compute))

        @wraps(compute)
        def choose(*arguments: _Parameters.args, **options: _Parameters.kwargs) -> _Result:
            return (cached if is_small(*arguments) else compute)(*arguments, **options)

        return choose

    return decorate
