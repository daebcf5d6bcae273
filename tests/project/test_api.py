"""docs/api.md is the list of what is public."""

import importlib
import pkgutil
import re
from pathlib import Path

import pytest

from tests.project.promises import surface

ROOT = Path(__file__).parents[2]
_, *PARTS = re.split(r"^## (\S+)\n", (ROOT / "docs/api.md").read_text("utf-8"), flags=re.MULTILINE)
SECTIONS = dict(zip(PARTS[::2], PARTS[1::2], strict=True))


def test_each_module_that_exports_has_a_section():
    names = []
    for top in map(importlib.import_module, ("wsf", "wsf_bindings", "wsf_services")):
        below = pkgutil.walk_packages(top.__path__, f"{top.__name__}.")
        names += [top.__name__, *(each.name for each in below if "migrations" not in each.name)]
    exporting = {name for name in names if hasattr(importlib.import_module(name), "__all__")}
    assert exporting == SECTIONS.keys()


def listed(module):
    """Each name in a module's section, with the members that follow it."""
    for item in re.findall(r"^- (.*(?:\n  .*)*)", SECTIONS[module], flags=re.MULTILINE):
        names, _, members = item.partition(": ")
        for name in re.findall(r"\w+", names):
            yield name, re.findall(r"\w+", members)


@pytest.mark.parametrize("module", SECTIONS)
def test_a_section_lists_exactly_the_exports(module):
    names = [name for name, _ in listed(module)]
    assert sorted(names) == sorted(importlib.import_module(module).__all__)


def test_the_listed_members_exist():
    members = {
        f"{module}:{name}.{member}"
        for module in SECTIONS
        for name, members in listed(module)
        for member in members
    }
    assert "wsf:Request.sender" in members
    assert members - surface.python_api().keys() == set()


def test_examples_import_only_public_modules():
    for example in (ROOT / "examples").rglob("*.py"):
        imported = re.findall(r"^from (wsf\S*) import", example.read_text(), flags=re.MULTILINE)
        assert set(imported) <= {*SECTIONS, "wsf_api_key"}, example.name
