"""docs/api.md is the list of what is public."""

import importlib
import pkgutil
import re
from pathlib import Path

import pytest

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


@pytest.mark.parametrize("name", SECTIONS)
def test_each_export_is_listed(name):
    assert set(importlib.import_module(name).__all__) <= set(re.findall(r"`(\w+)", SECTIONS[name]))


@pytest.mark.parametrize("name", ["Request", "Reply", "Incoming", "Outgoing", "Identity"])
def test_the_listed_members_exist(name):
    [row] = re.findall(rf"^\| `{name}` \|(.*)", SECTIONS["wsf"], flags=re.MULTILINE)
    members = dir(getattr(importlib.import_module("wsf"), name))
    assert set(re.findall(r"`(\w+)", row)) <= set(members)


def test_examples_import_only_public_modules():
    for example in (ROOT / "examples").rglob("*.py"):
        imported = re.findall(r"^from (wsf\S*) import", example.read_text(), flags=re.MULTILINE)
        assert set(imported) <= {*SECTIONS, "wsf_api_key"}, example.name
