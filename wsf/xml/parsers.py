"""Runs lxml's parser without letting it remember everything.

lxml keeps every name that a thread has parsed until that thread ends, so a sender who invents names
could fill our memory. A thread therefore takes in only so much that is new. After that, and for any
large document, a thread of its own does the parsing, and the names go when the tree does.
"""

import re
import threading
from concurrent.futures import ThreadPoolExecutor

from lxml import etree

from wsf.xml.names import Element

_MOST_NEW_BYTES = 8 * 1024 * 1024
_LARGE_BYTES = 128 * 1024
_BYTES_PER_NAME = 32
_MOST_PREFIX_LISTS = 256
_USUAL_PREFIX = re.compile(r"[A-Za-z][\w-]{0,31}", re.ASCII)
_names_kept = etree.memory_debugger.dict_size  # type: ignore[attr-defined]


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
        self.prefix_lists: set[tuple[str, ...]] = set()
        # See `keep_prefixes`. This one is no name, but the parser keeps namespace URIs too.
        etree.fromstring(b'<seen xmlns="#default"/>', self.parser)


_per_thread = _PerThread()


def run_parser(data: bytes) -> Element:
    if len(data) < _LARGE_BYTES and _per_thread.new_bytes < _MOST_NEW_BYTES:
        return _parse_here(data)
    with ThreadPoolExecutor(1, "wsf-parsing") as thread:
        return thread.submit(_parse_here, data).result()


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


def _parse_here(data: bytes) -> Element:
    parser, before = _per_thread.parser, _names_kept()
    try:
        return etree.fromstring(data, parser)
    finally:
        if new_names := _names_kept() - before:
            _per_thread.new_bytes += len(data) + new_names * _BYTES_PER_NAME
