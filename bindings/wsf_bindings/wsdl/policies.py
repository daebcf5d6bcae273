"""Keeps references to policies right when the documents that hold them become one."""

from collections.abc import Callable, Iterator, Mapping

from wsf import Element
from wsf.xml.names import WSU, XML
from wsf_bindings.wsdl.wspolicy.vocabulary import WSP_VERSIONS

_ID_ATTRIBUTES = (WSU.tag("Id"), XML.tag("id"))


def policy_references(document: Element) -> Iterator[tuple[Element, str]]:
    """Each element and attribute that holds the URIs of policies."""
    for wsp in WSP_VERSIONS:
        for element in document.iterfind(f".//{wsp.tag('PolicyReference')}[@URI]"):
            yield element, "URI"
        for element in document.iterfind(f".//*[@{wsp.tag('PolicyURIs')}]"):
            yield element, wsp.tag("PolicyURIs")


def join_policies(
    documents: Mapping[str, Element], target: Callable[[str, str], str | None]
) -> None:
    """Give policies of different documents different IDs, and refer to each by `#ID` alone.

    `target` gives the location that a reference leads to from a base. A reference that leads to no
    policy here stays as it was written, for the reader of policies to refuse.
    """
    ids: dict[tuple[str | None, str], str] = {}
    for location, document in documents.items():
        for policy in document.iter(*(wsp.tag("Policy") for wsp in WSP_VERSIONS)):
            for name in filter(policy.get, _ID_ATTRIBUTES):
                old = new = policy.get(name, "")
                while (location, old) not in ids and new in ids.values():
                    new += "_"
                policy.set(name, ids.setdefault((location, old), new))

    def repointed(uri: str, base: str) -> str:
        address, _, old = uri.partition("#")
        new = ids.get((target(address, base) if address else base, old))
        return uri if new is None else f"#{new}"

    for location, document in documents.items():
        for element, name in policy_references(document):
            uris = element.get(name, "").split()
            element.set(name, " ".join(repointed(each, location) for each in uris))
