"""Runs lxml's parser without letting it remember everything.

lxml keeps every name that a thread has parsed until that thread ends, so a sender who invents names
could fill our memory. A thread therefore takes in only so much that is new. After that, and for any
large document, a short-lived thread does the parsing, and the names go with it and its trees.
"""

import re
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from os import getpid

from lxml import etree

from wsf.xml.names import Element

_MOST_NEW_BYTES = 8 * 1024 * 1024
_LARGE_BYTES = 128 * 1024
_BYTES_PER_NAME = 32
_MOST_PREFIX_LISTS = 256
_MOST_NAME_LISTS, _LONGEST_NAME_LIST = 512, 2048
_USUAL_PREFIX = re.compile(r"[A-Za-z][\w-]{0,31}", re.ASCII)
_names_kept = etree.memory_debugger.dict_size  # type: ignore[attr-defined]

Check = Callable[[Element], None]


class _StandIn:
    """Parses for a thread that is full. It takes in little, since any of its trees holds it all."""

    def __init__(self) -> None:
        self.thread = ThreadPoolExecutor(1, "wsf-parsing")
        self.process = getpid()  # threads do not survive a fork
        self.is_full = False

    def parse(self, data: bytes, check: Check | None) -> Element:
        try:
            return _parse_here(data, check)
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
        self.prefix_lists: set[tuple[str, ...]] = set()
        self.name_lists: set[tuple[object, ...]] = set()
        # See `keep_prefixes`. This one is no name, but the parser keeps namespace URIs too.
        etree.fromstring(b'<seen xmlns="#default"/>', self.parser)


_per_thread = _PerThread()


def run_parser(data: bytes, check: Check | None = None) -> Element:
    """`check` runs in the thread that made the tree, so the names that it adds are counted too."""
    if len(data) >= _LARGE_BYTES:
        with ThreadPoolExecutor(1, "wsf-parsing") as thread:
            return thread.submit(_parse_here, data, check).result()
    if _per_thread.new_bytes < _MOST_NEW_BYTES:
        return _parse_here(data, check)
    stand_in = _per_thread.stand_in
    if stand_in is None or stand_in.process != getpid():
        stand_in = _per_thread.stand_in = _StandIn()
    try:
        return stand_in.thread.submit(stand_in.parse, data, check).result()
    finally:
        if stand_in.is_full:
            _per_thread.stand_in = None
            stand_in.thread.shutdown()


def keep_prefixes(prefixes: tuple[str, ...]) -> bool:
    """lxml's C14N heeds only the inclusive prefixes that this thread keeps. False if it may not."""
    kept = _per_thread.prefix_lists
    if prefixes not in kept:
        if len(kept) >= _MOST_PREFIX_LISTS or not all(map(_USUAL_PREFIX.fullmatch, prefixes)):
            return False
        for each in prefixes:
            etree.Element(each)
        kept.add(prefixes)
    return True


def keep_names(element: Element) -> bool:
    """lxml's C14N has this thread keep an inner element's own names. False if it may not."""
    if element.getroottree().parser is _per_thread.parser:  # so it has them already
        return True
    names, kept = (element.tag, *element.keys()), _per_thread.name_lists
    if names not in kept:
        if len(kept) >= _MOST_NAME_LISTS or len(str(names)) > _LONGEST_NAME_LIST:
            return False
        kept.add(names)
    return True


def _parse_here(data: bytes, check: Check | None) -> Element:
    parser, before = _per_thread.parser, _names_kept()
    try:
        root = etree.fromstring(data, parser)
        if check is not None:
            check(root)
        return root
    finally:
        if new_names := _names_kept() - before:
            _per_thread.new_bytes += len(data) + new_names * _BYTES_PER_NAME
