"""The reference is generated from docstrings, so every public name and member needs one."""

import importlib

import griffe
import pytest

from tests.project.test_api import ROOT, SECTIONS

pytestmark = pytest.mark.slow
PACKAGES = {"wsf": ".", "wsf_bindings": "bindings", "wsf_services": "services"}


def definition(thing):
    return thing.final_target if thing.is_alias else thing


def is_documented(thing):
    text = thing.docstring.value if thing.docstring else ""
    return text.rstrip().endswith((".", "?"))


def undocumented(thing):
    """A member that overrides another may leave the explanation to its base."""
    thing = definition(thing)
    missing = [] if is_documented(thing) else [thing.path]
    classes = [thing, *thing.mro()] if thing.is_class else []
    for name in sorted({name for each in classes for name in each.members if name[0] != "_"}):
        if not any(is_documented(each.members[name]) for each in classes if name in each.members):
            missing.append(f"{thing.path}.{name}")
    return missing


def test_every_public_name_and_member_has_a_docstring():
    loader = griffe.GriffeLoader(search_paths=[ROOT / each for each in PACKAGES.values()])
    for package in PACKAGES:
        loader.load(package)
    missing = []
    for name in SECTIONS:
        module = loader.modules_collection[name]
        missing += undocumented(module)
        for export in importlib.import_module(name).__all__:
            missing += undocumented(module[export])
    assert missing == []


def test_a_missing_docstring_is_noticed():
    code = '''
        LIMIT = 1
        class Base:
            """A base."""
            def run(self):
                """Run it."""
        class Thing(Base):
            size: int
            def __init__(self):
                self.name = ""
                self._own = ""
            def run(self): ...
            def stop(self): ...
    '''
    with griffe.temporary_visited_package("sample", {"__init__.py": code}) as sample:
        missing = undocumented(sample["LIMIT"]) + undocumented(sample["Thing"])
    names = ["LIMIT", "Thing", "Thing.name", "Thing.size", "Thing.stop"]
    assert missing == [f"sample.{each}" for each in names]
