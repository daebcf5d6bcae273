"""How much all of a provider's routes are working on."""

from weakref import WeakKeyDictionary

from wsf import Limits, Provider
from wsf.addressing.faults import endpoint_unavailable


class _Load:
    def __init__(self) -> None:
        self.requests = 0
        self.bytes = 0


_LOADS: WeakKeyDictionary[Provider, _Load] = WeakKeyDictionary()


class Share:
    """One request's part of the load.

    Bytes count as they arrive, but the request only once it is whole, so that slow senders cannot
    take every place.
    """

    def __init__(self, provider: Provider) -> None:
        self._load = _LOADS.get(provider) or _LOADS.setdefault(provider, _Load())
        self._limits: Limits = provider.limits
        self._requests = 0
        self._bytes = 0

    def add_bytes(self, count: int) -> None:
        self._bytes += count
        self._load.bytes += count
        # One message alone is always let through, whatever the two size limits are set to.
        if self._load.bytes > max(self._limits.bytes_in_progress, self._bytes):
            raise endpoint_unavailable("over the limit bytes_in_progress")

    def begin_work(self) -> None:
        if self._load.requests >= self._limits.requests_in_progress:
            raise endpoint_unavailable("over the limit requests_in_progress")
        self._requests = 1
        self._load.requests += 1

    def __enter__(self) -> "Share":
        return self

    def __exit__(self, *_: object) -> None:
        self._load.requests -= self._requests
        self._load.bytes -= self._bytes
