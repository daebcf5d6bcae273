"""The caller's side of WS-SecureConversation: opens, renews and cancels a context."""

import logging
import secrets
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import cast

from wsf.errors import UnexpectedReply, WsfError, XmlError
from wsf.keys.token_references import reference_by_id
from wsf.message.endpoint import Endpoint
from wsf.message.mechanism import find_mechanism
from wsf.message.policy import ContextToken, SecurityPolicy
from wsf.message.policy_parts import NOTHING
from wsf.message.policy_tokens import PasswordToken
from wsf.message.token_sources import Caller, Lease, TokenSource
from wsf.message.tokens import LateToken, Token
from wsf.soap.faults import Fault
from wsf.wstrust.context_policies import addressed, cancelling, renewing
from wsf.wstrust.contexts import CONTEXT_TOKENS, ContextName, action_of, token_type
from wsf.wstrust.messages import DEFAULT_KEY_BITS, TokenRequest, TokenResponse, proof_key
from wsf.wstrust.token_service import UNSTATED_LIFETIME, response_from
from wsf.wstrust.versions import TRUST_VERSIONS
from wsf.wstrust.writing import write_request
from wsf.xml.ids import WSU_ID
from wsf.xml.writing import detached, serialize

_log = logging.getLogger("wsf")


class OpenContext(Token):
    """An endpoint that has one as its `token` is already in a conversation."""

    @cached_property
    def attached_to(self) -> Callable[[Endpoint], Endpoint]:
        """Remembers its answers for as long as the context lasts, since each call asks."""
        return lru_cache(maxsize=32)(partial(_with_token, token=self))


@dataclass(frozen=True)
class ContextLease(Lease):
    conversation: "Conversation"
    endpoint: Endpoint


@dataclass(frozen=True)
class Conversation(TokenSource):
    """The endpoint's own `username` and `token` are what opens the context."""

    wanted: ContextToken

    async def obtain(self, client: Caller, endpoint: Endpoint, old: Lease | None) -> Lease:
        policy = renewing(find_mechanism(endpoint.mechanism).policy, self.wanted)
        if old is not None and policy is not None and self.wanted.renews:
            try:
                return await self._negotiate(client, endpoint, policy, old.token)
            except (Fault, UnexpectedReply) as error:
                _log.info("%s did not renew our context: %s", endpoint.address, error)
        return await self._negotiate(client, endpoint, self.wanted.bootstrap, None)

    def cache_key(self, endpoint: Endpoint) -> Hashable:
        """Without the policy, so that all the operations of a service share one context."""
        credentials = endpoint.username, endpoint.token
        where = endpoint.address, endpoint.provider_id, endpoint.reference_parameters
        return self.wanted.scope, self.wanted.version, self.wanted.included, *where, *credentials

    def attach(self, endpoint: Endpoint, token: Token) -> Endpoint:
        return cast(OpenContext, token).attached_to(endpoint)

    def is_refusal(self, fault: Fault) -> bool:
        """A new context would name the same caller, who would be refused again."""
        return fault.name != "FailedAuthentication" and super().is_refusal(fault)

    async def cancel(self, client: Caller, lease: ContextLease) -> None:
        """A context ends by itself in time, so a failure is only logged."""
        if not self.wanted.cancels or lease.expires <= client.provider.clock():
            return
        request = TokenRequest(
            version=TRUST_VERSIONS[self.wanted.version],
            kind="Cancel",
            target=ContextName.read(lease.token.element).reference(),
        )
        problem: object = None
        for policy in cancelling(find_mechanism(lease.endpoint.mechanism).policy, self.wanted):
            endpoint = _under(lease.endpoint, _taking_any_answer(policy), lease.token)
            try:
                if (await self._ask(client, endpoint, request)).is_cancelled:
                    return
                problem = "its answer does not say so"
            except Fault as fault:
                problem = fault
                if fault.name != "BadContextToken":
                    continue
            except WsfError as error:
                problem = error
            break
        _log.info("%s did not cancel our context: %s", lease.endpoint.address, problem)

    async def _negotiate(
        self, client: Caller, endpoint: Endpoint, policy: SecurityPolicy, old: Token | None
    ) -> ContextLease:
        request = TokenRequest(
            version=TRUST_VERSIONS[self.wanted.version],
            kind="Issue" if old is None else "Renew",
            token_type=token_type(self.wanted.version),
            key_bits=DEFAULT_KEY_BITS,
            entropy=secrets.token_bytes(DEFAULT_KEY_BITS // 8),
            target=None if old is None else ContextName.read(old.element).reference(),
        )
        response = await self._ask(client, _under(endpoint, policy, old or endpoint.token), request)
        try:
            token = context_in(request, response)
        except XmlError as error:
            raise _refused(endpoint, error) from None
        if not self.wanted.included:
            token = replace(token, reference=serialize(ContextName.read(token.element).reference()))
        expires = response.lifetime.expires if response.lifetime else None
        return ContextLease(
            token, expires or client.provider.clock() + UNSTATED_LIFETIME, self, endpoint
        )

    async def _ask(self, client: Caller, to: Endpoint, request: TokenRequest) -> TokenResponse:
        action = action_of(self.wanted.version, request.kind)
        reply = await client.call(to, action, write_request(request))
        try:
            return response_from(to, reply.body, client.provider)
        except XmlError as error:
            raise _refused(to, error) from None


def context_in(request: TokenRequest, response: TokenResponse) -> OpenContext:
    """The token is sent on whole, since WCF may keep all that it knows in there."""
    if response.token is None or response.token.element.tag not in CONTEXT_TOKENS:
        raise XmlError("it has no SecurityContextToken")
    if (secret := proof_key(request, response)) is None:
        raise XmlError("its context has no symmetric key")
    element = detached(response.token.element)
    token_id = element.get(WSU_ID) or f"context-{secrets.token_hex(8)}"
    element.set(WSU_ID, token_id)
    reference = reference_by_id(token_id, token_type(ContextName.read(element).version))
    return OpenContext(serialize(element), secret=secret, reference=serialize(reference))


def _with_token(endpoint: Endpoint, token: Token) -> Endpoint:
    has_password = find_mechanism(endpoint.mechanism).policy.request.role_of(PasswordToken)
    return replace(endpoint, token=token, username=endpoint.username if has_password else None)


def _under(endpoint: Endpoint, policy: SecurityPolicy, token: Token | LateToken | None) -> Endpoint:
    """The same service, for a message about the context."""
    has_password = policy.request.role_of(PasswordToken) is not None
    is_for_calls = find_mechanism(endpoint.mechanism).policy.request.role_of(PasswordToken)
    # A password that neither policy takes stays, so that the mistake is reported.
    is_kept = has_password or not (is_for_calls or isinstance(token, OpenContext))
    return Endpoint(
        endpoint.address,
        policy,
        provider_id=endpoint.provider_id,
        token=token,
        username=endpoint.username if is_kept else None,
        profile=addressed(endpoint.profile),
        soap_version=endpoint.soap_version,
        reference_parameters=endpoint.reference_parameters,
        mtom=endpoint.mtom,
    )


def _taking_any_answer(policy: SecurityPolicy) -> SecurityPolicy:
    """Nothing rests on the answer to a cancellation, which each stack protects in its own way."""
    reply = replace(policy.reply, signer=None, signed=NOTHING, encrypted=NOTHING)
    reply = replace(reply, encrypts_signatures=False, confirms_signatures=False)
    return replace(policy, reply=reply, fault=reply)


def _refused(endpoint: Endpoint, error: XmlError) -> UnexpectedReply:
    return UnexpectedReply(f"the security context from {endpoint.address} is refused: {error}")
