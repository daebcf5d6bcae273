"""Every row of the conformance tables names tests that exist, or says why it has none."""

import ast
import re
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = sorted((ROOT / "docs").glob("conformance-*.md"))
TEST = re.compile(r"([\w/.]+)::(\w+)")


@cache
def functions_in(path):
    if not (ROOT / path).is_file():
        return set()
    body = ast.parse((ROOT / path).read_text()).body
    return {each.name for each in body if isinstance(each, ast.FunctionDef | ast.AsyncFunctionDef)}


def test_both_specifications_have_a_page():
    assert {"conformance-authn", "conformance-mechanisms"} <= {each.stem for each in PAGES}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_each_named_test_exists(page):
    named = TEST.findall(page.read_text())
    assert named
    assert [f"{path}::{name}" for path, name in named if name not in functions_in(path)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_each_requirement_has_a_test_or_a_reason(page):
    rows = re.findall(r"^\| \d.*", page.read_text(), re.MULTILINE)
    assert [row for row in rows if not TEST.search(row) and "not apply" not in row] == []
