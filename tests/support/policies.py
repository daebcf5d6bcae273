"""Seeded policies that combine every feature of `SecurityPolicy`, and two ends that use one."""

import random
from dataclasses import replace

from lxml import etree

from tests.support import circle, tokens, wire
from tests.support.rig import E, Rig
from wsf import PLAIN, Peer, Processor, SecurityPolicy, UsernameToken
from wsf.policy import (
    Algorithms,
    EphemeralKey,
    IssuedToken,
    Parts,
    PasswordToken,
    Protection,
    Supporting,
    When,
    X509Token,
    XPath,
)

TICKET = "{urn:test}Ticket"
SECRET = XPath("//t:secret", {"t": "urn:test"})
NOTE = XPath("//t:note", {"t": "urn:test"})
WSA = "{http://www.w3.org/2005/08/addressing}*"
ALICE = UsernameToken("alice", "sesame")
SUITES = [
    Algorithms(),
    Algorithms(pss=True, cipher="aes128-gcm", key_transport="rsa-oaep-11"),
    Algorithms(digest="sha1", cipher="aes128-cbc"),
    Algorithms(signature_digest="sha1", cipher="aes256-cbc"),
    Algorithms(digest="sha1", cipher="tripledes-cbc", key_transport="rsa-1.5"),
]
REFERENCES = ["token", "issuer-serial", "key-identifier", "thumbprint"]


def both(channel=Peer.NULL, **request):
    """A policy whose reply mirrors its request, without the supporting tokens."""
    confirms = request.pop("confirms_signatures", False)
    request = Protection(**({"timestamp": When.ALWAYS} | request))
    signer = X509Token() if isinstance(request.signer, IssuedToken) else request.signer
    reply = replace(request, tokens=(), signer=signer, confirms_signatures=confirms)
    return SecurityPolicy(channel=channel, request=request, reply=reply, fault=reply)


def generated(seed):
    chance = random.Random(seed)

    def maybe(odds=0.5):
        return chance.random() < odds

    binding = chance.choice(
        ["transport", "asymmetric", "asymmetric", "held", "symmetric", "symmetric"]
    )
    in_message = binding != "transport"
    roles = []
    if binding != "held":
        token = chance.choice(
            [
                None,
                PasswordToken("text"),
                PasswordToken("digest"),
                IssuedToken(bearer=True),
                IssuedToken(),
            ]
        )
        if token is not None:
            flags = {"signed": in_message and maybe(), "encrypted": in_message and maybe()}
            roles.append(Supporting(token, endorsing=token == IssuedToken(), **flags))
    if maybe(0.4):
        certificate = X509Token(chance.choice(REFERENCES), path=maybe(0.3))
        parts = Parts(headers=(WSA,)) if maybe() else Parts()
        roles.append(
            Supporting(certificate, endorsing=True, signed=in_message and maybe(), parts=parts)
        )
    common = {
        "tokens": roles,
        "algorithms": chance.choice(SUITES),
        "layout": chance.choice(["strict", "lax", "timestamp-first", "timestamp-last"]),
        "confirms_signatures": maybe(),
    }
    if not in_message:
        return both(Peer.TLS, **common)
    key = EphemeralKey(chance.choice(REFERENCES), derived=chance.choice([None, "2005/02", "1.3"]))
    signer = {"symmetric": key, "held": IssuedToken()}.get(
        binding, X509Token(chance.choice(REFERENCES))
    )
    return both(
        signer=signer,
        recipient=key if binding == "symmetric" else X509Token(chance.choice(REFERENCES)),
        signed=Parts(
            body=True,
            headers=chance.choice(["all", (WSA, TICKET), (TICKET,)]),
            elements=(NOTE,) if maybe(0.3) else (),
        ),
        encrypted=Parts(
            body=maybe(),
            headers=(TICKET,) if maybe(0.3) else (),
            elements=(SECRET,) if maybe(0.3) else (),
            contents=(NOTE,) if maybe(0.3) else (),
        ),
        protects_tokens=maybe(),
        encrypts_signatures=maybe(0.4),
        encrypt_before_signing=maybe(),
        **common,
    )


def payload():
    return E.Echo(E.note("a < b\r\n", E.b("c")), " and ", E.secret("plans"))


class Tickets(Processor):
    understands = (TICKET,)

    async def outbound(self, message):
        message.headers.append(E.Ticket("t-1"))


class PolicyRig(Rig):
    """A service that accepts `policy`, and a caller with every credential that one may ask for."""

    def __init__(self, caplog, *policies, **options):
        options = {"profile": PLAIN, "processors": [Tickets()]} | options
        super().__init__(caplog, policies, **options)

        @self.service.password_validator
        async def validate(presented):
            is_name_alone = presented.text is None and presented.digest is None
            return presented.name == ALICE.name and (
                is_name_alone or presented.matches(ALICE.password)
            )

    async def _echo(self, request):
        self.requests.append(request)
        return etree.fromstring(etree.tostring(request.body))

    def endpoint_for(self, policy, **options):
        role = policy.request.role_of(IssuedToken)
        if role is not None:
            confirmation = tokens.BEARER if role.token.bearer else tokens.held_by()
            options.setdefault("token", tokens.token(confirmation))
        if policy.request.role_of(PasswordToken):
            options.setdefault("username", ALICE)
        return self.endpoint(mechanism=policy, **options)

    async def call(self, policy, provider=None, **options):
        client = self.client(provider, processors=[Tickets()])
        return await client.call(self.endpoint_for(policy, **options), wire.ACTION, payload())

    async def sealed(self, policy, provider=None, **options):
        """The bytes of a request under `policy`, which is not sent."""
        from wsf.client.attempts import Call, new_request, seal_request
        from wsf.pipeline.steps import Pipeline

        endpoint = self.endpoint_for(policy, **options)
        request = new_request(Call(wire.ACTION, [payload()]), endpoint, provider or circle.wsc())
        return (await seal_request(request, Pipeline(endpoint.profile, [Tickets()]))).data
