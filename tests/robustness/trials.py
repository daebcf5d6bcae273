"""Sends mutants of valid messages, and compares what a handler sees with what was signed."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from lxml import etree

import wsf
from tests.support import circle, tokens, wire
from tests.support.rig import E, fault_in
from wsf import Channel, Client, Endpoint, FaultCode, Peer, Responder, SendOptions, Service, saml
from wsf.keys.issuing import new_key_pair
from wsf.policy import EphemeralKey, IssuedToken, PasswordToken
from wsf.stores import MemoryStore

_XSI = "http://www.w3.org/2001/XMLSchema-instance"
_TYPE = f"{{{_XSI}}}type"
_QUICK_KEY = new_key_pair("wsp", key=circle.ec_key())
# The first is mutated. The others give parts: a second from the same sender, and a third party's.
_CALLS = (("wsc", "alice"), ("wsc", "mallory"), ("other", "trudy"))


@dataclass(frozen=True)
class Setting:
    mechanism: str | wsf.SecurityPolicy
    profile: wsf.Profile = wsf.IDWSF_2_0
    encrypt: bool = False
    soap_version: str = "1.1"
    send: SendOptions = field(default_factory=SendOptions)
    encrypt_token: tuple[str, ...] = ()


class Seen(NamedTuple):
    sender: str | None
    identity: tuple
    content: tuple


class Trial:
    """One service, and valid requests for it."""

    def __init__(self, setting):
        self.setting, self.requests, self.signed, self.outcomes = setting, [], [], Counter()
        service = Service("urn:test", mechanisms=[setting.mechanism], profile=setting.profile)
        service.action(wire.ACTION, element="{urn:test}Echo")(self._handle)
        self._prepare(service)
        self._mechanism, self._seen = service.mechanisms[0], []
        provider = circle.wsp(key=_QUICK_KEY, decryption_keys=[circle.key("wsp")])
        provider.clock = circle.Clock()  # a deep search outlasts the freshness window
        self._responder = Responder(service, provider)

    def _prepare(self, service):
        """Give the service what it needs besides its handler."""

    async def _handle(self, request):
        self._seen.append(_seen_in(request))
        return E.EchoResponse()

    async def send(self, address, packet, peer):
        """As a transport, it keeps the valid requests."""
        self.requests.append(packet)
        return await self._respond(packet, self._caller)

    async def _respond(self, packet, sender="wsc"):
        peer = self._mechanism.peer
        certificate = circle.tls_key(sender).certificate if peer is Peer.CLIENT_TLS else None
        channel = Channel(
            tls=peer is not Peer.NULL, client_certificate=certificate, addresses=(wire.ADDRESS,)
        )
        return await self._responder.respond(packet, channel)

    async def _call(self, sender, invoker):
        setting, self._caller = self.setting, sender
        has_target = setting.profile is wsf.IDWSF_2_0
        endpoint = Endpoint(
            wire.ADDRESS,
            setting.mechanism,
            provider_id=circle.WSP,
            profile=setting.profile,
            soap_version=setting.soap_version,
            encrypt=setting.encrypt,
            **self._credentials(sender, invoker),
            target_identity=tokens.token(name=saml.NameID(f"{invoker}2")) if has_target else None,
        )
        body = etree.fromstring(
            f'<t:Echo xmlns:t="urn:test" xmlns:k="urn:test:kinds" xmlns:xsi="{_XSI}">'
            f'<to id="payee">{invoker}</to><t:sum xsi:type="k:Euro">1000</t:sum></t:Echo>'
        )
        keys = {"certs": _QUICK_KEY.certificate, "encryption_certs": circle.key("wsp").certificate}
        provider = circle.provider(sender, circle.partner("wsp", send=setting.send, **keys))
        await Client(provider, self).call(endpoint, wire.ACTION, body, headers=[E.Note(invoker)])
        seen = self._seen.pop()
        assert seen.sender == (provider.id if self._proves_sender() else None)
        assert seen.identity[0] == (invoker if endpoint.token or endpoint.username else None)
        assert seen.content[0] == (_shape(body),)
        self.signed.append(seen)

    def _proves_sender(self):
        return True

    def _credentials(self, sender, invoker):
        has_token = self._mechanism.proof.has_token
        return {"sign": True, "token": self._token(sender, invoker) if has_token else None}

    def _confirmation(self, sender):
        return {
            wsf.Possession.NONE: tokens.BEARER,
            wsf.Possession.SIGNATURE: tokens.held_by(circle.key(sender)),
            wsf.Possession.TLS_KEY: tokens.held_by(circle.tls_key(sender)),
        }[self._mechanism.proof.possession]

    def _token(self, sender, invoker):
        role = saml.AttributeStatement((saml.Attribute("role", (f"role of {invoker}",)),))
        assertion = tokens.assertion(
            self._confirmation(sender),
            name=saml.NameID(invoker),
            statements=(role,),
            version="1.1" if self._mechanism.urn.endswith(":SAML") else "2.0",
        )
        recipient, secrets = circle.key("wsp").certificate, self.setting.encrypt_token
        return saml.issue(assertion, circle.key("idp"), encrypt_for=recipient, encrypt=secrets)

    async def run(self, mutants):
        for call in _CALLS:
            await self._call(*call)
        original, *donors = self.requests
        for how, data in mutants(original.data, [each.data for each in donors]):
            story = f"{how}: {data}"
            self._responder.provider.store = MemoryStore()
            answer = await self._respond(replace(original, data=data))
            if self._seen:
                self.outcomes["accepted"] += 1
                assert answer.status == 200, f"a Server fault: {story}"
                await self._judge(self._seen.pop(), story)
            else:
                fault = fault_in(answer)
                self.outcomes[fault.name] += 1
                assert fault.code is not FaultCode.SERVER, f"a Server fault: {story}"

    async def _judge(self, seen, story):
        if self._mechanism.proof.possession is not wsf.Possession.SIGNATURE:
            # These mechanisms need no signature on the message; only the issuer's is certain.
            issued = [each.identity for each in self.signed]
            assert seen.identity in issued, f"the handler saw an identity not signed: {story}"
            return
        await self._judge_signed(seen, story)

    async def _judge_signed(self, seen, story):
        assert seen in self.signed, f"the handler saw what was not signed: {seen}; {story}"
        await self._respond(self.requests[self.signed.index(seen)])
        assert not self._seen, f"one signed message ran twice: {story}"


class PolicyTrial(Trial):
    """A token that signs is held by its sender, and any other is a bearer's or is vouched for."""

    def _prepare(self, service):
        self._asked = self.setting.mechanism.request

        @service.password_validator
        async def validate(presented):
            return presented.matches(f"word of {presented.name}")

    def _proves_sender(self):
        return any(not isinstance(each, EphemeralKey) for each in self._asked.signing_tokens)

    def _credentials(self, sender, invoker):
        if self._asked.role_of(PasswordToken):
            return {"username": wsf.UsernameToken(invoker, f"word of {invoker}")}
        return {"token": self._token(sender, invoker)} if self._asked.role_of(IssuedToken) else {}

    def _confirmation(self, sender):
        token = self._asked.role_of(IssuedToken).token
        if token in self._asked.signing_tokens:
            return tokens.held_by(circle.key(sender))
        return tokens.BEARER if token.bearer else tokens.VOUCHED

    async def _judge(self, seen, story):
        if self._asked.signed.body:
            await self._judge_signed(seen, story)
            return
        # Only TLS protects the content. The signature says who calls, and says it once.
        alike = [
            x for x, each in zip(self.requests, self.signed, strict=True) if each[:2] == seen[:2]
        ]
        assert alike, f"the handler saw a caller that was not signed for: {story}"
        for request in alike:
            await self._respond(request)
        assert len(self._seen) < len(alike), f"one signature was good twice: {story}"
        self._seen.clear()


def _seen_in(request):
    identity, target = request.identity, request.target_identity
    content = (
        tuple(map(_shape, request.elements)),
        frozenset(map(_shape, request.headers)),
        len(request.headers),
        (request.action, request.message_id, request.relates_to, request.invoker),
        target and target.invoker,
    )
    facts = identity.invoker, identity.issuer, dict(identity.attributes)
    return Seen(request.sender, facts, content)


def _shape(element):
    """All that a handler could read, by a route that shares nothing with canonicalization."""
    attributes = dict(element.attrib)
    if _TYPE in attributes:
        prefix, _, name = attributes[_TYPE].rpartition(":")
        attributes[_TYPE] = element.nsmap.get(prefix or None), name
    children = tuple((_shape(each), each.tail) for each in element)
    return element.tag, frozenset(attributes.items()), element.text, children
