"""A security token on its way from an issuer, through us, to a service."""

from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Self

from wsf.keys.key_info import BASE64_BINARY
from wsf.xml.names import WSSE, Element
from wsf.xml.parsing import reparse
from wsf.xml.writing import as_fragment, base64_text, serialize, wrap


@dataclass(frozen=True)
class Token:
    """A security token, such as a SAML assertion.

    It is kept as bytes and sent as they are, so that the issuer's signature survives.
    """

    xml: bytes = field(repr=False)
    """The token as serialized XML."""
    _: KW_ONLY
    secret: bytes | None = field(default=None, repr=False)
    """The token's symmetric proof key, if it came with one."""
    reference: bytes | None = field(default=None, repr=False)
    """The SecurityTokenReference by which its issuer wants it named."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "xml", as_fragment(self.xml))

    @classmethod
    def from_element(cls, element: Element) -> Self:
        """Make a token from an element, such as one in a received message."""
        return cls(serialize(element))

    @classmethod
    def binary(cls, value_type: str, data: bytes) -> Self:
        """Make a custom token that travels as a BinarySecurityToken."""
        return cls.from_element(
            WSSE.element(
                "BinarySecurityToken",
                base64_text(data),
                ValueType=value_type,
                EncodingType=BASE64_BINARY,
            )
        )

    @classmethod
    def embedded(cls, value_type: str, content: Element | bytes) -> Self:
        """Make a custom XML token that travels inside wsse:Embedded."""
        data = as_fragment(content) if isinstance(content, bytes) else serialize(content)
        embedded = wrap(WSSE.element("Embedded", ValueType=value_type), data)
        return cls(wrap(WSSE.element("SecurityTokenReference"), embedded))

    @cached_property
    def element(self) -> Element:
        """The token parsed, to read only. To put it in a tree, use `verbatim(token.xml)`."""
        return reparse(self.xml)


class LateToken:
    """A token that is still to be fetched. An endpoint knows no more of a `TokenSource`."""
