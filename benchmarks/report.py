"""The tables of a run, in Markdown."""

import os
import platform
import re
import timeit
from collections.abc import Iterable
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.case import Figure, Target
from benchmarks.harness import Samples
from wsf import new_key_pair
from wsf.xml.algorithms import method_for

_SECTION = re.compile(r"(?<=<!-- figures -->\n).*(?=<!-- /figures -->)", re.DOTALL)


class Verdict(NamedTuple):
    target: Target
    value: float

    @property
    def is_met(self) -> bool:
        least, most = self.target.at_least, self.target.at_most
        return self.value >= (least or 0) and (most is None or self.value <= most)


def judge(targets: Iterable[Target], samples: Samples) -> list[Verdict]:
    medians = {name: median(values) for name, values in samples.items()}
    return [
        Verdict(each, medians[each.figure] / max(map(medians.get, each.baselines), default=1))
        for each in targets
        if {each.figure, *each.baselines} <= medians.keys()
    ]


def tables(figures: Iterable[Figure], verdicts: Iterable[Verdict], samples: Samples) -> str:
    lines = [_machine(max(map(len, samples.values()))), ""]
    lines += ["| Comparison | Measured | Target | |", "| --- | --- | --- | --- |"]
    for verdict in verdicts:
        lines.append(f"| {verdict.target.title} | {verdict.value:.2f} | {_outcome(verdict)} |")
    lines += ["", "| Figure | Median | Range |", "| --- | --- | --- |"]
    for figure in figures:
        values = samples[figure.name]
        middle, low, high = (_rounded(each(values)) for each in (median, min, max))
        lines.append(f"| {figure.title} | {middle} {figure.unit} | {low} to {high} |")
    return "\n".join(lines) + "\n"


def put_into(page: Path, text: str) -> None:
    page.write_text(_SECTION.sub(lambda _: text, page.read_text("utf-8")), "utf-8")


def _outcome(verdict: Verdict) -> str:
    least, most = verdict.target.at_least, verdict.target.at_most
    if least is None and most is None:
        return "none |"
    bound = f"≥ {least:g}" if most is None else f"≤ {most:g}"
    return f"{bound} | {'met' if verdict.is_met else '**missed**'}"


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}"


def _machine(rounds: int) -> str:
    named = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    key = new_key_pair("benchmark").private_key
    method = method_for(key, "sha256")
    seconds = min(timeit.repeat(lambda: method.sign(key, b""), number=100)) / 100
    processor = named[1] if named else platform.machine()
    return (
        f"{rounds} rounds on {os.cpu_count()} cores of {processor}, "
        f"with Linux and Python {platform.python_version()}.\n"
        f"One RSA-2048 signature takes {seconds * 1e6:,.0f} µs there."
    )
