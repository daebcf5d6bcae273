"""The tables of a run, in Markdown."""

import platform
import re
import timeit
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.case import Figure, Section, Target
from benchmarks.chart import chart
from benchmarks.harness import Results, Samples
from wsf import new_key_pair
from wsf.cores import usable_cores
from wsf.xml.algorithms import method_for

_BLOCK = re.compile(r"(<!-- figures: ([\w -]+) -->\n).*?(?=<!-- /figures -->)", re.DOTALL)


class Verdict(NamedTuple):
    target: Target
    value: float

    @property
    def is_met(self) -> bool:
        least, most = self.target.at_least, self.target.at_most
        return (least is None or self.value >= least) and (most is None or self.value <= most)


def judge(targets: Iterable[Target], samples: Samples) -> list[Verdict]:
    medians = {name: median(values) for name, values in samples.items()}
    return [
        Verdict(each, medians[each.figure] / max(map(medians.get, each.baselines), default=1))
        for each in targets
        if {each.figure, *each.baselines} <= medians.keys()
    ]


def with_targets(sections: Iterable[Section], results: Results) -> str:
    parts = []
    for section in sections:
        verdicts = judge(section.targets, results.samples)
        rows = [(x.target.title, f"{x.value:.2f}", *_outcome(x)) for x in verdicts]
        if figures := _figure_table(section, results.samples):
            judged = _table(("Comparison", "Measured", "Target", ""), rows)
            parts += f"## {section.name}\n", figures, judged
    parts += (f"Skipped {name}: {why}\n" for name, why in results.skipped.items())
    parts += (f"FAILED {name}: {why}\n" for name, why in results.failed.items())
    return "\n".join(filter(None, parts))


def rewrite(
    page: Path,
    machine: str,
    sections: Sequence[Section],
    charted: Mapping[str, Sequence[str]],
    results: Results,
) -> None:
    """The page has a block for the machine and for each section. The chart lies beside it."""
    blocks = {each.name: _for_readers(each, results) for each in sections} | {"machine": machine}
    text = _BLOCK.sub(lambda block: block[1] + blocks[block[2]], page.read_text("utf-8"))
    page.write_text(text, "utf-8")
    titles = {x.name: x.title for section in sections for x in section.figures}
    samples = results.samples
    groups = {
        heading: {titles[name]: median(samples[name]) for name in names if name in samples}
        for heading, names in charted.items()
    }
    page.with_suffix(".svg").write_bytes(chart(groups))


def machine(rounds: int) -> str:
    named = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    key = new_key_pair("benchmark").private_key
    method = method_for(key, "sha256")
    seconds = min(timeit.repeat(lambda: method.sign(key, b""), number=100)) / 100
    processor = named[1] if named else platform.machine()
    return (
        f"The figures are from {rounds} rounds on a machine with {usable_cores()} cores of "
        f"{processor}, Linux and Python {platform.python_version()}.\n"
        f"One RSA-2048 signature takes {seconds * 1e6:,.0f} µs there.\n"
    )


def _for_readers(section: Section, results: Results) -> str:
    verdicts = judge((each for each in section.targets if each.baselines), results.samples)
    ratios = _table(("Comparison", "Ratio"), [(x.target.title, f"{x.value:.2f}") for x in verdicts])
    missing = [each.title for each in section.figures if each.name not in results.samples]
    note = f"Not measured in this run: {'; '.join(missing)}.\n" if missing else ""
    return "\n".join(filter(None, (_figure_table(section, results.samples), ratios, note)))


def _figure_table(section: Section, samples: Samples) -> str:
    figures = [each for each in section.figures if each.name in samples]
    heads = "Figure", "Median", "Range", "Peak memory"
    width = 4 if any(each.memory for each in figures) else 3
    return _table(heads[:width], [_row(each, samples)[:width] for each in figures])


def _row(figure: Figure, samples: Samples) -> tuple[str, ...]:
    values = samples[figure.name]
    middle, low, high = (_rounded(each(values)) for each in (median, min, max))
    spread = f"{low} to {high}" if len(values) > 1 else "measured once"
    memory = f"{samples[figure.memory][0]:,.0f} MB" if figure.memory else ""
    return figure.title, f"{middle} {figure.unit}", spread, memory


def _table(heads: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = (heads, ["---"] * len(heads), *rows) if rows else ()
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def _outcome(verdict: Verdict) -> tuple[str, str]:
    least, most = verdict.target.at_least, verdict.target.at_most
    if least is None and most is None:
        return "none", ""
    return f"≥ {least:g}" if most is None else f"≤ {most:g}", (
        "met" if verdict.is_met else "**missed**"
    )


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}"
