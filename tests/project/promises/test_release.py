"""A program written against the last release keeps working. Additions need no change here."""

import json
from enum import Enum
from pathlib import Path
from typing import Protocol

import pytest

from tests.project.promises import surface
from tests.project.promises.comparison import breaks

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())


async def test_nothing_that_was_released_is_broken(tmp_path):
    current = surface.python_api() | surface.command_line() | await surface.served(tmp_path)
    assert breaks(RELEASED, current) == []


def changes(before, now):
    def facts(source):
        names = {"__name__": "wsf_example", "Enum": Enum, "Protocol": Protocol}
        exec(source, names)
        return surface.describe("x", names["x"])

    return breaks(facts(before), facts(now))


FUNCTION = "def x(a, b=1, *, c=2): ..."
CLASS = "class x:\n def send(self): ..."
ENUM = "class x(Enum):\n A = 'a'"
PROTOCOL = "class x(Protocol):\n def get(self): ..."


@pytest.mark.parametrize(
    ("before", "now", "complaint"),
    [
        (FUNCTION, "def x(z, b=1, *, c=2): ...", "parameter a is gone"),
        (FUNCTION, "def x(a, z=0, b=1, *, c=2): ...", "parameter b is gone, moved"),
        (FUNCTION, "def x(a, *, b=1, c=2): ...", "parameter b is gone, moved or of another kind"),
        (FUNCTION, "def x(a, /, b=1, *, c=2): ...", "parameter a is gone"),
        (FUNCTION, "def x(a, b=1, *, c=3): ...", "default of c was 2"),
        (FUNCTION, "def x(a, b, *, c=2): ...", "default of b was 1"),
        (FUNCTION, "def x(a, b=1, *, c=2, d): ...", "parameter d is required"),
        (FUNCTION, f"async {FUNCTION}", "async was False"),
        (CLASS, "class x: ...", "x.send: is gone"),
        (ENUM, "class x(Enum):\n A = 'b'", "x.A: value was 'a'"),
        (PROTOCOL, f"{PROTOCOL}\n def put(self): ...", "implementations lack put"),
        ("class x(KeyError): ...", "class x(Exception): ...", "lost KeyError"),
        ("x = 'urn:a'", "x = 'urn:b'", "value was 'urn:a'"),
    ],
)
def test_a_break_is_found(before, now, complaint):
    assert complaint in changes(before, now)[0]


@pytest.mark.parametrize(
    ("before", "now"),
    [
        (FUNCTION, "def x(a=0, b=1, c=2, *more, d=3, **options): ..."),
        (CLASS, f"{CLASS}\n def close(self): ..."),
        (ENUM, f"{ENUM}\n B = 'b'"),
    ],
)
def test_an_addition_passes(before, now):
    assert changes(before, now) == []
