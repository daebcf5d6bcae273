"""Measures the cases and prints Markdown tables. Exits with 1 if a target is missed."""

import argparse
import os
import platform
from statistics import median

from benchmarks.case import BenchmarkFailed
from benchmarks.cases import BY_NAME, TARGETS
from benchmarks.harness import Sample, measure
from wsf_cli.running import run


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--case", action="append", choices=BY_NAME, help="default: all")
    parser.add_argument("--rounds", type=int, default=7, choices=range(5, 51), metavar="5..50")
    arguments = parser.parse_args()
    cases = [BY_NAME[name] for name in dict.fromkeys(arguments.case or BY_NAME)]
    try:
        samples = run(lambda: measure(cases, arguments.rounds))
    except BenchmarkFailed as error:
        parser.exit(2, f"error: {error}\n")
    print(f"\nPython {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    _print_cases(samples)
    return 0 if _print_targets(samples) else 1


def _rate(samples: list[Sample]) -> float:
    return median(each.rate for each in samples)


def _cpu(samples: list[Sample]) -> float:
    return median(each.cpu for each in samples)


def _print_cases(samples: dict[str, list[Sample]]) -> None:
    print("\n| Case | Requests/s | Range | Server CPU per request |\n| --- | --- | --- | --- |")
    for name, taken in samples.items():
        rates = [each.rate for each in taken]
        print(
            f"| {BY_NAME[name].title} | {_rate(taken):,.0f} "
            f"| {min(rates):,.0f} to {max(rates):,.0f} | {_cpu(taken) * 1e6:,.0f} µs |"
        )


def _print_targets(samples: dict[str, list[Sample]]) -> bool:
    print("\n| Ratio | By rate | By CPU time | Target |\n| --- | --- | --- | --- |")
    all_met = True
    for target in TARGETS:
        if target.case in samples and target.baseline in samples:
            ours, theirs = samples[target.case], samples[target.baseline]
            ratio = _rate(ours) / _rate(theirs)
            all_met &= ratio >= target.ratio
            print(
                f"| {target.case} to {target.baseline} | {ratio:.2f} "
                f"| {_cpu(theirs) / _cpu(ours):.2f} "
                f"| {target.ratio:g}, {'met' if ratio >= target.ratio else 'missed'} |"
            )
    return all_met


raise SystemExit(main())
