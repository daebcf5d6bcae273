"""How much a peer may make us read."""

from dataclasses import dataclass, fields
from typing import NoReturn

from wsf.errors import LimitExceeded
from wsf.settings import require_numbers


@dataclass(frozen=True, slots=True, kw_only=True)
class Limits:
    """Bounds on a received message. Each is checked before the work that it bounds."""

    message_bytes: int = 16 * 1024 * 1024
    """The size of a message, after decompression and without its attachments."""
    depth: int = 100
    """How deeply elements may be nested."""
    elements: int = 500_000
    """The number of elements in one message."""
    attributes: int = 256
    """Attributes on one element, namespace declarations included."""
    memory_ratio: int = 25
    """The memory that reading a message may take, as a multiple of its size. 16 MiB are free."""
    namespaces: int = 128
    """Namespace declarations in scope at once. Canonicalization is quadratic in them."""
    namespace_bytes: int = 256
    """The length of a namespace's URI or prefix, which C14N may repeat on every element."""
    headers: int = 64
    """The number of header blocks in one message."""
    references: int = 80
    """References in one signature."""
    canonical_steps: int = 500_000_000
    """The work of canonicalizing all that one signature covers. A step takes a few nanoseconds."""
    tokens: int = 16
    """Elements in the Security header."""
    read_seconds: float = 60
    """How long a sender may take to deliver a request's body, or each `message_bytes` of it."""
    requests_in_progress: int = 1000
    """Requests that one process works on at once, over all of a provider's services."""
    bytes_in_progress: int = 128 * 1024 * 1024
    """The size of those requests together, and of those still arriving."""
    attachments: int = 1000
    """The MIME parts of one message, besides its envelope."""
    attachment_bytes: int = 256 * 1024 * 1024
    """The size of those parts together."""
    disk_in_progress: int = 4 * 1024 * 1024 * 1024
    """The disk space that one process gives to the attachments that it has received."""
    contexts: int = 1000
    """The secure conversations that one sender may have open with a service."""
    context_seconds: float = 3600
    """How long a secure conversation lasts before its sender must prove itself again."""

    def __post_init__(self) -> None:
        require_numbers(**{each.name: getattr(self, each.name) for each in fields(self)})

    def check(self, name: str, count: int) -> None:
        """Refuse the message if `count` is over the limit called `name`."""
        if count > getattr(self, name):
            self.refuse(name)

    def refuse(self, name: str) -> NoReturn:
        """Raise the error for a message that is over the limit called `name`."""
        raise LimitExceeded(f"the message is over the limit {name} = {getattr(self, name)}")


DEFAULT_LIMITS = Limits()
