"""The service beside a service, which opens, renews and cancels its contexts."""

import secrets
import uuid
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial

from wsf.addressing.addresses import is_same_address
from wsf.errors import XmlError, quoted
from wsf.keys.token_references import reference_by_id
from wsf.message.mechanism import Mechanism
from wsf.message.messages import Incoming
from wsf.message.policy import ContextToken, SecurityPolicy
from wsf.message.tokens import Token
from wsf.message.views import Request
from wsf.security import faults
from wsf.security.encryption import Decrypter
from wsf.server.conversations.contexts import Contexts
from wsf.server.conversations.opening import context_for
from wsf.server.conversations.proofs import RenewalProof, live_context, name_in
from wsf.server.service import Service
from wsf.soap.envelope import Envelope
from wsf.soap.faults import Fault
from wsf.wstrust.context_policies import addressed, cancelling, renewing
from wsf.wstrust.contexts import KINDS, TOKEN_TYPES, ContextName, action_of, token_type
from wsf.wstrust.faults import TrustCode, trust_fault
from wsf.wstrust.messages import Lifetime, TokenRequest, TokenResponse, key_length, proof_key
from wsf.wstrust.reading import read_request
from wsf.wstrust.versions import TRUST_VERSIONS, RequestKind, TrustVersion
from wsf.wstrust.writing import write_response
from wsf.xml.ids import WSU_ID
from wsf.xml.names import WSA, WSA_2004, Element, local_name
from wsf.xml.writing import serialize

_ACTION_HEADERS = WSA.tag("Action"), WSA_2004.tag("Action")
_ACTIONS = {action_of(version, kind) for version in TRUST_VERSIONS for kind in KINDS}


def is_for_desk(envelope: Envelope) -> bool:
    for tag in _ACTION_HEADERS:
        for header in envelope.headers_by_tag.get(tag, ()):
            if (header.text or "").strip() in _ACTIONS:
                return True
    return False


class Desk(Service):
    """It answers either version in kind, whichever one the policy names."""

    def __init__(self, service: Service, policies: dict[SecurityPolicy, ContextToken]) -> None:
        tokens = {each.scope: each for each in policies.values()}
        # The name is how a handler learns which bootstrap policy its request met.
        opening = {
            replace(each.bootstrap, name=f"{each.bootstrap.name}#{scope[:8]}"): scope
            for scope, each in tokens.items()
        }
        super().__init__(
            service.service_type,
            mechanisms=opening,
            profile=addressed(service.profile),
            processors=service.processors,
            allow=service.allow,
            roles=service.roles,
            mtom=service.mtom,
            fault_status=service.fault_status,
        )
        self.validators = service.validators
        self._scopes = {policy.name: scope for policy, scope in opening.items()}
        proofs = {scope: RenewalProof(self.service_type, scope) for scope in tokens}
        renewals = {
            x: Mechanism(x.name, x.channel, proofs[token.scope], policy=x)
            for policy, token in policies.items()
            if (x := renewing(policy, replace(token, derived=None))) is not None
        }
        cancellations = dict.fromkeys(x for each in policies.items() for x in cancelling(*each))
        self._offer("Issue", list(opening))
        self._offer("Renew", list(renewals.values()))
        self._offer("Cancel", list(cancellations))

    def _offer(self, kind: RequestKind, mechanisms: list[SecurityPolicy] | list[Mechanism]) -> None:
        for version in TRUST_VERSIONS.values() if mechanisms else ():
            self.action(
                action_of(version.name, kind),
                reply_action=action_of(version.name, kind, is_reply=True),
                element=version.namespace.tag("RequestSecurityToken"),
                mechanisms=mechanisms,
            )(partial(self._answer, version, kind))

    async def _answer(self, version: TrustVersion, kind: RequestKind, request: Request) -> Element:
        message = request._message
        asked = _read(message, version, kind)
        steps = {"Issue": self._issue, "Renew": self._renew, "Cancel": self._cancel}
        response = await steps[kind](message, asked, Contexts(message.provider, self.service_type))
        # In 1.3, WCF and CXF put all three answers in a collection.
        return write_response(replace(response, version=version, context=asked.context), "Issue")

    async def _issue(self, message: Incoming, asked: TokenRequest, held: Contexts) -> TokenResponse:
        secret, response = _new_key(asked)
        scope = self._scopes[message.mechanism or ""]
        context = await context_for(message, scope, secret, _latest_end(message, asked))
        version = TOKEN_TYPES.get(asked.token_type or "", asked.version.name)
        name = ContextName(version, f"urn:uuid:{uuid.uuid4()}")
        await held.add(name, context)
        return _naming(response, name, Lifetime(message.now, context.expires))

    async def _renew(self, message: Incoming, asked: TokenRequest, held: Contexts) -> TokenResponse:
        name = _own_target(message, asked)
        old = await live_context(message, self.service_type, name)
        proved = message.sender, message.identity.invoker or message.sender
        if proved != (old.sender, old.identity.invoker):
            raise faults.failed_authentication("the context to renew was opened by someone else")
        secret, response = _new_key(asked)
        context = replace(old, secret=secret, expires=_latest_end(message, asked))
        name = await held.renew(name, context)
        return _naming(response, name, Lifetime(message.now, context.expires))

    async def _cancel(
        self, message: Incoming, asked: TokenRequest, held: Contexts
    ) -> TokenResponse:
        await held.cancel(_own_target(message, asked))
        return TokenResponse(is_cancelled=True)


