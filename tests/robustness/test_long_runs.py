"""The soak and the fuzzer must run, and must notice failure. Neither runs for long here."""

import sys

import pytest

from benchmarks.case import BenchmarkFailed
from tests.robustness.fuzz import driver as fuzz
from tests.robustness.fuzz import inputs as fuzz_inputs
from tests.robustness.fuzz import targets as fuzz_targets
from tests.robustness.soak import driver as soak
from tests.robustness.soak.traffic import KINDS
from wsf.security.check import freshness

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def in_the_checkout(monkeypatch, pytestconfig):
    monkeypatch.chdir(pytestconfig.rootpath)


@pytest.fixture
def linux():
    if sys.platform != "linux":
        pytest.skip("the soak reads /proc")


@pytest.mark.usefixtures("linux")
async def test_the_soak_sends_every_kind():
    sizes, sent = await soak.soak(100, list(KINDS))
    assert sent == {name: kind.share for name, kind in KINDS.items()}
    assert sizes[0] > 10_000_000


@pytest.mark.usefixtures("linux")
async def test_a_refused_message_fails_the_soak(monkeypatch):
    monkeypatch.setattr("tests.robustness.soak.traffic.WSC", "https://stranger.example.test")
    with pytest.raises(BenchmarkFailed, match="went wrong"):
        await soak.soak(1, ["signed"])


def test_a_leak_is_growth_and_a_spike_is_not():
    assert soak.growth(list(range(100))) == 90
    assert soak.growth([5] * 99 + [50]) == 0


def test_the_command_knows_every_target():
    assert list(fuzz.TARGETS) == list(fuzz_targets.BY_NAME)


@pytest.mark.parametrize("name", fuzz.TARGETS)
def test_a_target_reads_its_examples_and_mutants_of_them(name, tmp_path):
    with fuzz_targets.prepared(name, tmp_path) as target:
        assert target.examples
        for seed, example in enumerate(target.examples):
            target.read(example)
            target.read(fuzz_inputs.mutate(example, target.examples, seed, lambda x, _: x[:-1]))


def test_a_server_fault_counts_as_a_crash(monkeypatch, tmp_path):
    with fuzz_targets.prepared("envelope", tmp_path) as target:
        monkeypatch.setattr(freshness, "check_times", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            target.read(target.examples[0])


def test_awkward_values_go_to_each_kind_of_place_once():
    variants = list(fuzz_inputs.awkward_variants([b'<a n="1"><b>x</b><b>y</b></a>', b"not XML"]))
    assert b'<a n="-1"><b>x</b><b>y</b></a>' in variants
    assert b'<a n="1"><b>-1</b><b>y</b></a>' in variants
    assert all(each.endswith(b"<b>y</b></a>") for each in variants)
