"""Reads the token that a policy asks for. A policy does not say how its subject is confirmed."""

from functools import cache

from wsf.message import urns
from wsf.message.identity import Identity
from wsf.message.mechanism import PolicyProof, Proof, find_mechanism
from wsf.message.messages import Incoming
from wsf.message.policy_tokens import IssuedToken
from wsf.security import faults


class _AnyConfirmation(PolicyProof):
    async def verify(self, message: Incoming) -> Identity | None:
        for urn in (urns.NULL_SAMLV2, urns.NULL_SAML, urns.NULL_BEARER):
            if (identity := await find_mechanism(urn).proof.verify(message)) is not None:
                wanted = self.token.saml if self.token else None
                if wanted not in (None, identity.assertion.version if identity.assertion else ""):
                    raise faults.invalid_token(f"the policy asks for a SAML {wanted} assertion")
                return identity
        return None


@cache
def proof_for(token: IssuedToken) -> Proof:
    return _AnyConfirmation(token)
