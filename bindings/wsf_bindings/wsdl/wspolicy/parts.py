"""Reads the assertions that say which parts of a message are signed, encrypted or required."""

from collections.abc import Iterable, Iterator

from wsf.errors import quoted
from wsf.message.policy_parts import BODY, EVERYTHING, NOTHING
from wsf.policy import Parts, XPath
from wsf.xml.names import Extent
from wsf_bindings.wsdl.wspolicy.assertions import Assertion, Assertions, Unmet, inside

_XPATH_1_0 = "http://www.w3.org/TR/1999/REC-xpath-19991116"
ATTACHMENT_TRANSFORMS: dict[str, Extent] = {
    "ContentSignatureTransform": "content",
    "AttachmentCompleteSignatureTransform": "complete",
}
_STRICTER: list[bool | Extent] = [False, "content", True, "complete"]


def signed_parts(assertions: Assertions) -> Parts:
    listed = [_listed(each, EVERYTHING) for each in assertions.take_all("SignedParts")]
    return union([*listed, Parts(elements=_xpaths(assertions, "SignedElements"))])


def encrypted_parts(assertions: Assertions) -> Parts:
    listed = [_listed(each, BODY) for each in assertions.take_all("EncryptedParts")]
    elements = _xpaths(assertions, "EncryptedElements")
    contents = _xpaths(assertions, "ContentEncryptedElements")
    return union([*listed, Parts(elements=elements, contents=contents)])


def required_parts(assertions: Assertions) -> Parts:
    listed = [_listed(each, NOTHING) for each in assertions.take_all("RequiredParts")]
    return union([*listed, Parts(elements=_xpaths(assertions, "RequiredElements"))])


def union(several: Iterable[Parts]) -> Parts:
    several = list(several)
    is_all = any(each.headers == "all" for each in several)
    return Parts(
        body=any(each.body for each in several),
        headers="all" if is_all else tuple(dict.fromkeys(x for y in several for x in y.headers)),
        elements=tuple(dict.fromkeys(x for each in several for x in each.elements)),
        contents=tuple(dict.fromkeys(x for each in several for x in each.contents)),
        attachments=max((each.attachments for each in several), key=_STRICTER.index, default=False),
    )


def _listed(assertion: Assertion, if_empty: Parts) -> Parts:
    with inside(assertion) as inner:
        parts = Parts(
            body=inner.has("Body"),
            headers=tuple(map(_header, inner.take_all("Header"))),
            # RequiredParts has no such thing.
            attachments=bool(if_empty) and _attachments(inner.take("Attachments")),
        )
    return parts or if_empty


def _attachments(assertion: Assertion | None) -> bool | Extent:
    with inside(assertion) as inner:
        named = [extent for name, extent in ATTACHMENT_TRANSFORMS.items() if inner.has(name)]
    return named[0] if len(named) == 1 else assertion is not None


def _header(header: Assertion) -> str:
    namespace, name = (header.element.get(each, "").strip() for each in ("Namespace", "Name"))
    if not namespace:
        raise Unmet(f"the Header {quoted(name)} has no Namespace")
    return f"{{{namespace}}}{name or '*'}"


def _xpaths(assertions: Assertions, name: str) -> tuple[XPath, ...]:
    return tuple(xpath for each in assertions.take_all(name) for xpath in _xpaths_in(each))


def _xpaths_in(assertion: Assertion) -> Iterator[XPath]:
    if (version := assertion.element.get("XPathVersion", _XPATH_1_0)) != _XPATH_1_0:
        raise Unmet(f"it asks for the XPathVersion {quoted(version)}, which wsf does not support")
    with inside(assertion) as inner:
        written = inner.take_all("XPath")
    for each in written:
        prefixes = each.element.nsmap.items()
        yield XPath(each.text, {x: uri for x, uri in prefixes if x and f"{x}:" in each.text})
