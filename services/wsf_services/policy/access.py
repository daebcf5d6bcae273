"""The question that a decision point is asked, and its answer."""

from collections.abc import Awaitable, Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import TypeAlias

from wsf import Certificate
from wsf.saml import Action, Assertion, Decision

RIGHTS = "urn:oid:1.3.6.1.4.1.5923.1.1.1.7"
"""The name of the attribute whose values are a subject's rights (eduPersonEntitlement)."""

Attributes: TypeAlias = Mapping[str, tuple[str, ...]]


@dataclass(frozen=True, slots=True, kw_only=True)
class Access:
    """The question that a `Decider` answers: may this subject do this to this resource?"""

    resource: str
    """The URI of the resource."""
    action: Action
    """What the subject wants to do."""
    name: str | None = None
    """The subject's name, if it has one."""
    certificate: Certificate | None = None
    """A certificate of the subject, for one who may have no name."""
    attributes: Attributes = field(default_factory=dict, repr=False)
    """The subject's attributes."""
    requester: str | None = None
    """The provider that wants to know."""

    @property
    def rights(self) -> tuple[str, ...]:
        """The values of the subject's `RIGHTS` attribute."""
        return self.attributes.get(RIGHTS, ())


@dataclass(frozen=True, slots=True)
class Ruling:
    """A decision with an expiry, which a `Decider` may return in place of a bare `Decision`."""

    decision: Decision
    """Whether the access is permitted."""
    until: datetime | None = None
    """The time from which the decision may not be reused."""


Decider: TypeAlias = Callable[[Access], Awaitable[Decision | Ruling]]
"""An async function that decides on an `Access`. A `Policy` is one."""


async def ruling_on(access: Access, decide: Decider) -> Ruling:
    result = await decide(access)
    ruling = result if isinstance(result, Ruling) else Ruling(result)
    if not isinstance(ruling.decision, Decision):
        raise TypeError(f"a decider must return a Decision, not {type(ruling.decision).__name__}")
    return ruling


def all_of(decisions: Iterable[Decision]) -> Decision:
    """Permit only if there is something to permit, and every part is permitted."""
    found = set(decisions)
    if Decision.DENY in found:
        return Decision.DENY
    return Decision.PERMIT if found == {Decision.PERMIT} else Decision.INDETERMINATE


def attributes_in(assertions: Iterable[Assertion]) -> dict[str, tuple[str, ...]]:
    """Text values only, and each once."""
    found: dict[str, dict[str, None]] = {}
    for attribute in (each for assertion in assertions for each in assertion.attributes):
        texts = (each for each in attribute.values if isinstance(each, str))
        found.setdefault(attribute.name, {}).update(dict.fromkeys(texts))
    return {name: tuple(values) for name, values in found.items()}
