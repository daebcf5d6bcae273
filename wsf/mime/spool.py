"""Keeps attachments on disk, and counts whose they are.

A spool's file has no name, so the system removes it however the process ends.
"""

import os
import threading
import weakref
from collections import deque
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import IO

from wsf.errors import LimitExceeded
from wsf.mime.octets import ContentLost, Octets, Stretch
from wsf.shares import Shares

MEMORY_BYTES = 1024 * 1024
"""A spool has no file until it holds more than this."""


class NoRoom(LimitExceeded):
    """There is no disk space for an attachment now. There may be later."""


@dataclass(slots=True)
class _Claim:
    party: Hashable
    size: int = 0


class Disk:
    """The space that one provider's spools take, and each sender's share of it."""

    def __init__(self) -> None:
        self._shares = Shares()
        self._lock = threading.Lock()
        # The garbage collector may end a claim at any moment, even while we hold the lock.
        self._ended: deque[_Claim] = deque()

    @property
    def used(self) -> int:
        with self._lock:
            self._forget_ended()
            return self._shares.total

    def change(self, claim: _Claim, party: Hashable, size: int, most: int) -> None:
        with self._lock:
            self._forget_ended()
            shares = self._shares
            more = size - claim.size if party == claim.party else size
            shares.add(claim.party, size - more - claim.size)
            if size > most or not shares.has_room(party, more, most):
                shares.add(claim.party, claim.size + more - size)
                raise NoRoom(
                    f"over the limit disk_in_progress = {most}, or over this sender's share of it"
                )
            shares.add(party, more)
            claim.party, claim.size = party, size

    def end(self, claim: _Claim) -> None:
        self._ended.append(claim)

    def _forget_ended(self) -> None:
        while self._ended:
            claim = self._ended.popleft()
            self._shares.add(claim.party, -claim.size)


_DISKS: weakref.WeakKeyDictionary[object, Disk] = weakref.WeakKeyDictionary()


def disk_of(provider: object) -> Disk:
    return _DISKS.get(provider) or _DISKS.setdefault(provider, Disk())


class Spool:
    """One file for all the parts of a message. It goes on `close`, or with its last part.

    What we send ourselves counts for no `disk`.
    """

    def __init__(self, disk: Disk | None = None, party: Hashable = None, most: int = 0) -> None:
        self.size = 0
        self._disk, self._claim, self._most = disk, _Claim(party), most
        self._file = SpooledTemporaryFile(MEMORY_BYTES, prefix="wsf-")  # noqa: SIM115
        self._lock = threading.Lock()
        self._remove = weakref.finalize(self, _remove, self._file, disk, self._claim)

    def write(self, data: bytes) -> None:
        with self._lock:
            self._check_open()
            self._claim_for(self._claim.party, self.size + len(data))
            try:
                self._file.seek(0, os.SEEK_END)
                self.size += self._file.write(data)
                self._file.flush()
            except OSError as error:
                raise NoRoom(f"an attachment cannot be spooled: {error.strerror}") from error

    def since(self, start: int) -> Octets:
        return Stretch(self._read, start, self.size - start)

    def keep(self, chunks: Iterable[bytes]) -> Octets:
        start = self.size
        for chunk in chunks:
            self.write(chunk)
        return self.since(start)

    def charge_to(self, party: Hashable) -> None:
        with self._lock:
            self._check_open()
            self._claim_for(party, self.size)

    def close(self) -> None:
        with self._lock:
            self._remove()

    def _claim_for(self, party: Hashable, size: int) -> None:
        if self._disk is None or size <= MEMORY_BYTES:
            self._claim.party = party
        else:
            self._disk.change(self._claim, party, size, self._most)

    def _read(self, offset: int, count: int) -> bytes:
        with self._lock:
            self._check_open()
            self._file.seek(offset)
            return self._file.read(count)

    def _check_open(self) -> None:
        if not self._remove.alive:
            raise ContentLost(
                "the attachment has been removed; `read` or `save` it before the handler returns, "
                "or before the reply is closed"
            )


def _remove(file: IO[bytes], disk: Disk | None, claim: _Claim) -> None:
    if disk is not None:
        disk.end(claim)
    try:
        file.close()
    except OSError:  # it could not flush what nobody will read; the file is gone all the same
        return
