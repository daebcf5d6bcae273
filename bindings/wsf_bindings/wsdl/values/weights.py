"""How much work a value or an element is, in the bytes by which `offload_if_large` decides.

Counting stops early, so it never costs the event loop what it is meant to save.
"""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

from wsf import Element

# Checking and converting one element takes about as long as the pipeline over this many bytes.
_BYTES_PER_ELEMENT = 256
_ENOUGH_ELEMENTS = 512
HEAVY = _ENOUGH_ELEMENTS * _BYTES_PER_ELEMENT
_FLAT, _LISTS = (str, bytes, bytearray), (list, tuple, Element)
_MAPPINGS = (dict, Mapping)  # a class is far quicker to check than an abstract one


def weight_of_elements(elements: Iterable[Element]) -> int:
    weight = 0
    for element in elements:
        for each in islice(element.iter(), _ENOUGH_ELEMENTS):
            weight += _BYTES_PER_ELEMENT + len(each.text or "")
    return weight


def weight_of_value(value: Any) -> int:
    weight, pending = 0, [value]
    while pending and weight < HEAVY:
        item = pending.pop()
        item = getattr(item, "__values__", item)  # the fields of a zeep object
        weight += _BYTES_PER_ELEMENT
        if isinstance(item, _FLAT):
            weight += len(item)
        elif isinstance(item, _LISTS):
            pending += islice(item, _ENOUGH_ELEMENTS)
        elif isinstance(item, _MAPPINGS):
            pending += islice(item.values(), _ENOUGH_ELEMENTS)
    return weight
