"""What the two drafts of 2001 share. Their texts differ on which elements are qualified, so a
reader takes each element with the drafts' namespace or with none."""

from datetime import datetime

from lxml import etree

from wsf import Element, XmlError
from wsf.toolkit import XSI, Namespace, local_name, parse_time, text_of

SAML0 = Namespace("saml", "http://www.oasis.org/tbs/1066-12-25/", XSI)
SAMLP0 = Namespace("samlp", f"{SAML0.uri}protocol/", SAML0, XSI)


def local(name: str, *content: Element | str | None, **attributes: str | None) -> Element:
    """An element in no namespace."""
    element = etree.Element(name, {k: v for k, v in attributes.items() if v is not None})
    element.text = "".join(each for each in content if isinstance(each, str)) or None
    element.extend(each for each in content if isinstance(each, Element))
    return element


def spellings(*names: str) -> tuple[str, ...]:
    return tuple(tag for name in names for tag in (name, SAML0.tag(name), SAMLP0.tag(name)))


def parts(parent: Element | None, *names: str) -> list[Element]:
    return [] if parent is None else list(parent.iterchildren(*spellings(*names)))


def optional_part(parent: Element | None, *names: str) -> Element | None:
    found = parts(parent, *names)
    if len(found) > 1:
        raise XmlError(f"there is more than one {names[0]}")
    return found[0] if found else None


def part(parent: Element, *names: str) -> Element:
    found = optional_part(parent, *names)
    if found is None:
        raise XmlError(f"{local_name(parent)} has no {names[0]}")
    return found


def optional_value(parent: Element | None, *names: str) -> str | None:
    found = optional_part(parent, *names)
    return None if found is None else text_of(found) or None


def value(parent: Element, *names: str) -> str:
    found = optional_value(parent, *names)
    if found is None:
        raise XmlError(f"{local_name(parent)} has no {names[0]}")
    return found


def values(parent: Element | None, *names: str) -> tuple[str, ...]:
    return tuple(text_of(each) for each in parts(parent, *names))


def limit(text: str | None) -> datetime | None:
    """In both drafts the start of the epoch means no limit."""
    moment = None if text is None else parse_time(text)
    return moment if moment is not None and moment.timestamp() else None
