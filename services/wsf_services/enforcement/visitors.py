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
    """A user whom a `Guard` has let in."""

    name: str | None
    """The name that the authority gives her, or None if it knows only her certificate."""
    until: datetime
    """When what we know of her expires."""
    attributes: Attributes = field(default_factory=dict, repr=False)
    """The attributes that the authority released to us."""
    certificate: Certificate | None = None
    """Her TLS client certificate, if she is known by one."""

    @property
    def rights(self) -> tuple[str, ...]:
        """The values of her `RIGHTS` attribute."""
        return self.attributes.get(RIGHTS, ())
