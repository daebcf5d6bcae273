"""The rules that a message is held to."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

from wsf.message.mechanism import Mechanism, TokenValidator
from wsf.message.processor import Processor
from wsf.message.usernames import PresentedPassword
from wsf.soap.faults import Fault
from wsf.trust.allowances import Allow

PasswordValidator = Callable[[PresentedPassword], Awaitable[bool]]
Refusal = Callable[[str], Fault]
"""Makes the fault for a cause."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Refusals:
    """The refusals that each profile words in its own way."""

    stale: Refusal
    duplicate: Refusal
    wrong_sender: Refusal
    no_mechanism: Refusal


@dataclass(frozen=True, slots=True, kw_only=True, eq=False, repr=False)
class Profile:
    """A set of header rules."""

    name: str
    headers: tuple[Processor, ...]
    """Read the profile's headers before authentication, and write them."""
    rules: tuple[Processor, ...]
    """Check them after authentication, when the partner's allowances are known."""
    refusals: Refusals
    restate: Callable[[Fault], Fault] | None = None
    """Puts any fault into the profile's own terms."""
    always_timestamped: bool = False
    """Whether even an unsigned message has a Timestamp."""
    signs_tokens: bool = True
    """Whether a message signature must cover the token."""
    signs_body_itself: bool = True
    """False if a signature over the Body's one child will do."""

    def __repr__(self) -> str:
        return f"<Profile {self.name}>"


@dataclass(slots=True)
class Validators:
    """The application's own checks of credentials."""

    tokens: dict[str, TokenValidator] = field(default_factory=dict)
    password: PasswordValidator | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Policy:
    profile: Profile
    understood: frozenset[str]
    mechanisms: tuple[Mechanism, ...] = ()
    """Strongest first."""
    allow: frozenset[Allow] = frozenset()
    tls_shortcut: bool = False
    require_encryption: bool = False
    validators: Validators = field(default_factory=Validators)
