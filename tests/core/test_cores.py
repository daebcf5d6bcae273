"""The files are laid out as the kernel's cgroup-v1 and cgroup-v2 documents describe them."""

import os
import subprocess
import sys

import pytest

from wsf.cores import usable_cores


def v1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": f"{quota}\n", f"{folder}/cpu.cfs_period_us": "100000\n"}


V1, V2 = "cgroup cgroup rw,cpu,cpuacct", "cgroup2 cgroup2 rw"
NESTED = {"a/cpu.max": "200000 100000", "a/b/cpu.max": "400000 100000"}


@pytest.mark.parametrize(
    ("groups", "root", "kind", "files", "expected"),
    [
        ("0::/", "/", V2, {"cpu.max": "100000 100000\n"}, 1),
        ("0::/", "/", V2, {"cpu.max": "50000 100000\n"}, 1),
        ("0::/", "/", V2, {"cpu.max": "250000 100000\n"}, 3),
        ("0::/", "/", V2, {"cpu.max": "max 100000\n"}, 8),
        ("0::/", "/", V2, {"cpu.max": "6400000 100000\n"}, 8),
        ("0::/", "/", V2, {"cpu.max": "1 0"}, 8),
        ("0::/", "/", V2, {"cpu.max": ""}, 8),
        ("0::/a/b/c", "/", V2, NESTED, 2),
        ("0::/other", "/", V2, NESTED, 8),
        ("0::/../elsewhere", "/", V2, {"cpu.max": "100000 100000"}, 8),
        ("4:cpu,cpuacct:/docker/x\n3:cpuset:/\n0::/", "/docker/x", V1, v1(".", 100000), 1),
        ("4:cpu,cpuacct:/a/b", "/", V1, v1("a", 300000) | v1("a/b", -1), 3),
        ("4:cpu,cpuacct:/a", "/", V1, v1("a", -1), 8),
        ("4:cpuset:/a", "/", V1, v1("a", 100000), 8),
        ("nonsense", "/", V2, {}, 8),
    ],
)
def test_a_quota_counts(groups, root, kind, files, expected, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    mounted = tmp_path / "c groups"
    for name, text in files.items():
        (mounted / name).parent.mkdir(parents=True, exist_ok=True)
        (mounted / name).write_text(text)
    folder = str(mounted).replace(" ", r"\040")
    (tmp_path / "cgroup").write_text(groups + "\n")
    (tmp_path / "mountinfo").write_text(
        f"20 1 8:1 / / rw - ext4 /dev/sda1 rw\n30 20 0:26 {root} {folder} rw shared:4 - {kind}\n"
    )
    assert usable_cores(tmp_path) == expected


def test_other_systems_have_all_their_cores(tmp_path, monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    assert usable_cores(tmp_path) == os.cpu_count()


PINNED = """
import asyncio, os, threading, types
from wsf import offload
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
method = types.SimpleNamespace(family="rsa", sign=lambda *_: threading.current_thread().name)
print(asyncio.run(offload.offload_signature(method, None, b"")))
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs an affinity mask")
def test_a_pinned_process_signs_on_its_own_thread():
    shown = subprocess.check_output([sys.executable, "-c", PINNED], text=True, timeout=60)
    assert shown == "MainThread\n"
