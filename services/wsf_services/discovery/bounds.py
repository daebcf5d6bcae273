"""How much a request to the Discovery Service may hold, and a provider may keep there."""

from collections import Counter
from itertools import islice

from wsf import Element, XmlError
from wsf.toolkit import DISCO, Pace, local_name, quoted, serialize
from wsf_services.directory import ServiceEntry

MOST_RESULTS = 32
MOST_MECHANISMS = 16
"""In one result."""
MOST_TOKENS = 32
"""For one provider in a query. After that, each of its results has one mechanism."""
MOST_ENTRIES = 1000
MOST_WEIGHT = 2 * 1024 * 1024
"""Of one provider's entries together."""

_MOST_ELEMENTS = 20_000
_MOST_PART_BYTES = 32 * 1024
_MOST_CHILDREN = {
    DISCO.tag("RequestedService"): 16,
    DISCO.tag("Options"): 16,
    DISCO.tag("SvcMD"): MOST_ENTRIES,
    DISCO.tag("SvcMDID"): MOST_ENTRIES,
}
_MOST_OTHER_CHILDREN = 256
_MARKUP_WEIGHT = 40


async def check_request(body: Element) -> None:
    """Bounds every list, before any of it is read."""
    if next(islice(body.iter(), _MOST_ELEMENTS, None), None) is not None:
        raise XmlError(f"a discovery request may have up to {_MOST_ELEMENTS} elements")
    pace = Pace()
    for element in body.iter("*"):
        await pace()
        if len(element) > min(_MOST_CHILDREN.values()):
            _check_lists(element)
    for part in body.iterchildren("*"):
        await pace()
        if len(serialize(part)) > _MOST_PART_BYTES:
            raise XmlError(
                f"each {quoted(local_name(part))} may have up to {_MOST_PART_BYTES} bytes"
            )


def weight(entry: ServiceEntry) -> int:
    """About its size as XML."""
    values: list[tuple[str, ...]] = [(entry.abstract, entry.provider_id)]
    for context in entry.contexts:
        values += (context.service_types, *context.options)
        for each in context.endpoints:
            values += (each.addresses, each.mechanisms, each.frameworks, each.actions)
    return sum(sum(map(len, each)) + _MARKUP_WEIGHT * (len(each) or 1) for each in values)


def _check_lists(parent: Element) -> None:
    for tag, count in Counter(str(each.tag) for each in parent.iterchildren("*")).items():
        if count > (most := _MOST_CHILDREN.get(tag, _MOST_OTHER_CHILDREN)):
            raise XmlError(f"a list may have up to {most} {quoted(local_name(tag))} elements")
