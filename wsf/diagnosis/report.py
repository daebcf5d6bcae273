"""What an examination found. Any text in it may come from the message."""

from dataclasses import dataclass, field
from datetime import datetime

from wsf.keys.certificates import Certificate
from wsf.xml.names import Element


@dataclass(frozen=True, slots=True, kw_only=True)
class PartReport:
    """What was found about one Reference of a signature."""

    uri: str
    """The Reference's URI."""
    name: str
    """A name for the part, for people to read."""
    element: Element | None = field(default=None, repr=False)
    """What it covers, if the digest matched."""
    problem: str | None = None
    """What is wrong with the part, or None."""
    is_unchecked: bool = False
    """The problem is ours: the digest could not be computed, and may well be right."""


@dataclass(frozen=True, slots=True, kw_only=True)
class SignatureReport:
    """What was found about one signature."""

    subject: str
    """What it is the signature of: the message, or the element that holds it."""
    signer: Certificate | None = None
    """The given certificate whose key made the signature, or None."""
    algorithms: tuple[str, ...] = ()
    """The algorithms that the signature uses."""
    parts: tuple[PartReport, ...] = ()
    """A report on each part that it covers."""
    problems: tuple[str, ...] = ()
    """What is wrong with the signature itself."""
    is_by_shared_key: bool = False
    """Whether a symmetric key made the signature, which does not show who had that key."""
    unchecked: str | None = None
    """Why its value could not be checked."""

    @property
    def failures(self) -> int:
        """What is known to be wrong."""
        return len(self.problems) + sum(bool(x.problem) and not x.is_unchecked for x in self.parts)

    @property
    def holds(self) -> bool:
        """Whether a given certificate or a shared key made it, and no problem was found."""
        is_sound = not self.problems and not any(part.problem for part in self.parts)
        return is_sound and (self.signer is not None or self.is_by_shared_key)


@dataclass(frozen=True, slots=True, kw_only=True)
class TimestampReport:
    """What was found about one Timestamp."""

    created: datetime | None = None
    """When the message says that it was made."""
    expires: datetime | None = None
    """When it says that it expires."""
    problem: str | None = None
    """What is wrong with the Timestamp, or None."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Report:
    """What `examine` found in a message. Its `holds` is the verdict."""

    signatures: tuple[SignatureReport, ...]
    """A report on each signature."""
    timestamps: tuple[TimestampReport, ...]
    """A report on each Timestamp."""
    problems: tuple[str, ...]
    """What is wrong with the document as a whole."""
    uncovered: tuple[str, ...]
    """The parts under no signature that holds. Whether that matters is a service's policy."""
    encrypted: tuple[str, ...] = ()
    """Why something in it is still encrypted."""

    @property
    def holds(self) -> bool:
        """Whether no problem was found in the document, its signatures or its Timestamps."""
        return (
            not self.problems
            and all(each.holds for each in self.signatures)
            and not any(each.problem for each in self.timestamps)
        )
