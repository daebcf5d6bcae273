"""What all of a provider's routes are receiving and working on, and for whom.

A request passes through three stages:

- While it arrives, it holds only bytes, and only until somebody else needs them. An upload that
  never ends therefore keeps nobody out.
- Once it is whole, it takes a place in the share of its network address, since nothing else is
  known yet. Large requests have a share apart, because they wait for a thread.
- Once it is admitted, it moves to the share of its partner, or to the one that all strangers have.
"""

from collections.abc import Callable, Hashable
from contextvars import ContextVar
from typing import Self
from weakref import WeakKeyDictionary

from wsf.addressing.faults import endpoint_unavailable
from wsf.cohorts import MOST_IN_STEP
from wsf.mime.spool import NoRoom
from wsf.offload import LARGE_BYTES
from wsf.shares import Shares
from wsf.soap.packaging import unpacked_size
from wsf.soap.packet import Packet
from wsf.trust.partner import Partner
from wsf.trust.provider import Provider

_STRANGERS = ("strangers",)


class _Source:
    """The unfinished uploads from one address. The one that has been silent longest is first."""

    def __init__(self) -> None:
        self.bytes = 0
        self.uploads: dict[Place, None] = {}


class _Load:
    def __init__(self) -> None:
        self.requests = Shares()
        self.bytes = Shares()
        self.arriving_bytes = 0
        self.sources: dict[str | None, _Source] = {}

    def make_room(self, most: int, keeping: "Place") -> None:
        while self.sources and self.bytes.total + self.arriving_bytes > most:
            greediest = max(self.sources.values(), key=lambda each: each.bytes)
            stalest = next(iter(greediest.uploads))
            if stalest is keeping and len(self.sources) == 1 and not self.bytes.total:
                return  # one message alone passes, whatever the two size limits are set to
            stalest.evict()


_LOADS: WeakKeyDictionary[Provider, _Load] = WeakKeyDictionary()
_unproved: ContextVar["Place | None"] = ContextVar("unproved", default=None)


class Place:
    """One request's part of the load. A server binding holds it from first byte to answer."""

    def __init__(self, provider: Provider, remote: str | None) -> None:
        self.is_refused = False
        self._load = _LOADS.get(provider) or _LOADS.setdefault(provider, _Load())
        self._limits = provider.limits
        self._remote = remote
        self._arrived = 0
        self._packet: Packet | None = None
        self._stop_reading: Callable[[], None] | None = None
        self._held: tuple[Hashable, int] | None = None

    def receive(self, count: int, stop_reading: Callable[[], None]) -> None:
        """Count bytes of an unfinished body. Calls `stop_reading` if it must give them up."""
        if self.is_refused or not count:
            return
        load = self._load
        source = load.sources.get(self._remote) or load.sources.setdefault(self._remote, _Source())
        source.uploads.pop(self, None)
        source.uploads[self] = None
        source.bytes += count
        load.arriving_bytes += count
        self._arrived += count
        self._stop_reading = stop_reading
        load.make_room(self._limits.bytes_in_progress, self)

    def evict(self) -> None:
        self.is_refused = True
        if self._stop_reading is not None:
            self._stop_reading()
        self._end_upload()

    def has_room_for_cohort(self, packet: Packet) -> bool:
        """Whether cohorts of its like fit into one share, and so get nobody refused."""
        size, limits = len(packet.data), self._limits
        return (
            packet.package is None
            and size < LARGE_BYTES
            and limits.requests_in_progress >= 2 * MOST_IN_STEP
            and 2 * MOST_IN_STEP * size <= limits.bytes_in_progress
        )

    def is_crowded(self) -> bool:
        """Requests in step hold their places together, so they may use only the first half."""
        load, limits = self._load, self._limits
        return (
            2 * load.requests.total >= limits.requests_in_progress
            or 2 * (load.bytes.total + load.arriving_bytes) >= limits.bytes_in_progress
        )

    def begin_work(self, packet: Packet) -> None:
        """The packet is released with this place."""
        self._packet, size = packet, unpacked_size(packet, self._limits)
        if self.is_refused:
            raise endpoint_unavailable("over the limit bytes_in_progress")
        self._end_upload()
        self._hold((self._remote, size >= LARGE_BYTES), size)
        self._load.make_room(self._limits.bytes_in_progress, self)
        _unproved.set(self)

    def move_to(self, party: Hashable) -> None:
        if self._held is not None:
            size = self._held[1]
            self._release()
            self._hold(party, size)

    def _hold(self, party: Hashable, size: int) -> None:
        load, limits = self._load, self._limits
        if not load.requests.has_room(party, 1, limits.requests_in_progress):
            name = "requests_in_progress"
        elif not load.bytes.has_room(party, size, limits.bytes_in_progress):
            name = "bytes_in_progress"
        else:
            load.requests.add(party, 1)
            load.bytes.add(party, size)
            self._held = party, size
            return
        self.is_refused = True
        raise endpoint_unavailable(f"over the limit {name}, or over this sender's share of it")

    def _release(self) -> None:
        if self._held is not None:
            (party, size), self._held = self._held, None
            self._load.requests.add(party, -1)
            self._load.bytes.add(party, -size)

    def _end_upload(self) -> None:
        if self._arrived:
            source = self._load.sources[self._remote]
            del source.uploads[self]
            source.bytes -= self._arrived
            self._load.arriving_bytes -= self._arrived
            self._arrived, self._stop_reading = 0, None
            if not source.uploads:
                del self._load.sources[self._remote]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._end_upload()
        self._release()
        if self._packet is not None:
            self._packet.release()
            self._packet = None  # a task's context may keep us


def charge_to(partner: Partner | None) -> None:
    """Move the request that this task is answering to its sender's share, or refuse it."""
    if (place := _unproved.get()) is not None:
        _unproved.set(None)  # its handler may call another service in this process
        place.move_to(partner.id if partner else _STRANGERS)


def charge_disk_to(partner: Partner | None, packet: Packet) -> None:
    """The same for its spooled attachments."""
    if packet.package is not None:
        try:
            packet.package.spool.charge_to(partner.id if partner else _STRANGERS)
        except NoRoom as error:
            raise endpoint_unavailable(str(error)) from None
