"""Addresses and endpoint references."""

from collections.abc import Iterable
from functools import lru_cache
from urllib.parse import unquote, urlsplit

from wsf.addressing import faults
from wsf.addressing.versions import V1_0, Version
from wsf.errors import quoted
from wsf.message.destination import ANONYMOUS, IS_REFERENCE_PARAMETER, LONGEST_URL, Destination
from wsf.xml.names import (
    SB,
    SB1,
    SBF,
    SOAP11,
    SOAP12,
    WSA,
    WSA_2004,
    WSA_DRAFTS,
    WSSE,
    WSU,
    Element,
    local_name,
    tag_of,
)
from wsf.xml.reading import children, optional_child, optional_text
from wsf.xml.writing import detached

ANONYMOUS_SPELLINGS = frozenset({ANONYMOUS, *(f"{uri}/role/anonymous" for uri in WSA_DRAFTS)})
_MOST_PARAMETERS = 16
_DEFAULT_PORTS = {"http": 80, "https": 443}
# Reference parameters come back as headers under our signature, so a peer must not choose these.
_RESERVED = (SOAP11, SOAP12, WSA, WSA_2004, WSSE, WSU, SBF, SB, SB1)


def normalize_anonymous(address: str) -> str:
    return ANONYMOUS if address in ANONYMOUS_SPELLINGS else address


def read_destination(reference: Element, version: Version = V1_0) -> Destination:
    name, wsa = local_name(reference), version.namespace
    address = optional_text(reference, wsa.tag("Address"))
    if not address:
        raise faults.invalid_header(name, "MissingAddressInEPR", f"{name} has no Address")
    holders = (optional_child(reference, wsa.tag(each)) for each in version.parameter_holders)
    parameters = [each for holder in holders if holder is not None for each in children(holder)]
    if len(parameters) > _MOST_PARAMETERS:
        cause = f"{name} has more than {_MOST_PARAMETERS} reference parameters"
        raise faults.invalid_header(name, "InvalidEPR", cause)
    for tag in map(tag_of, parameters):
        if not tag.startswith("{") or any(namespace.holds(tag) for namespace in _RESERVED):
            cause = f"{quoted(tag)} cannot be a reference parameter; use a namespace of your own"
            raise faults.invalid_header(name, "InvalidEPR", cause)
    return Destination(normalize_anonymous(address), tuple(parameters))


def as_header(reference_parameter: Element, version: Version) -> Element:
    header = detached(reference_parameter)
    if version.marks_parameters:
        header.set(IS_REFERENCE_PARAMETER, "true")
    return header


def is_registered(address: str, registered: Iterable[str]) -> bool:
    """Return whether `address` is one of the `registered` URLs.

    Use it for an address that we, or a browser, will connect to.
    """
    # URL parsers disagree on these characters, so one could see another host than we did.
    is_plain = address.isprintable() and not {"\\", " "} & set(address)
    return is_plain and any(is_same_address(address, each) for each in registered)


def is_same_address(given: str, known: str) -> bool:
    """Return whether two URLs are equal. The query counts only if the known address has one."""
    if len(given) > LONGEST_URL or len(known) > LONGEST_URL:
        return given == known
    return _is_same_url(given, known)


@lru_cache(maxsize=256)
def _is_same_url(given: str, known: str) -> bool:
    try:
        *given_place, given_query = _parts(given)
        *known_place, known_query = _parts(known)
    except ValueError:
        return False
    return given_place == known_place and known_query in ("", given_query)


def _parts(address: str) -> tuple[object, ...]:
    url = urlsplit(address)
    port = url.port or _DEFAULT_PORTS.get(url.scheme)
    return url.scheme, url.username, url.hostname, port, unquote(url.path) or "/", url.query
