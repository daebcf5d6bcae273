"""Limits password guesses.

A failure is counted before anything else is asked of the store, and the count is read again after
a success. So a right guess among many at once is refused too, while many right logins are not.
The counters are made before the guess is checked, so a full store refuses right and wrong alike.
"""

from dataclasses import dataclass
from datetime import timedelta
from ipaddress import IPv6Address, IPv6Network

from wsf import Request
from wsf.toolkit import store_key

_SPACE = "login-failures"


@dataclass(frozen=True, kw_only=True)
class GuessLimits:
    """How many failed logins are allowed within `window`, before further ones are refused."""

    per_user_and_address: int = 10
    """The failures for one user from one network address."""
    per_user: int = 100
    """The failures for one user from anywhere. It is high, since anyone can use it up."""
    per_address: int = 1000
    """The failures from one network address, for any users."""
    window: timedelta = timedelta(minutes=15)
    """The period in which failures are counted."""


class Throttle:
    """One request's view of the counts."""

    def __init__(self, limits: GuessLimits, request: Request) -> None:
        self._limits = limits
        self._provider = request.provider
        self.address = host_of(request.channel.remote)
        self.has_blocked = False
        """Whether `is_blocked` last said yes, so that checking the password would be wasted."""

    async def is_blocked(self, name: str) -> bool:
        """Raises `StoreError` if a failure could not be counted."""
        store, limits = self._provider.store, dict(self._keys(name))
        counts = {key: await store.get(_SPACE, key) for key in limits}
        self.has_blocked = any(int(counts[key] or 0) >= most for key, most in limits.items())
        for key, count in counts.items():
            if count is None and not self.has_blocked:
                await store.add(_SPACE, key, b"0", self._limits.window)
        return self.has_blocked

    async def note_failure(self, name: str) -> bool:
        """Returns whether a limit had been reached already."""
        if self.has_blocked:  # or it could fill the store with invented names
            return True
        # A blocked address adds nothing more, or it alone could lock the user out everywhere.
        for key, most in self._keys(name):
            if await self._provider.store.increment(_SPACE, key, self._limits.window) > most:
                return True
        return False

    async def note_success(self, name: str) -> None:
        await self._provider.store.take(_SPACE, self._keys(name)[0][0])

    def _keys(self, name: str) -> list[tuple[str, int]]:
        limits, own = self._limits, self._provider.id
        return [
            (store_key(own, name, "at", self.address), limits.per_user_and_address),
            (store_key(own, None, "at", self.address), limits.per_address),
            (store_key(own, name), limits.per_user),
        ]


def host_of(remote: str | None) -> str | None:
    """One IPv6 host can send from any address in its /64."""
    try:
        address = IPv6Address(remote)
    except ValueError:
        return remote
    return str(address.ipv4_mapped or IPv6Network((int(address), 64), strict=False))
