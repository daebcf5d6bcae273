"""What one end holds every message to, whichever policy it meets."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from wsf.message.identity import Identity
from wsf.message.profiles import Profile
from wsf.soap.faults import Fault
from wsf.trust.allowances import Allow

TokenValidator: TypeAlias = Callable[[Any], Awaitable[Identity | None]]
"""Returns who a custom token stands for, or None. It gets bytes or, if embedded, an element."""
Refusal: TypeAlias = Callable[[str], Fault]
"""Makes the fault for a cause."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Refusals:
    """The refusals that each profile words in its own way."""

    stale: Refusal
    duplicate: Refusal
    wrong_sender: Refusal
    no_mechanism: Refusal
    restate: Callable[[Fault], Fault] | None = None
    """Puts any fault into the profile's own terms."""


@dataclass(slots=True)
class Validators:
    """The application's own checks of credentials."""

    tokens: dict[str, TokenValidator] = field(default_factory=dict)
    password: Callable[[Any], Awaitable[bool]] | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Rules:
    profile: Profile
    refusals: Refusals
    understood: frozenset[str]
    allow: frozenset[Allow] = frozenset()
    validators: Validators = field(default_factory=Validators)
