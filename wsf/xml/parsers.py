"""Runs lxml without letting it remember everything.

lxml keeps every name that a thread has parsed or copied until that thread ends, and every `xml:id`
that it has copied, so a sender who invents them could fill our memory. A thread therefore takes in
only so much that is new. After that, and for anything large, a short-lived thread does the work,
and the names go with it and its trees.
"""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from functools import partial
from os import getpid
from typing import TypeVar

from lxml import etree

from wsf.xml.names import XML, Element

_MOST_NEW_BYTES = 8 * 1024 * 1024
_LARGE_BYTES = 128 * 1024
_BYTES_PER_NAME = 32
_MOST_NAME_LISTS, _LONGEST_NAME_LIST = 512, 2048
_XML_ID = XML.tag("id")
_names_kept = etree.memory_debugger.dict_size  # type: ignore[attr-defined]

Check = Callable[[Element], None]
_Result = TypeVar("_Result")


class _StandIn:
    """Works for a thread that is full. It takes in little, since any of its trees holds it all."""

    def __init__(self) -> None:
        self.thread = ThreadPoolExecutor(1, "wsf-parsing")
        self.process = getpid()  # threads do not survive a fork
        self.is_full = False

    def run(self, work: Callable[[], _Result], size: int) -> _Result:
        try:
            return _run_here(work, size)
        finally:
            self.is_full = _per_thread.new_bytes >= _LARGE_BYTES


class _PerThread(threading.local):
    def __init__(self) -> None:
        # Signatures do not cover comments, so a comment could cut a signed name short for any code
        # that reads `.text`. Dropping them here joins the text for every reader.
        self.parser = etree.XMLParser(
            encoding="utf-8",
            remove_comments=True,
            resolve_entities=False,
            no_network=True,
            collect_ids=False,
            huge_tree=True,  # `Limits` bounds the document instead
        )
        self.new_bytes = 0
        self.stand_in: _StandIn | None = None
        self.name_lists: set[tuple[object, ...]] = set()
        # See `run_on_start_tag`. This one is no name, but the parser keeps namespace URIs too.
        etree.fromstring(b'<seen xmlns="#default"/>', self.parser)


_per_thread = _PerThread()


def run_parser(data: bytes, check: Check | None = None) -> Element:
    """`check` runs in the thread that made the tree, so the names that it adds are counted too."""

    def parse() -> Element:
        root = etree.fromstring(data, _per_thread.parser)
        if check is not None:
            check(root)
        return root

    return _run_contained(parse, len(data))


def run_on_start_tag(
    element: Element, work: Callable[[], _Result], prefixes: tuple[str, ...] = ()
) -> _Result:
    """For work that copies an element without its content, as lxml's C14N does.

    That C14N heeds only the inclusive `prefixes` that its thread keeps.
    """
    if keep_start_tag(element, prefixes):
        return work()
    names = (str(element.tag), *element.keys(), element.get(_XML_ID, ""), *prefixes)
    return _run_contained(partial(_with_prefixes, prefixes, work), len("".join(names).encode()))


def keep_start_tag(element: Element, prefixes: tuple[str, ...] = ()) -> bool:
    """Whether these names are among the few that this thread may copy without counting."""
    names, kept = (element.tag, prefixes, *element.keys()), _per_thread.name_lists
    if names not in kept:
        if len(kept) >= _MOST_NAME_LISTS or _XML_ID in names:
            return False
        if len(str(names)) > _LONGEST_NAME_LIST:
            return False
        _keep_prefixes(prefixes)
        kept.add(names)
    return True


def run_builder(new_root: Callable[[], Element], fill: Callable[[Element], None]) -> Element:
    """For a tree that may be given a sender's names. Its size is known only afterwards."""

    def build() -> Element:
        before, root = _names_kept(), new_root()
        try:
            fill(root)
            return root
        finally:
            if _names_kept() > before:
                _per_thread.new_bytes += len(etree.tostring(root, encoding="utf-8"))

    return _run_contained(build, 0)


def _with_prefixes(prefixes: tuple[str, ...], work: Callable[[], _Result]) -> _Result:
    _keep_prefixes(prefixes)
    return work()


def _keep_prefixes(prefixes: tuple[str, ...]) -> None:
    for each in prefixes:
        with suppress(ValueError):  # what is no name cannot have been declared
            etree.Element(each)


def _run_contained(work: Callable[[], _Result], size: int) -> _Result:
    """For work that has lxml keep up to `size` bytes of names. It may run in another thread."""
    if size >= _LARGE_BYTES:
        with ThreadPoolExecutor(1, "wsf-parsing") as thread:
            return thread.submit(_run_here, work, size).result()
    if _per_thread.new_bytes < _MOST_NEW_BYTES:
        return _run_here(work, size)
    stand_in = _per_thread.stand_in
    if stand_in is None or stand_in.process != getpid():
        stand_in = _per_thread.stand_in = _StandIn()
    try:
        return stand_in.thread.submit(copy_context().run, stand_in.run, work, size).result()
    finally:
        if stand_in.is_full:
            _per_thread.stand_in = None
            stand_in.thread.shutdown()


def _run_here(work: Callable[[], _Result], size: int) -> _Result:
    # A new thread must parse first, or lxml would tie its names to those of the main thread.
    _, before = _per_thread.parser, _names_kept()
    try:
        return work()
    finally:
        if new_names := _names_kept() - before:
            _per_thread.new_bytes += size + new_names * _BYTES_PER_NAME
