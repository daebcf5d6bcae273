"""Turns a fetched contract into files that refer to each other, for any tool to load."""

import re
from urllib.parse import unquote, urlsplit

from lxml import etree

from wsf import Element
from wsf_bindings.wsdl.documents import with_comments
from wsf_bindings.wsdl.gathering import Gathering
from wsf_bindings.wsdl.markup import IMPORT, INCLUDE, REDEFINE, SCHEMA, WSDL
from wsf_bindings.wsdl.policies import policy_references
from wsf_bindings.wsdl.sources import is_url, joined

_LONGEST_STEM = 80


def as_files(gathered: Gathering) -> dict[str, bytes]:
    """By file name, the WSDL first. The names are safe in any one folder."""
    roots = {location: with_comments(packet) for location, packet in gathered.packets.items()}
    names: dict[str, str] = {}
    for location, root in roots.items():
        stem, suffix = _stem(location), ".xsd" if root.tag == SCHEMA else ".wsdl"
        name, count = stem + suffix, 1
        while name.lower() in map(str.lower, names.values()):
            name = f"{stem}-{(count := count + 1)}{suffix}"
        names[location] = name

    def repointed(reference: str, base: str) -> str:
        if (target := gathered.target(reference, base)) is not None:
            return names[target]
        # What a server wrote must never come to mean a file of this machine.
        return url if is_url(url := joined(base, reference)) else ""

    for location, root in roots.items():
        root.getroottree().docinfo.clear()  # its DOCTYPE may name a file, which other tools read
        for element, attribute in _imports(root):
            if reference := element.get(attribute, "").strip():
                element.set(attribute, repointed(reference, location))
        for element, attribute in policy_references(root):
            uris = []
            for address, mark, name in (
                x.partition("#") for x in element.get(attribute, "").split()
            ):
                target = address and gathered.target(address, location)
                uris.append(f"{names[target] if target else address}{mark}{name}")
            element.set(attribute, " ".join(uris))
    return {
        names[location]: etree.tostring(root.getroottree(), encoding="utf-8", xml_declaration=True)
        for location, root in roots.items()
    }


def _imports(root: Element) -> list[tuple[Element, str]]:
    return [
        *((each, "location") for each in root.iter(WSDL.tag("import"))),
        *((each, "schemaLocation") for each in root.iter(IMPORT, INCLUDE, REDEFINE)),
    ]


def _stem(location: str) -> str:
    """`Shop.svc?xsd=xsd0` gives `Shop-xsd0`."""
    url = urlsplit(location)
    base = unquote(url.path).rstrip("/").rpartition("/")[2].rsplit(".", 1)[0]
    query = unquote(url.query).partition("=")[2].removesuffix(".xsd").removesuffix(".wsdl")
    words = re.findall(r"[A-Za-z0-9_]+", f"{base} {query}")
    return "-".join(words)[:_LONGEST_STEM] or "contract"
