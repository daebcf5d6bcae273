"""Who is asking."""

from dataclasses import dataclass, field
from datetime import datetime

from wsf import Certificate, WsfError
from wsf_services.policy import RIGHTS
from wsf_services.policy.access import Attributes


class Refused(WsfError):
    """A credential does not hold. The message is for our log, and never for the sender."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Visitor:
    name: str | None
    """As the authority names her to us. None if it knows only her certificate."""
    until: datetime
    attributes: Attributes = field(default_factory=dict, repr=False)
    certificate: Certificate | None = None

    @property
    def rights(self) -> tuple[str, ...]:
        return self.attributes.get(RIGHTS, ())
