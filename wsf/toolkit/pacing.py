"""Lets other requests run during a long loop over a peer's data."""

from time import monotonic

from anyio.lowlevel import checkpoint

_SLICE_SECONDS = 0.005


class Pace:
    """Lets other tasks run during a long loop. Make one, and await a call to it in each round.

    It yields only now and then, so a short loop pays nothing.
    """

    def __init__(self) -> None:
        self._due = monotonic() + _SLICE_SECONDS

    async def __call__(self) -> None:
        if monotonic() >= self._due:
            await checkpoint()
            self._due = monotonic() + _SLICE_SECONDS
