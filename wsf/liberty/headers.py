"""The optional ID-WSF 2.0 headers that are plain values."""

from dataclasses import KW_ONLY, dataclass
from datetime import datetime
from typing import ClassVar, Self

from wsf.soap.faults import Fault, FaultCode
from wsf.soap.header import Header
from wsf.soap.versions import SOAP_VERSIONS
from wsf.xml.names import SAML2, SAMLP2, SB, Element
from wsf.xml.reading import attribute, children, flag, optional_child, text_of, whole_number
from wsf.xml.times import format_time, parse_time
from wsf.xml.writing import verbatim

_CONTEXT = "urn:liberty:sb:2003-08:ProcessingContext"


@dataclass(frozen=True)
class Timeout(Header):
    """Has the service cancel its handler after this many seconds."""

    tag = SB.tag("Timeout")
    seconds: int

    @classmethod
    def from_element(cls, element: Element) -> Self:
        return cls(whole_number(element, "maxProcessingTime"))

    def to_element(self) -> Element:
        return SB.element("Timeout", maxProcessingTime=f"{self.seconds:d}")


@dataclass(frozen=True)
class CredentialsContext(Header):
    """What a service wants to be presented with."""

    tag = SB.tag("CredentialsContext")
    mechanisms: tuple[str, ...] = ()
    _: KW_ONLY
    authn_classes: tuple[str, ...] = ()
    comparison: str | None = None

    @classmethod
    def from_element(cls, element: Element) -> Self:
        requested = optional_child(element, SAMLP2.tag("RequestedAuthnContext"))
        classes = (
            [] if requested is None else children(requested, SAML2.tag("AuthnContextClassRef"))
        )
        return cls(
            tuple(map(text_of, children(element, SB.tag("SecurityMechID")))),
            authn_classes=tuple(map(text_of, classes)),
            comparison=None if requested is None else requested.get("Comparison"),
        )

    def to_element(self) -> Element:
        classes = [SAML2.element("AuthnContextClassRef", each) for each in self.authn_classes]
        requested = SAMLP2.element("RequestedAuthnContext", *classes, Comparison=self.comparison)
        mechanisms = (SB.element("SecurityMechID", each) for each in self.mechanisms)
        return SB.element("CredentialsContext", requested if classes else None, *mechanisms)


@dataclass(frozen=True)
class ProcessingContext(Header):
    """Mandatory by default: a service that ignored SIMULATE would really act."""

    ONLINE: ClassVar[str] = f"{_CONTEXT}:PrincipalOnline"
    OFFLINE: ClassVar[str] = f"{_CONTEXT}:PrincipalOffline"
    SIMULATE: ClassVar[str] = f"{_CONTEXT}:Simulate"

    tag = SB.tag("ProcessingContext")
    uri: str
    _: KW_ONLY
    mandatory: bool = True

    @classmethod
    def from_element(cls, element: Element) -> Self:
        return cls(text_of(element), mandatory=is_mandatory(element))

    def to_element(self) -> Element:
        return SB.element("ProcessingContext", self.uri)


@dataclass(frozen=True)
class Consent(Header):
    """The sender's claim that the principal agreed to this request."""

    tag = SB.tag("Consent")
    uri: str
    timestamp: datetime | None = None
    _: KW_ONLY
    mandatory: bool = False

    @classmethod
    def from_element(cls, element: Element) -> Self:
        given = element.get("timestamp")
        timestamp = parse_time(given) if given else None
        return cls(attribute(element, "uri"), timestamp, mandatory=is_mandatory(element))

    def to_element(self) -> Element:
        timestamp = format_time(self.timestamp) if self.timestamp else None
        return SB.element("Consent", uri=self.uri, timestamp=timestamp)


@dataclass(frozen=True)
class UsageDirective(Header):
    """A policy, in any vocabulary, for the element whose ID `ref` names."""

    tag = SB.tag("UsageDirective")
    ref: str
    policies: tuple[Element, ...]
    _: KW_ONLY
    mandatory: bool = True

    @classmethod
    def from_element(cls, element: Element) -> Self:
        policies = tuple(children(element))
        return cls(attribute(element, "ref"), policies, mandatory=is_mandatory(element))

    def to_element(self) -> Element:
        return SB.element("UsageDirective", *map(verbatim, self.policies), ref=self.ref)


@dataclass(frozen=True)
class RedirectRequest(Header):
    """Asks the caller to send the user's browser to `url`. It usually travels in a fault."""

    tag = SB.tag("RedirectRequest")
    url: str

    @classmethod
    def from_element(cls, element: Element) -> Self:
        return cls(attribute(element, "redirectURL"))

    def to_element(self) -> Element:
        return SB.element("RedirectRequest", redirectURL=self.url)

    def fault(self) -> Fault:
        reason = "the user must visit the service first"
        fault = Fault(reason, code=FaultCode.SERVER, detail=[self.to_element()])
        fault.is_routine = True
        return fault


def is_mandatory(header: Element) -> bool:
    return any(flag(header, each.must_understand_attribute) for each in SOAP_VERSIONS.values())
