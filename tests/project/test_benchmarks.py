"""The harness must run and must notice failure. Nothing here is timed."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest
from lxml import etree

from benchmarks import report
from benchmarks.case import BenchmarkFailed, Case, Figure, Section, Target
from benchmarks.cases import echo, with_wsf
from benchmarks.chart import chart
from benchmarks.harness import LEAST_ROUNDS, Results, measure
from benchmarks.server import start_server
from benchmarks.suite import CASES, CHARTED, SECTIONS
from tests.interop.java import classpath
from tests.support.peers import require_program

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="the benchmarks read /proc"),
]


@pytest.fixture(autouse=True)
def in_the_checkout(monkeypatch, pytestconfig):
    monkeypatch.chdir(pytestconfig.rootpath)


def giving(name, *values):
    """A case with a value, or an error, for each round."""
    rounds = iter(values)

    async def take():
        if isinstance(value := next(rounds), Exception):
            raise value
        return {name: value}

    async def start(bench):
        return take

    return Case(name, (Figure(name, name, "ms"),), start)


async def test_every_case_runs():
    require_program("redis-server", "redis-server")
    require_program("javac", "default-jdk-headless")
    require_program("mvn", "maven")
    classpath()
    results = await measure(list(CASES.values()), rounds=1, scale=0.002)
    assert not results.failed
    assert results.skipped.keys() <= {"contracts"}
    ran = [case for name, case in CASES.items() if name not in results.skipped]
    assert {figure.name for case in ran for figure in case.figures} <= results.samples.keys()


def test_targets_and_chart_name_figures_that_exist():
    figures = [figure for section in SECTIONS for figure in section.figures]
    targets = [target for section in SECTIONS for target in section.targets]
    named = {name for each in targets for name in (each.figure, *each.baselines)}
    named |= {name for names in CHARTED.values() for name in names}
    assert named <= {name for each in figures for name in (each.name, each.memory)}


async def test_a_refused_request_fails_its_case(monkeypatch):
    monkeypatch.setattr(echo, "ECHO_ACTION", "urn:wsf:echo:Other")
    results = await measure([CASES["x509"]], rounds=1, scale=0.002)
    assert "not a success" in results.failed["x509"]


@pytest.mark.parametrize("error", [BenchmarkFailed("broken"), KeyError("broken")])
async def test_a_failing_case_loses_only_its_own_figures(error):
    results = await measure([giving("a", 0, 1, error), giving("b", 0, 1, 2, 3)], rounds=3)
    assert (results.samples, list(results.failed)) == ({"b": [1, 2, 3]}, ["a"])


async def test_without_java_cxf_is_skipped(monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda _: None)
    results = await measure([CASES["cxf"]], rounds=1)
    assert not results.failed
    assert "Skipped cxf: CXF needs a JDK" in report.with_targets(SECTIONS, results)


async def test_rounds_end_when_the_time_is_up():
    results = await measure([giving("a", *range(8))], rounds=7, seconds=0)
    assert results.rounds == len(results.samples["a"]) == LEAST_ROUNDS


async def test_a_pinned_server_has_one_core():
    before, seen = os.sched_getaffinity(0), []

    async def start(bench):
        seen.append(os.sched_getaffinity((await start_server(bench, with_wsf.app)).process.pid))

    await measure([Case("pinned", (), start, pinned=True)], rounds=0)
    assert (seen, os.sched_getaffinity(0)) == ([{max(before)}], before)


def test_a_ratio_is_of_medians_and_to_the_faster_baseline():
    results = Results({"a": [1, 30, 90], "b": [10], "c": [15]})
    targets = Target("Fast", "a", ("b", "c"), at_least=3), Target("Small", "a", at_most=30)
    lines = report.with_targets([Section("s", [giving("a")], *targets)], results).splitlines()
    assert "| Fast | 2.00 | ≥ 3 | **missed** |" in lines
    assert "| Small | 30.00 | ≤ 30 | met |" in lines
    assert "| a | 30.0 ms | 1.0 to 90.0 |" in lines


def test_a_run_rewrites_every_figure_of_the_page(tmp_path):
    page = Path(shutil.copy("docs/performance.md", tmp_path))
    figures = [figure for section in SECTIONS for figure in section.figures]
    samples = {name: [777] for each in figures for name in (each.name, each.memory)}
    del samples["cxf-signed"]
    report.rewrite(page, "A machine.\n", SECTIONS, CHARTED, Results(samples))
    text = page.read_text("utf-8")
    assert "Not measured in this run: Apache CXF 3.6.9, signed.\n" in text
    assert len(re.findall(r"\| 777 [^|]+\| measured once", text)) == len(figures) - 1
    assert "A machine." in text
    assert "Target" not in text
    assert b">777<" in page.with_suffix(".svg").read_bytes()


def test_bars_are_in_proportion():
    _, long, short = etree.fromstring(chart({"Group": {"wsf": 100, "other": 25}})).iter("{*}rect")
    assert int(long.get("width")) == 4 * int(short.get("width"))
