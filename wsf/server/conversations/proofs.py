"""Finds the context that a request names. The engine then checks that its key signed."""

from dataclasses import replace
from functools import lru_cache

from wsf.errors import XmlError
from wsf.keys.certificates import UntrustedKey
from wsf.message.identity import Holder, Identity
from wsf.message.mechanism import Proof
from wsf.message.messages import Incoming
from wsf.message.tokens import Token
from wsf.security import faults
from wsf.server.conversations.context import Context
from wsf.server.conversations.contexts import Contexts
from wsf.wstrust.contexts import CONTEXT_TOKENS, REFERENCE, TOKEN_TYPES, ContextName, bad_context
from wsf.xml.writing import serialize


class ContextProof(Proof):
    """Gives a request the sender and identity that the context was opened with."""

    has_token = True
    strength = 30

    def __init__(self, service_type: str, scope: str) -> None:
        self._service_type, self._scope = service_type, scope

    async def verify(self, message: Incoming) -> Identity | None:
        if (name := name_in(message)) is None:
            return None
        context = await live_context(message, self._service_type, name)
        if context.scope != self._scope:  # another policy of this service may take it
            return None
        return self._identity(message, context, _as_token(name))

    async def confirm(self, message: Incoming) -> None:
        """A sender is its own invoker only until a password names another."""
        identity = message.identity
        is_own = identity.issuer is None and identity.invoker == identity.holders[0].name
        if is_own and message.security.username is not None:
            message.identity = replace(identity, invoker=None)

    def _identity(self, message: Incoming, context: Context, token: Token) -> Identity:
        partner = message.provider.trust.get(context.sender) if context.is_partner else None
        return context.identity_for(partner, token)


class RenewalProof(ContextProof):
    """Gives it the key alone: who the caller is must be proved anew."""

    def _identity(self, message: Incoming, context: Context, token: Token) -> Identity:
        return Identity(holders=(Holder(secret=context.secret),), token=token)


context_proof = lru_cache(maxsize=1024)(ContextProof)
"""Policies that take the same contexts share a proof, so that the store is asked once."""


def name_in(message: Incoming) -> ContextName | None:
    """From the request's one token or, if it carries none, from a reference to its key."""
    security = message.security
    if security.tokens:
        is_context = len(security.tokens) == 1 and security.tokens[0].tag in CONTEXT_TOKENS
        named = security.tokens[0] if is_context else None
    else:
        references = (each for item in security.items for each in item.iter(REFERENCE))
        named = next((each for each in references if each.get("ValueType") in TOKEN_TYPES), None)
    try:
        return None if named is None else ContextName.read(named)
    except XmlError as error:
        raise faults.invalid_token(str(error)) from error


async def live_context(message: Incoming, service_type: str, name: ContextName) -> Context:
    context = await Contexts(message.provider, service_type).find(name)
    if context is None or context.expires <= message.now:
        cause = "the context is unknown here: it expired, was cancelled, or is another service's"
        raise bad_context(name.version, cause)
    here = message.channel.addresses
    if here != context.addresses and set(here).isdisjoint(context.addresses):
        cause = "the context was opened at another address; give all workers the same `url`"
        raise bad_context(name.version, cause)
    try:
        context.check_standing(message.provider.trust, message.now)
    except UntrustedKey as error:
        raise bad_context(name.version, f"the context has ended: {error}") from error
    return context


@lru_cache(maxsize=1024)
def _as_token(name: ContextName) -> Token:
    return Token(serialize(name.token()), reference=serialize(name.reference()))
