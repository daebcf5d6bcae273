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
    """A header that has the service cancel its handler after some time."""

    tag = SB.tag("Timeout")
    seconds: int
    """How long the handler may run."""

    @classmethod
    def from_element(cls, element: Element) -> Self:
        return cls(whole_number(element, "maxProcessingTime"))

    def to_element(self) -> Element:
        return SB.element("Timeout", maxProcessingTime=f"{self.seconds:d}")


@dataclass(frozen=True)
class CredentialsContext(Header):
    """A header in which a service says which credentials it wants."""

    tag = SB.tag("CredentialsContext")
    mechanisms: tuple[str, ...] = ()
    """The URNs of the mechanisms that it accepts."""
    _: KW_ONLY
    authn_classes: tuple[str, ...] = ()
    """The authentication context classes, or kinds of login, that it accepts."""
    comparison: str | None = None
    """How a login is compared with those classes, such as "exact" or "minimum"."""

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
    """A header that says in what circumstances a request is to be processed.

    It is mandatory by default, since a service that ignored `SIMULATE` would really act.
    """

    ONLINE: ClassVar[str] = f"{_CONTEXT}:PrincipalOnline"
    """The user is present while the request is made."""
    OFFLINE: ClassVar[str] = f"{_CONTEXT}:PrincipalOffline"
    """The user is not present."""
    SIMULATE: ClassVar[str] = f"{_CONTEXT}:Simulate"
    """The service is to answer as if it had acted, and change nothing."""

    tag = SB.tag("ProcessingContext")
    uri: str
    """One of `ONLINE`, `OFFLINE` and `SIMULATE`."""
    _: KW_ONLY
    mandatory: bool = True

    @classmethod
    def from_element(cls, element: Element) -> Self:
        return cls(text_of(element), mandatory=is_mandatory(element))

    def to_element(self) -> Element:
        return SB.element("ProcessingContext", self.uri)


@dataclass(frozen=True)
class Consent(Header):
    """A header in which the sender claims that the user agreed to this request."""

    tag = SB.tag("Consent")
    uri: str
    """The kind of consent that was given."""
    timestamp: datetime | None = None
    """When it was given."""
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
    """A header that says how some data in the message may be used."""

    tag = SB.tag("UsageDirective")
    ref: str
    """The ID of the element that the policies are about."""
    policies: tuple[Element, ...]
    """The policies, in any XML vocabulary."""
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
    """The service's page that the browser is to visit."""

    @classmethod
    def from_element(cls, element: Element) -> Self:
        return cls(attribute(element, "redirectURL"))

    def to_element(self) -> Element:
        return SB.element("RedirectRequest", redirectURL=self.url)

    def fault(self) -> Fault:
        """Return the fault that carries this request to the caller."""
        reason = "the user must visit the service first"
        fault = Fault(reason, code=FaultCode.SERVER, detail=[self.to_element()])
        fault.is_routine = True
        return fault


def is_mandatory(header: Element) -> bool:
    return any(flag(header, each.must_understand_attribute) for each in SOAP_VERSIONS.values())
