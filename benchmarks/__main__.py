"""Measures the cases and prints Markdown tables. Exits with 1 if a target is missed. Linux only.

A run of all cases also rewrites the figures and the chart in docs/.
"""

import argparse
import sys
from pathlib import Path
from statistics import median

from benchmarks import report
from benchmarks.case import BenchmarkFailed
from benchmarks.chart import chart
from benchmarks.harness import measure
from benchmarks.suite import CASES, CHARTED, TARGETS
from wsf_cli.running import run

_PAGE = Path(__file__).parents[1] / "docs" / "performance.md"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--case", action="append", choices=CASES, help="default: all")
    parser.add_argument("--rounds", type=int, default=7, choices=range(5, 51), metavar="5..50")
    arguments = parser.parse_args()
    if sys.platform != "linux":
        parser.error("memory is read from /proc, which needs Linux")
    cases = [CASES[name] for name in dict.fromkeys(arguments.case or CASES)]
    try:
        samples = run(lambda: measure(cases, arguments.rounds))
    except BenchmarkFailed as error:
        parser.exit(2, f"error: {error}\n")
    figures = {figure.name: figure for case in cases for figure in case.figures}
    verdicts = report.judge(TARGETS, samples)
    text = report.tables(figures.values(), verdicts, samples)
    print(f"\n{text}")
    if not arguments.case:
        report.put_into(_PAGE, text)
        groups = {
            heading: {figures[name].title: median(samples[name]) for name in names}
            for heading, names in CHARTED.items()
        }
        _PAGE.with_suffix(".svg").write_bytes(chart(groups))
    return 0 if all(each.is_met for each in verdicts) else 1


raise SystemExit(main())
