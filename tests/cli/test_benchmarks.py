"""The harness must run and must notice failure. Nothing here is timed."""

from dataclasses import replace

import pytest

from benchmarks.case import BenchmarkFailed
from benchmarks.cases import BY_NAME, CASES
from benchmarks.harness import measure


@pytest.fixture(autouse=True)
def in_the_checkout(monkeypatch, pytestconfig):
    monkeypatch.chdir(pytestconfig.rootpath)


async def test_every_case_runs():
    samples = await measure([replace(case, requests=4) for case in CASES], rounds=2)
    assert {name: len(taken) for name, taken in samples.items()} == dict.fromkeys(BY_NAME, 2)


async def test_a_refused_request_fails_the_run():
    case = BY_NAME["x509"]

    async def replayed(folder, url, count):
        return await case.messages(folder, url, count) * 2

    with pytest.raises(BenchmarkFailed, match="not a success"):
        await measure([replace(case, messages=replayed, requests=1)], rounds=1)
