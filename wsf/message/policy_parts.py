"""What a `SecurityPolicy` protects, and with which algorithms."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

from lxml import etree

from wsf.errors import ConfigError, quoted
from wsf.trust.allowances import Allow
from wsf.xml.algorithms import DIGESTS, DigestName
from wsf.xml.encryption_algorithms import CIPHERS, KEY_TRANSPORTS, CipherName, KeyTransportName
from wsf.xml.names import WSA, WSA_2004, Element, Extent

Headers: TypeAlias = Literal["all"] | tuple[str, ...]


@dataclass(frozen=True, init=False)
class XPath:
    """An XPath 1.0 expression that selects elements, starting from the Envelope."""

    expression: str
    """The text of the expression."""
    namespaces: tuple[tuple[str, str], ...]
    """The prefixes that it uses, each with its URI."""

    def __init__(self, expression: str, namespaces: Mapping[str, str] | None = None) -> None:
        object.__setattr__(self, "expression", expression)
        object.__setattr__(self, "namespaces", tuple(sorted((namespaces or {}).items())))
        self.select(etree.Element("Envelope"))

    def select(self, envelope: Element) -> list[Element]:
        """Return the elements that the expression selects in `envelope`."""
        try:
            found = envelope.xpath(self.expression, namespaces=dict(self.namespaces), regexp=False)
        except etree.XPathError as error:
            raise ConfigError(f"the XPath {quoted(self.expression)} is wrong: {error}") from None
        if not isinstance(found, list) or not all(isinstance(each, Element) for each in found):
            raise ConfigError(f"the XPath {quoted(self.expression)} must select elements")
        return found


@dataclass(frozen=True, slots=True, kw_only=True)
class Parts:
    """The parts of a message that are signed, encrypted or required.

    A part that a message does not have needs no protection.
    """

    body: bool | Literal["content"] = False
    """Whether the Body is among them. With "content", a signature over its one child will do."""
    headers: Headers = ()
    """The headers, each as `{namespace}name` or `{namespace}*`.

    With "all" we sign every header, and demand a signature on each one that we act on.
    """
    elements: tuple[XPath, ...] = ()
    """Further elements, selected by XPath."""
    contents: tuple[XPath, ...] = ()
    """Elements whose content is encrypted, while their own tags stay readable."""
    attachments: bool | Extent = False
    """Whether the attachments that are not the content of an element are among them.

    With True we protect their MIME headers too, and with "complete" we also demand that of a
    signature. With "content" we leave the headers out.
    """

    def __post_init__(self) -> None:
        if self.attachments not in (False, True, "content", "complete"):
            raise ConfigError('attachments: choose from True, False, "content" and "complete"')
        for name in ("elements", "contents") if self.headers == "all" else _LISTS:
            value: Iterable[object] = getattr(self, name)
            object.__setattr__(self, name, (value,) if isinstance(value, str) else tuple(value))
        for tag in () if self.headers == "all" else self.headers:
            if not tag.startswith("{"):
                raise ConfigError(f"headers: write {quoted(tag)} as {{namespace}}name")

    def __bool__(self) -> bool:
        return bool(self.body or self.headers or self.elements or self.contents or self.attachments)

    @property
    def attachment_extent(self) -> Extent:
        """Whether we protect only an attachment's content, or its MIME headers as well."""
        return "content" if self.attachments == "content" else "complete"

    def has_header(self, tag: str) -> bool:
        """Return whether the header named `{namespace}name` is one of these parts."""
        headers = self.headers
        return headers == "all" or tag in headers or f"{tag.rpartition('}')[0]}}}*" in headers

    def missing_from(self, envelope: Element, headers: list[Element]) -> str | None:
        """Name the first of these parts that the message does not have, or return None."""
        for tag in () if self.headers == "all" else self.headers:
            if not any(Parts(headers=(tag,)).has_header(str(each.tag)) for each in headers):
                return tag
        return next((each.expression for each in self.elements if not each.select(envelope)), None)


_LISTS = ("headers", "elements", "contents")
NOTHING, BODY, EVERYTHING = Parts(), Parts(body=True), Parts(body=True, headers="all")
BODY_AND_ADDRESSING = Parts(body=True, headers=(WSA.tag("*"), WSA_2004.tag("*")))


@dataclass(frozen=True, kw_only=True)
class Algorithms:
    """The algorithms that a policy signs and encrypts with. We read these, and any strong ones."""

    digest: DigestName = "sha256"
    """The hash for digests."""
    signature_digest: DigestName | None = None
    """The hash in the signature method, if it is not `digest`."""
    pss: bool = False
    """An RSA key signs with RSA-PSS."""
    cipher: CipherName = "aes256-gcm"
    """The algorithm that encrypts content."""
    key_transport: KeyTransportName = "rsa-oaep"
    """The algorithm that encrypts the content's key."""
    also_read: frozenset[Allow] = frozenset()
    """Whole families of weak algorithms that we read as well."""

    def __post_init__(self) -> None:
        digests = [each.name for each in DIGESTS.values()]
        known: dict[str, Iterable[str | None]] = {
            "digest": digests,
            "signature_digest": [*digests, None],
            "cipher": CIPHERS,
            "key_transport": KEY_TRANSPORTS,
        }
        for name, choices in known.items():
            if getattr(self, name) not in choices:
                raise ConfigError(f"{name}: choose from {', '.join(filter(None, choices))}")

    @cached_property
    def weaknesses(self) -> frozenset[Allow]:
        """The allowances that it would take to read these without a policy."""
        used = {
            Allow.SHA1: "sha1" in (self.digest, self.signature_digest),
            Allow.CBC: CIPHERS[self.cipher].is_cbc,
            Allow.RSA_1_5: self.key_transport == "rsa-1.5",
        }
        return frozenset(allowance for allowance, is_used in used.items() if is_used)
