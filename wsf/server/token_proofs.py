"""Reads the token that a policy asks for. A policy does not say how its subject is confirmed."""

from functools import cache

from wsf.message import urns
from wsf.message.identity import Identity
from wsf.message.mechanism import PolicyProof, Proof, find_mechanism
from wsf.message.messages import Incoming
from wsf.message.policy import Protection
from wsf.message.policy_tokens import IssuedToken
from wsf.security import faults
from wsf.server import sender_vouches
from wsf.server.presented_assertions import version_of
from wsf.server.token_terms import shortfalls

_LIBERTY = urns.NULL_SAMLV2, urns.NULL_SAML, urns.NULL_BEARER


class _AnyConfirmation(PolicyProof):
    async def verify(self, message: Incoming) -> Identity | None:
        for read in (
            sender_vouches.verify_unsigned,
            *(find_mechanism(urn).proof.verify for urn in _LIBERTY),
            sender_vouches.verify_signed,
        ):
            if (identity := await read(message)) is not None:
                return identity
        return None

    def check_terms(self, message: Incoming, protection: Protection) -> None:
        """A token that is no assertion has been judged by the application's validator."""
        role, identity = protection.role_of(IssuedToken), message.identity
        if role is None or not isinstance(token := role.token, IssuedToken):
            return
        if token.saml not in (None, version_of(message)):
            raise faults.invalid_token(f"the policy asks for a SAML {token.saml} assertion")
        if identity.assertion is not None:
            for lack in shortfalls(token, identity, identity.assertion, message.provider.trust):
                raise faults.invalid_token(f"the policy asks for {lack}")

    async def confirm(self, message: Incoming) -> None:
        was_unread = message.identity is sender_vouches.UNCONFIRMED
        await sender_vouches.confirm(message)
        if was_unread:
            self.check_terms(message, message.protection)


@cache
def proof_for(token: IssuedToken) -> Proof:
    return _AnyConfirmation(token)
