"""The harness must run and must notice failure. Nothing here is timed."""

import sys

import pytest
from lxml import etree

from benchmarks import report
from benchmarks.case import BenchmarkFailed, Figure, Target
from benchmarks.cases import echo
from benchmarks.chart import chart
from benchmarks.harness import measure
from benchmarks.suite import CASES, CHARTED, TARGETS
from tests.interop.java import classpath
from tests.support.peers import require_program

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="the benchmarks read /proc"),
]


@pytest.fixture(autouse=True)
def in_the_checkout(monkeypatch, pytestconfig):
    monkeypatch.chdir(pytestconfig.rootpath)


async def test_every_case_runs():
    require_program("redis-server", "redis-server")
    require_program("javac", "default-jdk-headless")
    classpath()
    samples = await measure(list(CASES.values()), rounds=1, scale=0.002)
    assert samples.keys() == {figure.name for case in CASES.values() for figure in case.figures}
    assert len(report.judge(TARGETS, samples)) == len(TARGETS)
    assert {name for names in CHARTED.values() for name in names} <= samples.keys()


async def test_a_refused_request_fails_the_run(monkeypatch):
    monkeypatch.setattr(echo, "ECHO_ACTION", "urn:wsf:echo:Other")
    with pytest.raises(BenchmarkFailed, match="not a success"):
        await measure([CASES["x509"]], rounds=1, scale=0.002)


def test_a_ratio_is_of_medians_and_to_the_faster_baseline(tmp_path):
    samples = {"a": [1, 30, 90], "b": [10], "c": [15]}
    targets = Target("Fast", "a", ("b", "c"), at_least=3), Target("Small", "a", at_most=30)
    text = report.tables([Figure("a", "A", "ms")], report.judge(targets, samples), samples)
    page = tmp_path / "page.md"
    page.write_text("before\n<!-- figures -->\nstale\n<!-- /figures -->\nafter\n")
    report.put_into(page, text)
    lines = page.read_text("utf-8").splitlines()
    assert (lines[0], lines[-1], "stale" in lines) == ("before", "after", False)
    assert "| Fast | 2.00 | ≥ 3 | **missed** |" in lines
    assert "| Small | 30.00 | ≤ 30 | met |" in lines
    assert "| A | 30.0 ms | 1.0 to 90.0 |" in lines


def test_bars_are_in_proportion():
    _, long, short = etree.fromstring(chart({"Group": {"wsf": 100, "other": 25}})).iter("{*}rect")
    assert int(long.get("width")) == 4 * int(short.get("width"))
