"""How many cores this process may use, which in a container is fewer than the host has."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_OWN_PROCESS = Path("/proc/self")


def usable_cores(process: Path = _OWN_PROCESS) -> int:
    """The least that the affinity mask and any cgroup's quota allow. Part of a core counts."""
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    with suppress(OSError, ValueError):  # not Linux, or /proc is hidden
        limits += filter(None, map(_quota, _cgroup_folders(process)))
    return min(limits)


def _cgroup_folders(process: Path) -> Iterator[Path]:
    """Our own groups and those above them, whose quotas bind us too."""
    groups = {}
    for line in _lines(process / "cgroup"):
        _, controllers, group = line.split(":", 2)
        if not controllers:
            groups["cgroup2"] = PurePosixPath(group)
        elif "cpu" in controllers.split(","):
            groups["cgroup"] = PurePosixPath(group)
    for line in _lines(process / "mountinfo"):
        mount, _, file_system = line.partition(" - ")
        own = groups.get(file_system.partition(" ")[0])
        if own is None:
            continue
        # In a container, what is mounted is often a group and not the whole hierarchy.
        root, folder = (each.replace(r"\040", " ") for each in mount.split(" ")[3:5])
        if own.is_relative_to(root) and ".." not in own.parts:
            inside = own.relative_to(root)
            yield from (Path(folder, each) for each in (inside, *inside.parents))


def _quota(folder: Path) -> int | None:
    for names in (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")):
        with suppress(OSError, ValueError):  # the other version's files, or "max"
            quota, period = (int(x) for name in names for x in (folder / name).read_text().split())
            if quota > 0 and period > 0:
                return math.ceil(quota / period)
    return None


def _lines(file: Path) -> list[str]:
    return os.fsdecode(file.read_bytes()).splitlines()
