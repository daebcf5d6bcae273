"""What an examination found. Any text in it may come from the message."""

from dataclasses import dataclass, field
from datetime import datetime

from wsf.keys.certificates import Certificate
from wsf.xml.names import Element


@dataclass(frozen=True, slots=True, kw_only=True)
class PartReport:
    """One Reference of a signature."""

    uri: str
    name: str
    element: Element | None = field(default=None, repr=False)
    """What it covers, if the digest matched."""
    problem: str | None = None
    is_unchecked: bool = False
    """The problem is ours: the digest could not be computed, and may well be right."""


@dataclass(frozen=True, slots=True, kw_only=True)
class SignatureReport:
    subject: str
    """What it is the signature of: the message, or the element that holds it."""
    signer: Certificate | None = None
    algorithms: tuple[str, ...] = ()
    parts: tuple[PartReport, ...] = ()
    problems: tuple[str, ...] = ()
    is_by_shared_key: bool = False
    unchecked: str | None = None
    """Why its value could not be checked."""

    @property
    def failures(self) -> int:
        """What is known to be wrong."""
        return len(self.problems) + sum(bool(x.problem) and not x.is_unchecked for x in self.parts)

    @property
    def holds(self) -> bool:
        is_sound = not self.problems and not any(part.problem for part in self.parts)
        return is_sound and (self.signer is not None or self.is_by_shared_key)


@dataclass(frozen=True, slots=True, kw_only=True)
class TimestampReport:
    created: datetime | None = None
    expires: datetime | None = None
    problem: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Report:
    signatures: tuple[SignatureReport, ...]
    timestamps: tuple[TimestampReport, ...]
    problems: tuple[str, ...]
    """What is wrong with the document as a whole."""
    uncovered: tuple[str, ...]
    """The parts under no signature that holds. Whether that matters is a service's policy."""
    encrypted: tuple[str, ...] = ()
    """Why something in it is still encrypted."""

    @property
    def holds(self) -> bool:
        return (
            not self.problems
            and all(each.holds for each in self.signatures)
            and not any(each.problem for each in self.timestamps)
        )
