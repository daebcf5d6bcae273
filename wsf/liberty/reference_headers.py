"""The optional ID-WSF 2.0 headers that carry an endpoint reference."""

from dataclasses import KW_ONLY, dataclass
from typing import Self

from wsf.errors import XmlError, quoted
from wsf.liberty.headers import is_mandatory
from wsf.liberty.references import EndpointReference
from wsf.soap.faults import Fault, LibertyFault
from wsf.soap.header import Header
from wsf.xml.names import SB, Element
from wsf.xml.reading import children, flag, whole_number

_COMPLETE = f"{SB.uri}:EndpointUpdate:Complete"
_PARTIAL = f"{SB.uri}:EndpointUpdate:Partial"


@dataclass(frozen=True)
class EndpointUpdate(Header):
    """A header that tells a client where to call from now on."""

    tag = SB.tag("EndpointUpdate")
    reference: EndpointReference
    """The new address, and any new mechanisms and tokens."""
    _: KW_ONLY
    partial: bool = False
    """Whether it changes only what it names, and leaves the rest as it was."""

    @classmethod
    def from_element(cls, element: Element) -> Self:
        kind = element.get("updateType", _COMPLETE).strip()
        if kind not in (_COMPLETE, _PARTIAL):
            raise XmlError(f"the updateType {quoted(kind)} is unknown")
        return cls(EndpointReference.from_element(element), partial=kind == _PARTIAL)

    def to_element(self) -> Element:
        element = self.reference.to_element("EndpointUpdate", SB)
        element.set("updateType", _PARTIAL if self.partial else _COMPLETE)
        return element

    def fault(self) -> Fault:
        """Return a fault that says that this request was not processed, and must go to the new
        place.
        """
        return LibertyFault("EndpointUpdated", "the service has moved", headers=[self.to_element()])


@dataclass(frozen=True)
class ApplicationEPR(Header):
    """A header with an endpoint reference for the application's own use. wsf never calls it."""

    tag = SB.tag("ApplicationEPR")
    reference: EndpointReference
    """The endpoint reference."""
    _: KW_ONLY
    mandatory: bool = False

    @classmethod
    def from_element(cls, element: Element) -> Self:
        return cls(EndpointReference.from_element(element), mandatory=is_mandatory(element))

    def to_element(self) -> Element:
        return self.reference.to_element("ApplicationEPR", SB)


@dataclass(frozen=True, kw_only=True)
class UserInteraction(Header):
    """A header in which a caller says whether, and how, the service may ask the user something."""

    tag = SB.tag("UserInteraction")
    services: tuple[EndpointReference, ...] = ()
    """The Interaction Services that can reach the user."""
    interact: str | None = None
    """`InteractIfNeeded`, which is the default, `DoNotInteract` or `DoNotInteractForData`."""
    language: str | None = None
    """The languages that the user reads."""
    redirect: bool = False
    """Whether the caller can send the user's browser to the service."""
    max_interact_seconds: int | None = None
    """How long the caller will wait for the user."""
    mandatory: bool = False

    @classmethod
    def from_element(cls, element: Element) -> Self:
        services = children(element, SB.tag("InteractionService"))
        has_limit = "maxInteractTime" in element.attrib
        return cls(
            services=tuple(map(EndpointReference.from_element, services)),
            interact=element.get("interact"),
            language=element.get("language"),
            redirect=flag(element, "redirect"),
            max_interact_seconds=whole_number(element, "maxInteractTime") if has_limit else None,
            mandatory=is_mandatory(element),
        )

    def to_element(self) -> Element:
        seconds = self.max_interact_seconds
        return SB.element(
            "UserInteraction",
            *(each.to_element("InteractionService", SB) for each in self.services),
            interact=self.interact,
            language=self.language,
            redirect="true" if self.redirect else None,
            maxInteractTime=None if seconds is None else str(seconds),
        )
