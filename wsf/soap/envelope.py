"""The envelope, and the SOAP processing model."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cache

from lxml import etree

from wsf.errors import XmlError, quoted
from wsf.limits import DEFAULT_LIMITS, Limits
from wsf.soap.faults import Fault, FaultCode
from wsf.soap.versions import SOAP_1_2, SOAP_VERSIONS, SoapVersion
from wsf.xml.ids import Ids
from wsf.xml.names import SOAP12, XML, Element, local_name, tag_of
from wsf.xml.parsing import reparse
from wsf.xml.paths import follow, path_to
from wsf.xml.reading import by_tag, flag
from wsf.xml.writing import serialize, tags_of, verbatim

_VERSIONS_BY_ROOT = {each.namespace.tag("Envelope"): each for each in SOAP_VERSIONS.values()}
# Some peers put one version's fault in the other's envelope.
_FAULT_TAGS = tuple(each.namespace.tag("Fault") for each in SOAP_VERSIONS.values())


@dataclass(slots=True)
class Envelope:
    version: SoapVersion
    root: Element
    headers: list[Element]
    """The header blocks that are addressed to us."""
    body: Element
    _ids: Ids | None = field(default=None, init=False)
    _adopted: list[Element] = field(default_factory=list, init=False)
    headers_by_tag: dict[str, list[Element]] = field(init=False)

    def __post_init__(self) -> None:
        self.headers_by_tag = by_tag(self.headers)

    @property
    def ids(self) -> Ids:
        # Not `cached_property`: in Python 3.11 its lock would have the loop wait for a worker.
        if self._ids is None:
            self._ids = Ids(self.root)
            for each in self._adopted:
                self._ids.add(each)
        return self._ids

    def replace(self, block: Element, plain: Element) -> None:
        """Put a decrypted block in place. It stays in its own tree, to keep its prefixes."""
        if block in self._adopted:
            self._adopted.remove(block)
        elif (parent := block.getparent()) is not None:
            parent.remove(block)
        if block is self.body:
            self.body = plain
        else:
            self.headers[self.headers.index(block)] = plain
            self.headers_by_tag = by_tag(self.headers)
        self.adopt(plain)

    def adopt(self, plain: Element) -> None:
        """Count the IDs in a plaintext among ours."""
        self._adopted.append(plain)
        self._ids = None

    def assembled(self) -> Element:
        """A copy of our headers and the Body, in one tree."""
        headers = [serialize(each) for each in self.headers]
        return reparse(write_envelope(self.version, headers, serialize(self.body)))

    def select(self, find: Callable[[Element], list[Element]]) -> list[Element]:
        """Our own elements for those that `find` picks from the whole envelope."""
        copy = self.assembled()
        copies = [*(copy[0] if self.headers else ()), copy[-1]]
        blocks = dict(zip(copies, [*self.headers, self.body], strict=True))
        selected = []
        for element in find(copy):
            top = next(
                (each for each in (element, *element.iterancestors()) if each in blocks), None
            )
            selected.append(
                self.root if top is None else follow(blocks[top], path_to(element, top))
            )
        return selected

    def all_headers(self, tag: str) -> list[Element]:
        return self.headers_by_tag.get(tag, [])

    def header(self, tag: str) -> Element | None:
        found = self.headers_by_tag.get(tag)
        if not found:
            return None
        if len(found) > 1:
            raise XmlError(f"the message has more than one {local_name(tag)} header")
        return found[0]

    @property
    def fault(self) -> Element | None:
        return next(self.body.iterchildren(*_FAULT_TAGS), None)

    def check_understood(self, understood: Collection[str], *, later: str = "") -> None:
        """Runs before any header is acted on, as SOAP requires. `later` is left to a second run."""
        mandatory = self.version.must_understand_attribute
        missed = [
            tag_of(each)
            for each in self.headers
            if mandatory in each.keys() and flag(each, mandatory)  # noqa: SIM118
            if each.tag not in understood and each.tag != later
        ]
        if missed:
            notices = [_naming("NotUnderstood", tag) for tag in missed]
            raise Fault(
                f"mandatory headers are not understood: {quoted(missed)}",
                code=FaultCode.MUST_UNDERSTAND,
                headers=notices if self.version is SOAP_1_2 else (),
            )


def version_of(root: Element) -> SoapVersion:
    version = _VERSIONS_BY_ROOT.get(tag_of(root))
    if version is None:
        supported = [verbatim(_naming("SupportedEnvelope", tag)) for tag in _VERSIONS_BY_ROOT]
        raise Fault(
            f"the root element {quoted(root.tag)} is not a SOAP 1.1 or 1.2 Envelope",
            code=FaultCode.VERSION_MISMATCH,
            headers=[SOAP12.element("Upgrade", *supported)],
        )
    return version


def read_envelope(
    root: Element, limits: Limits = DEFAULT_LIMITS, roles: Collection[str] = ()
) -> Envelope:
    """`roles` are the actors or roles that we play besides the standard ones."""
    version = version_of(root)
    check_no_instructions(root)
    parts = root[:3]
    if tuple(map(tag_of, parts)) not in version.envelope_shapes:
        raise XmlError("an Envelope must hold an optional Header, then one Body, and nothing else")
    ours = []
    if len(parts) == 2:
        limits.check("headers", len(parts[0]))
        role = version.role_attribute
        for block in parts[0][:]:
            if tag_of(block)[0] != "{":
                raise XmlError("every header block must be in a namespace")
            names = block.keys()  # quicker than asking for one
            if role not in names or _is_ours(block.get(role, ""), version, roles):
                ours.append(block)
    return Envelope(version, root, ours, parts[-1])


def _is_ours(role: str, version: SoapVersion, roles: Collection[str]) -> bool:
    return role.strip() in version.own_roles or role.strip() in roles


def check_no_instructions(element: Element) -> None:
    if next(element.iter(etree.ProcessingInstruction), None) is not None:
        raise XmlError("a message may not hold a processing instruction")


def _naming(element_name: str, tag: str) -> Element:
    name = etree.QName(tag)
    prefix = XML.prefix if name.namespace == XML.uri else "q"  # no other may be bound to it
    nsmap = {"S": SOAP12.uri, prefix: name.namespace or ""}
    return etree.Element(SOAP12.tag(element_name), qname=f"{prefix}:{name.localname}", nsmap=nsmap)


def write_envelope(version: SoapVersion, headers: list[bytes], body: bytes) -> bytes:
    (start, end), (header_start, header_end) = _envelope_tags(version)
    header = (header_start, *headers, header_end) if headers else ()
    return b"".join((start, *header, body, end))


@cache
def _envelope_tags(version: SoapVersion) -> tuple[tuple[bytes, bytes], tuple[bytes, bytes]]:
    namespace = version.namespace
    return tags_of(namespace.element("Envelope")), tags_of(namespace.element("Header"))
