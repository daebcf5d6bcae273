"""A secret that both ends of an exchange have."""

from dataclasses import dataclass, field

from wsf.message.policy_tokens import AnyToken


@dataclass(frozen=True, slots=True)
class SharedKey:
    kind: type[AnyToken]
    secret: bytes = field(repr=False)
    digest: bytes = b""
    """Of an ephemeral key: the SHA-1 of its ciphertext, by which a reply names it."""
