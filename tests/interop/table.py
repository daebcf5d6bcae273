"""Writes the table of scenarios and peers in docs/interoperability.md.

To add a row, put `@proves(...)` on the test and run `python -m tests.interop.table`.
"""

import importlib
import re
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs" / "interoperability.md"
WE_CALL, WE_SERVE = "wsf calls", "wsf serves"
_TABLE = re.compile(r"(?<=<!-- python -m tests.interop.table -->\n).*?(?=<!-- end -->)", re.DOTALL)


def proves(peer, direction, *scenarios):
    """Say that a test runs `scenarios` against `peer`. `direction` is WE_CALL or WE_SERVE."""
    assert direction in (WE_CALL, WE_SERVE)

    def note(test):
        test.proved = [*((peer, direction, x) for x in scenarios), *getattr(test, "proved", ())]
        return test

    return note


def current_page():
    rows = defaultdict(dict)
    for path, (peer, direction, scenario) in _proved():
        rows[peer, scenario].setdefault(direction, f"[Yes](../{path.as_posix()})")
    lines = [f"| Peer | Scenario | {WE_CALL} | {WE_SERVE} |", "| --- | --- | --- | --- |"]
    last = None
    for (peer, scenario), tests in sorted(rows.items(), key=lambda row: row[0][0]):
        cells = peer * (peer != last), scenario, tests.get(WE_CALL, ""), tests.get(WE_SERVE, "")
        lines.append(f"| {' | '.join(cells)} |".replace("  ", " "))
        last = peer
    page, count = _TABLE.subn(lambda _: "\n".join([*lines, ""]), PAGE.read_text(encoding="utf-8"))
    assert count == 1, f"{PAGE} has lost the comments around its table"
    return page


def _proved():
    for path in sorted(each.relative_to(ROOT) for each in (ROOT / "tests").rglob("test_*.py")):
        if "\n@proves(" in (ROOT / path).read_text(encoding="utf-8"):
            module = importlib.import_module(".".join(path.with_suffix("").parts))
            for name, test in vars(module).items():
                if name.startswith("test_"):
                    yield from ((path, each) for each in getattr(test, "proved", ()))


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
