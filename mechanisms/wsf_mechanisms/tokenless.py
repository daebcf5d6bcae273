"""The proofs that need no token."""

from wsf import Identity, Incoming, Possession, Proof
from wsf.message.identity import NOBODY


class NullProof(Proof):
    """The message proves nothing, though its channel may."""

    async def verify(self, message: Incoming) -> Identity | None:
        return None if message.security.tokens else NOBODY


class X509Proof(Proof):
    """The sender signs with a key that our configuration binds to it."""

    possession = Possession.SIGNATURE
    strength = 20

    async def verify(self, message: Incoming) -> Identity | None:
        security = message.security
        names_a_key = security.signature is not None or security.shown_key is not None
        return NOBODY if names_a_key and not security.tokens else None
