"""When, and for whom, an assertion holds."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import Enum
from typing import Self

from wsf.errors import ConfigError, quoted
from wsf.xml.names import XSI, local_name
from wsf.xml.parsing import reparse
from wsf.xml.times import format_time


@dataclass(frozen=True, slots=True, kw_only=True)
class ProxyRestriction:
    """A SAML 2.0 condition that limits whoever issues further assertions from this one.

    It limits no other use.
    """

    count: int | None = None
    """How many further steps of issuing are allowed, or None for any number."""
    audiences: tuple[str, ...] = ()
    """The only providers that further assertions may be for. If it is empty, any may."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Conditions:
    """When, and for whom, an assertion is valid."""

    not_before: datetime | None = None
    """When the assertion becomes valid."""
    not_on_or_after: datetime | None = None
    """When it expires."""
    audience_restrictions: tuple[tuple[str, ...], ...] = ()
    """Lists of provider IDs. The relying party must be in every one of them."""
    one_time_use: bool = False
    """Whether it may be used only once. SAML 1.1 calls this DoNotCacheCondition."""
    number_of_uses: int | None = None
    """How often it may be used, by Liberty's NumberOfUses condition."""
    proxy_restriction: ProxyRestriction | None = None
    """Limits on the assertions that may be issued from this one."""
    unknown: tuple[bytes, ...] = field(default=(), repr=False)
    """The conditions that we do not know, serialized. With any, the assertion is not accepted."""

    def __post_init__(self) -> None:
        # `in` on a string would accept any part of an audience.
        if any(isinstance(each, str) for each in self.audience_restrictions):
            raise ConfigError("audience_restrictions: each restriction is a tuple of audiences")

    @classmethod
    def for_audience(cls, *audiences: str, now: datetime, lifetime: timedelta) -> Self:
        """Make conditions that hold for these providers, from `now` and for `lifetime`."""
        return cls(
            not_before=now, not_on_or_after=now + lifetime, audience_restrictions=(audiences,)
        )

    @property
    def uses_allowed(self) -> int | None:
        """How often it may be used, or None for no limit.

        `evaluate` keeps no count, so you must.
        """
        limits = (1 if self.one_time_use else None, self.number_of_uses)
        return min((each for each in limits if each is not None), default=None)


class Validity(Enum):
    """The result of evaluating an assertion's conditions."""

    VALID = "Valid"
    """Every condition holds."""
    INVALID = "Invalid"
    """A condition does not hold."""
    INDETERMINATE = "Indeterminate"
    """A condition could not be evaluated, so the assertion must not be relied on."""


@dataclass(frozen=True, slots=True)
class Verdict:
    validity: Validity
    reason: str = ""

    def __bool__(self) -> bool:
        return self.validity is Validity.VALID


_VALID = Verdict(Validity.VALID)


def evaluate(
    conditions: Conditions, *, audience: str, now: datetime, skew: timedelta = timedelta(0)
) -> Verdict:
    """Decide whether `conditions` hold for `audience` at `now`.

    The result has a `validity` and a `reason`, and is true only if they are valid. `skew` forgives
    an issuer whose clock is ahead. It never prolongs an assertion.
    """
    if reason := _time_problem(conditions, now, skew) or _use_problem(conditions, audience):
        return Verdict(Validity.INVALID, reason)
    if conditions.unknown:
        element = reparse(conditions.unknown[0])
        kind = element.get(XSI.tag("type")) or local_name(element)
        reason = f"the assertion has a condition that we do not know: {quoted(kind)}"
        return Verdict(Validity.INDETERMINATE, reason)
    return _VALID


def _time_problem(conditions: Conditions, now: datetime, skew: timedelta) -> str | None:
    start, end = conditions.not_before, conditions.not_on_or_after
    if end is not None and now >= end:
        return f"the assertion expired at {format_time(end)}"
    if start is not None and now + skew < start:
        return f"the assertion is not valid until {format_time(start)}; check both clocks"
    if start is not None and end is not None and start >= end:
        return "the assertion ends before it begins"
    return None


def _use_problem(conditions: Conditions, audience: str) -> str | None:
    if not conditions.audience_restrictions:
        return "the assertion has no audience restriction, so any recipient could reuse it"
    for audiences in conditions.audience_restrictions:
        if audience not in audiences:
            return f"the assertion's audience is {quoted(list(audiences))}, not {quoted(audience)}"
    if conditions.number_of_uses is not None and conditions.number_of_uses < 1:
        return "the assertion's NumberOfUses allows no use"
    return None
