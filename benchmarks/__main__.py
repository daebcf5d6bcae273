"""Measures the cases and prints Markdown tables. Linux only.

A run of all cases also rewrites the figures and the chart in docs/. The exit status is 2 if a case
failed, and otherwise 1 if a target is missed.
"""

import argparse
import sys
from pathlib import Path

from benchmarks import report
from benchmarks.harness import LEAST_ROUNDS, measure
from benchmarks.suite import CASES, CHARTED, SECTIONS
from wsf_cli.running import run

_PAGE = Path(__file__).parents[1] / "docs" / "performance.md"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--case", action="append", choices=CASES, help="default: all")
    parser.add_argument(
        "--rounds", type=int, default=7, choices=range(1, 51), metavar="1..50", help="default: 7"
    )
    parser.add_argument(
        "--minutes",
        type=float,
        default=11,
        help=f"after {LEAST_ROUNDS} rounds, begin none that would end later than this; default: 11",
    )
    arguments = parser.parse_args()
    if sys.platform != "linux":
        parser.error("memory is read from /proc, which needs Linux")
    cases = [CASES[name] for name in dict.fromkeys(arguments.case or CASES)]
    results = run(lambda: measure(cases, arguments.rounds, seconds=arguments.minutes * 60))
    machine = report.machine(results.rounds)
    print(f"\n{machine}\n{report.with_targets(SECTIONS, results)}")
    if not arguments.case:
        report.rewrite(_PAGE, machine, SECTIONS, CHARTED, results)
    if results.failed:
        return 2
    targets = (target for section in SECTIONS for target in section.targets)
    return 0 if all(each.is_met for each in report.judge(targets, results.samples)) else 1


raise SystemExit(main())