def _read(message: Incoming, version: TrustVersion, kind: RequestKind) -> TokenRequest:
    provider = message.provider
    decrypter = Decrypter(provider.decryption_keys, message.allow, provider.limits)
    try:
        asked = read_request(message.body[0], decrypter)
        key_length(asked.key_bits)
    except XmlError as error:
        raise _refusal(version, "InvalidRequest", str(error)) from error
    if asked.kind != kind:
        raise _refusal(version, "InvalidRequest", f"the action is {kind}, not {asked.kind}")
    for what in _unsupported(asked):
        raise _refusal(version, "InvalidRequest", f"a security context cannot have {what}")
    applies_to, ours = asked.applies_to, message.channel.addresses
    if applies_to not in (None, provider.id) and not any(
        is_same_address(applies_to or "", each) for each in ours
    ):
        raise _refusal(version, "InvalidScope", f"this service is not {quoted(applies_to)}")
    return asked


def _unsupported(asked: TokenRequest) -> Iterator[str]:
    if asked.token_type not in (None, *TOKEN_TYPES):
        yield f"the TokenType {quoted(asked.token_type)}"
    if asked.key_type not in (None, "symmetric"):
        yield f"a {asked.key_type} key"
    given = {"Claims": asked.claims, "UseKey": asked.use_key, "ActAs": asked.act_as}
    yield from (name for name, each in given.items() if each is not None)
    if asked.on_behalf_of is not None:
        yield "OnBehalfOf"
    for each in asked.others:
        is_as_we_do = each.get("Allow") in (None, "true") and each.get("OK") in (None, "false")
        if local_name(each) != "Renewing" or not is_as_we_do:
            yield f"this {quoted(local_name(each))}"


def _own_target(message: Incoming, asked: TokenRequest) -> ContextName:
    """The context whose key signed is the only one that a request can renew or cancel."""
    signing = name_in(message)
    try:
        target = None if asked.target is None else ContextName.read(asked.target)
    except XmlError as error:
        raise _refusal(asked.version, "InvalidRequest", str(error)) from error
    if signing is None or target is None:
        raise _refusal(asked.version, "InvalidRequest", f"it has no {asked.kind}Target")
    by_id = [f"#{each.get(WSU_ID)}" for each in message.tokens]
    if target.identifier not in (signing.identifier, *by_id):
        raise faults.failed_authentication(
            f"the {asked.kind}Target is not the context whose key signed the request"
        )
    return signing


def _new_key(asked: TokenRequest) -> tuple[bytes, TokenResponse]:
    length = key_length(asked.key_bits)
    ours, response = secrets.token_bytes(length), TokenResponse(key_bits=length * 8)
    if asked.entropy is None:
        return ours, replace(response, secret=ours)
    response = replace(response, entropy=ours, is_computed=True)
    return proof_key(asked, response) or ours, response


def _latest_end(message: Incoming, asked: TokenRequest) -> datetime:
    ours = message.now + timedelta(seconds=message.provider.limits.context_seconds)
    created, expires = asked.lifetime or Lifetime()
    is_postdated = created is not None and created > message.now + message.provider.clock_skew
    if is_postdated or (expires is not None and expires <= message.now):
        raise _refusal(asked.version, "InvalidTimeRange", "the Lifetime must include the present")
    return min(ours, expires or ours)


def _naming(response: TokenResponse, name: ContextName, lifetime: Lifetime) -> TokenResponse:
    token_id, kind = f"context-{secrets.token_hex(8)}", token_type(name.version)
    return replace(
        response,
        token_type=kind,
        token=Token.from_element(name.token(token_id)),
        attached_reference=serialize(reference_by_id(token_id, kind)),
        unattached_reference=serialize(name.reference()),
        lifetime=lifetime,
    )


def _refusal(version: TrustVersion, code: TrustCode, why: str) -> Fault:
    return trust_fault(version, code, f"the request for a security context is refused: {why}")
