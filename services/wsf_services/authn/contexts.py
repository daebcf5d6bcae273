"""Authentication context classes, and the comparisons of SAML 2.0 core, section 3.3.2.2.1."""

from dataclasses import dataclass
from typing import Self

from wsf import Element, XmlError
from wsf.saml.markup import texts
from wsf.toolkit import SAML2, SAMLP2, optional_child, quoted

_CLASSES = "urn:oasis:names:tc:SAML:2.0:ac:classes"
PASSWORD = f"{_CLASSES}:Password"
"""The authentication context class of a login by password."""
PASSWORD_OVER_TLS = f"{_CLASSES}:PasswordProtectedTransport"
"""The authentication context class of a login by password over TLS."""
TLS_CLIENT = f"{_CLASSES}:TLSClient"
"""The authentication context class of a login by TLS client certificate."""

_RANKS = {PASSWORD: 1, PASSWORD_OVER_TLS: 2, TLS_CLIENT: 3}
_COMPARISONS = {"exact": (0,), "minimum": (0, 1), "better": (1,), "maximum": (-1, 0)}
"""How ours may stand to one that was asked for: below it, the same, or above."""


def rank(authn_class: str) -> int:
    return _RANKS.get(authn_class, 0)


@dataclass(frozen=True)
class RequestedContext:
    """How strong a login must be, as a SAML RequestedAuthnContext."""

    classes: tuple[str, ...]
    """The authentication context classes, most preferred first."""
    comparison: str = "exact"
    """How a login is compared with them: "exact", "minimum", "better" or "maximum"."""

    @classmethod
    def find(cls, parent: Element) -> Self | None:
        """Read the RequestedAuthnContext child of `parent`, or return None."""
        element = optional_child(parent, SAMLP2.tag("RequestedAuthnContext"))
        if element is None:
            return None
        comparison = element.get("Comparison", "exact")
        if comparison not in _COMPARISONS:
            raise XmlError(f"the Comparison {quoted(comparison)} is unknown")
        # We publish no declarations, so a request for one has no class that we could meet.
        return cls(texts(element, SAML2.tag("AuthnContextClassRef")), comparison)

    def to_element(self) -> Element:
        """Write it as a RequestedAuthnContext element."""
        classes = (SAML2.element("AuthnContextClassRef", each) for each in self.classes)
        return SAMLP2.element("RequestedAuthnContext", *classes, Comparison=self.comparison)

    def is_met_by(self, authn_class: str) -> bool:
        """Return whether a login of this class is good enough."""
        allowed = _COMPARISONS[self.comparison]
        return any(_standing(authn_class, each) in allowed for each in self.classes)

    def preference(self, authn_class: str) -> int:
        """Return a rank for a login of this class. Lower is better."""
        is_exact = self.comparison == "exact"
        return self.classes.index(authn_class) if is_exact else -rank(authn_class)


def _standing(ours: str, asked: str) -> int | None:
    if ours == asked:
        return 0
    if rank(ours) and rank(asked):
        return 1 if rank(ours) > rank(asked) else -1
    return None
