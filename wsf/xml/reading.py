"""Reads values from a tree, strictly: what should occur once may not occur twice."""

import binascii
from collections.abc import Iterable

from wsf.errors import XmlError, quoted
from wsf.xml.names import XML, Element, local_name

_WHITESPACE = " \t\r\n"
_SPACES = _WHITESPACE.encode()
_BOOLEANS = {"1": True, "true": True, "0": False, "false": False}


def children(parent: Element, tag: str = "*") -> list[Element]:
    """Return the child elements with this tag. `{*}Name` matches any namespace."""
    return list(parent.iterchildren(tag))


def optional_child(parent: Element, tag: str) -> Element | None:
    """Return the child with this tag, or None. Raises `XmlError` if there is more than one."""
    found = None
    for each in parent.iterchildren(tag):
        if found is not None:
            raise XmlError(f"{local_name(parent)} has more than one {local_name(tag)}")
        found = each
    return found


def by_tag(elements: Iterable[Element]) -> dict[str, list[Element]]:
    """Quicker than asking a parent for each of several names."""
    groups: dict[str, list[Element]] = {}
    for element in elements:
        groups.setdefault(element.tag, []).append(element)  # type: ignore[arg-type]
    return groups


def child(parent: Element, tag: str) -> Element:
    """Return the one child with this tag. Raises `XmlError` if there is none, or more than one."""
    found = optional_child(parent, tag)
    if found is None:
        raise XmlError(f"{local_name(parent)} has no {local_name(tag)}")
    return found


def sole_children(
    parent: Element, required: tuple[str, ...], optional: tuple[str, ...] = ()
) -> dict[str, Element]:
    """`child` and `optional_child` for several exact tags, in one pass."""
    found: dict[str, Element] = {}
    for each in parent:
        tag = str(each.tag)
        if (tag in required or tag in optional) and found.setdefault(tag, each) is not each:
            raise XmlError(f"{local_name(parent)} has more than one {local_name(tag)}")
    for tag in required:
        if tag not in found:
            raise XmlError(f"{local_name(parent)} has no {local_name(tag)}")
    return found


def text_of(element: Element) -> str:
    """Return the trimmed text of an element. Raises `XmlError` if it holds anything else."""
    if len(element):
        raise XmlError(f"{local_name(element)} must hold text only")
    return (element.text or "").strip(_WHITESPACE)


def optional_text(parent: Element, tag: str) -> str | None:
    """Return the text of the child with this tag, or None if there is no such child."""
    found = optional_child(parent, tag)
    return None if found is None else text_of(found)


def attribute(element: Element, name: str) -> str:
    """Return the trimmed value of an attribute. Raises `XmlError` if it is absent or empty."""
    value = element.get(name, "").strip(_WHITESPACE)
    if not value:
        raise XmlError(f"{local_name(element)} has no {local_name(name)} attribute")
    return value


def flag(element: Element, name: str, *, default: bool = False) -> bool:
    """Read an xs:boolean attribute."""
    value = element.get(name)
    if value is None:
        return default
    try:
        return _BOOLEANS[value.strip(_WHITESPACE)]
    except KeyError:
        raise XmlError(f"{local_name(name)} is {quoted(value)}, not a boolean") from None


def whole_number(element: Element, name: str) -> int:
    """Read an attribute that counts something. Raises `XmlError` if it is anything else."""
    value = attribute(element, name).removeprefix("+")
    if not (value.isascii() and value.isdigit() and len(value) < 10):
        raise XmlError(f"{name} is {quoted(value)}, not a whole number below a billion")
    return int(value)


def base64_of(element: Element) -> bytes:
    """Decode the base64 text of an element."""
    return decode_base64(text_of(element), element)


def decode_base64(text: str, source: Element | str) -> bytes:
    try:
        return binascii.a2b_base64(text, strict_mode=True)
    except ValueError:
        pass  # it may be broken into lines
    try:
        return binascii.a2b_base64(text.encode().translate(None, _SPACES), strict_mode=True)
    except ValueError as error:
        raise XmlError(f"{local_name(source)} is not valid base64") from error


def resolve_qname(element: Element, qname: str) -> str:
    """Return the `{uri}name` that a prefixed name means at `element`.

    If the prefix is not declared, the result is just the name.
    """
    prefix, _, name = qname.strip(_WHITESPACE).rpartition(":")
    uri = XML.uri if prefix == XML.prefix else element.nsmap.get(prefix or None)
    return f"{{{uri}}}{name}" if uri else name
