"""Keeps work that may wait for an HSM off the event loop."""

from collections.abc import Callable, Iterable
from typing import TypeVar, TypeVarTuple

from anyio import to_thread

from wsf.keys.pairs import KeyPair
from wsf.xml.private_keys import ExternalKey

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")


def any_external(keys: Iterable[KeyPair | None]) -> bool:
    return any(each is not None and isinstance(each.private_key, ExternalKey) for each in keys)


async def offload_if_external(
    keys: Iterable[KeyPair | None], work: Callable[[*_Arguments], _Result], *arguments: *_Arguments
) -> _Result:
    """Run `work`, on a thread if one of `keys` is in an HSM and so could block."""
    return await to_thread.run_sync(work, *arguments) if any_external(keys) else work(*arguments)
