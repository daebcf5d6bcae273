"""Reads the token that a policy asks for. A policy does not say how its subject is confirmed."""

from functools import cache

from wsf.message import urns
from wsf.message.identity import Identity
from wsf.message.mechanism import PolicyProof, Proof, find_mechanism
from wsf.message.messages import Incoming
from wsf.message.policy_tokens import IssuedToken
from wsf.security import faults
from wsf.server import sender_vouches
from wsf.server.presented_assertions import version_of

_LIBERTY = urns.NULL_SAMLV2, urns.NULL_SAML, urns.NULL_BEARER


class _AnyConfirmation(PolicyProof):
    async def verify(self, message: Incoming) -> Identity | None:
        wanted = self.token.saml if self.token else None
        for read in (
            sender_vouches.verify_unsigned,
            *(find_mechanism(urn).proof.verify for urn in _LIBERTY),
            sender_vouches.verify_signed,
        ):
            if (identity := await read(message)) is not None:
                if wanted not in (None, version_of(message)):
                    raise faults.invalid_token(f"the policy asks for a SAML {wanted} assertion")
                return identity
        return None

    async def confirm(self, message: Incoming) -> None:
        await sender_vouches.confirm(message)


@cache
def proof_for(token: IssuedToken) -> Proof:
    return _AnyConfirmation(token)
