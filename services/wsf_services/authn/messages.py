"""SASLRequest and SASLResponse."""

import re
from dataclasses import KW_ONLY, dataclass, field
from typing import Self

from wsf import Element, EndpointReference, XmlError
from wsf.toolkit import SA, WSA, Status, action_of, base64_of, base64_text, children, optional_child
from wsf_services.authn.contexts import RequestedContext
from wsf_services.authn.transforms import Transform

SASL_ACTION = action_of(SA, "SASLRequest")
SASL_REPLY_ACTION = action_of(SA, "SASLResponse")
MECHANISM_NAME = re.compile(r"[A-Z0-9_-]{1,20}")
_MOST_BYTES = 8192


@dataclass(frozen=True)
class SaslRequest:
    mechanisms: tuple[str, ...]
    """Empty to abort."""
    data: bytes | None = field(default=None, repr=False)
    _: KW_ONLY
    authz_id: str | None = None
    context: RequestedContext | None = None

    @classmethod
    def from_element(cls, element: Element) -> Self:
        listed = _attribute(element, "mechanism")
        if listed is None:
            raise XmlError("SASLRequest has no mechanism attribute")
        if len(listed) > _MOST_BYTES:  # before it is split
            raise XmlError(f"SASLRequest holds more than {_MOST_BYTES} bytes")
        request = cls(
            tuple(listed.split()),
            _read_data(element),
            authz_id=_attribute(element, "authzID") or None,
            context=RequestedContext.find(element),
        )
        # All of this is kept in the store while the exchange lasts.
        kept = (
            listed,
            request.authz_id or "",
            *(request.context.classes if request.context else ()),
        )
        if sum(map(len, kept)) + len(request.data or b"") > _MOST_BYTES:
            raise XmlError(f"SASLRequest holds more than {_MOST_BYTES} bytes")
        return request

    def to_element(self) -> Element:
        context = self.context.to_element() if self.context else None
        mechanisms = " ".join(self.mechanisms)
        return SA.element(
            "SASLRequest",
            _write_data(self.data),
            context,
            mechanism=mechanisms,
            authzID=self.authz_id,
        )


@dataclass(frozen=True)
class SaslResponse:
    status: Status
    mechanism: str | None = None
    data: bytes | None = field(default=None, repr=False)
    _: KW_ONLY
    transforms: tuple[Transform, ...] = ()
    references: tuple[EndpointReference, ...] = ()

    @classmethod
    def from_element(cls, element: Element) -> Self:
        transforms = element.iterfind("{*}PasswordTransforms/{*}Transform")
        references = children(element, WSA.tag("EndpointReference"))
        return cls(
            Status.read(element),
            element.get("serverMechanism"),
            _read_data(element),
            transforms=tuple(map(Transform.from_element, transforms)),
            references=tuple(map(EndpointReference.from_element, references)),
        )

    def to_element(self) -> Element:
        transforms = [each.to_element() for each in self.transforms]
        return SA.element(
            "SASLResponse",
            self.status.to_element(),
            SA.element("PasswordTransforms", *transforms) if transforms else None,
            _write_data(self.data),
            *(each.to_element() for each in self.references),
            serverMechanism=self.mechanism,
        )


def _attribute(element: Element, name: str) -> str | None:
    """The schema leaves attributes unqualified, but the specification's first example does not."""
    return element.get(name, element.get(SA.tag(name)))


def _read_data(parent: Element) -> bytes | None:
    """SASL tells no data from empty data."""
    element = optional_child(parent, "{*}Data")
    return None if element is None else base64_of(element)


def _write_data(data: bytes | None) -> Element | None:
    return None if data is None else SA.element("Data", base64_text(data))
