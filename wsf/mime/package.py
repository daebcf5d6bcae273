"""What came with an envelope in a multipart body."""

from dataclasses import dataclass, field

from wsf.mime.attachment import Attachment
from wsf.mime.spool import Spool


@dataclass(slots=True, eq=False, repr=False)
class Package:
    parts: dict[str, Attachment]
    """Every part but the envelope, by its ID. Nothing in it is believed yet."""
    spool: Spool
    is_xop: bool
    included: set[str] = field(default_factory=set)
    """The parts that are the content of an element."""
    outside: dict[str, Attachment] = field(default_factory=dict)
    """Those of them that are too large for the tree, where an xop:Include still stands for each."""
    is_malleable: bool = False
    """A part came encrypted in CBC mode."""
    is_kept: bool = False
    """Something goes on with the message after its connection has been answered."""

    @property
    def attachments(self) -> dict[str, Attachment]:
        """Whoever adds an xop:Include to a message must not hide a signed attachment by it."""
        parts = self.parts.items()
        return {name: each for name, each in parts if each.signed or name not in self.included}
