"""Finds an element again in a copy of its tree."""

from collections.abc import Iterable
from typing import TypeAlias

from wsf.xml.names import Element

Path: TypeAlias = tuple[int, ...]
"""The position of each element on the way down among its siblings."""


def path_to(element: Element, top: Element) -> Path:
    steps = []
    while element is not top and (parent := element.getparent()) is not None:
        steps.append(parent.index(element))
        element = parent
    return tuple(reversed(steps))


def paths_within(top: Element, elements: Iterable[Element]) -> list[Path]:
    """To those that are `top` or lie in it."""
    return [path_to(each, top) for each in elements if each is top or top in each.iterancestors()]


def follow(top: Element, path: Path, *, stop_at: str | None = None) -> Element:
    """With `stop_at`, the way ends early at an element of that name."""
    for step in path:
        if top.tag == stop_at:
            break
        top = top[step]
    return top
