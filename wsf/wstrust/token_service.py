"""The client of a security token service (STS)."""

import secrets
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field, replace
from datetime import datetime, timedelta
from typing import get_args

from wsf.errors import ConfigError, UnexpectedReply, XmlError, quoted
from wsf.keys.key_info import write_certificate
from wsf.message.endpoint import Endpoint
from wsf.message.mechanism import Possession, find_mechanism
from wsf.message.token_sources import Caller, Lease, TokenSource
from wsf.message.tokens import Token
from wsf.security.encryption import Decrypter
from wsf.trust.provider import Provider
from wsf.wstrust.messages import (
    DEFAULT_KEY_BITS,
    Lifetime,
    Status,
    TokenRequest,
    TokenResponse,
    key_length,
    proof_key,
)
from wsf.wstrust.parameters import write_claims
from wsf.wstrust.reading import read_response
from wsf.wstrust.templates import request_for
from wsf.wstrust.versions import TRUST_VERSIONS, KeyType, RequestKind, TrustVersionName
from wsf.wstrust.writing import write_request
from wsf.xml.names import Element, local_name
from wsf.xml.times import parse_time

UNSTATED_LIFETIME = timedelta(minutes=5)
_ENTROPY_BYTES = 32
_ONCE = ("{*}OneTimeUse", "{*}DoNotCacheCondition")


@dataclass(frozen=True)
class TokenService(TokenSource):
    """A security token service (STS), and what to ask of it.

    Give it as an endpoint's `token`, or call its methods. An option that is given overrides what
    the policy of the service being called asks for.
    """

    endpoint: Endpoint
    """The address of the STS, its policy, and our credentials there."""
    _: KW_ONLY
    version: TrustVersionName = "1.3"
    """The version of WS-Trust to speak."""
    applies_to: str | None = None
    """The relying party. By default, the address being called."""
    token_type: str | None = None
    """The kind of token to ask for."""
    key_type: KeyType | None = None
    """The kind of proof key to ask for."""
    key_bits: int | None = None
    """The size of a symmetric proof key."""
    lifetime: timedelta | None = None
    """How long the token is to last."""
    claims: Sequence[str] = ()
    """The URIs of the attributes that the token must have."""
    act_as: Token | None = None
    """The token of a user whom we want to act as."""
    on_behalf_of: Token | None = None
    """The token of a user for whom we ask."""
    parameters: Sequence[Element] = field(default=(), repr=False)
    """Further children of the request, such as Claims in another dialect."""

    def __post_init__(self) -> None:
        claims = (self.claims,) if isinstance(self.claims, str) else tuple(self.claims)
        object.__setattr__(self, "claims", claims)  # a list would make us unhashable
        object.__setattr__(self, "parameters", tuple(self.parameters))
        if self.version not in TRUST_VERSIONS:
            raise ConfigError(f"version: choose from {', '.join(TRUST_VERSIONS)}")
        if self.key_type not in (None, *get_args(KeyType)):
            raise ConfigError(f"key_type: choose from {', '.join(get_args(KeyType))}")

    async def issue(self, client: Caller) -> Lease:
        """Get a new token, which is yours to keep. The key type defaults to symmetric."""
        request = self._with_options(TokenRequest(version=TRUST_VERSIONS[self.version]), client)
        return await self._issue(client, request, Possession.SIGNATURE)

    async def renew(self, client: Caller, token: Token) -> Lease:
        """Get the same token with a later end.

        It keeps its proof key unless it is given a new one.
        """
        request = replace(
            self._about("Renew", token),
            token_type=self.token_type,
            applies_to=self.applies_to,
            lifetime=self._lifetime(client),
        )
        response = await self._ask(client, request)
        with self._reading():
            secret = proof_key(request, response) or token.secret
            return _lease(response, secret, client.provider.clock())

    async def validate(self, client: Caller, token: Token) -> Status:
        """Ask the STS whether a token is valid."""
        request = self._about("Validate", token)
        request = replace(request, token_type=request.version.uri("RSTR/Status"))
        status = (await self._ask(client, replace(request, applies_to=self.applies_to))).status
        with self._reading():
            if status is None:
                raise XmlError("it has no Status")
        return status

    async def cancel(self, client: Caller, token: Token) -> None:
        """Ask the STS to cancel a token."""
        response = await self._ask(client, self._about("Cancel", token))
        with self._reading():
            if not response.is_cancelled:
                raise XmlError("it does not say that the token is cancelled")

    async def obtain(self, client: Caller, endpoint: Endpoint, old: Lease | None) -> Lease:
        """Get a new token for `endpoint`. An old one is replaced, since few services can renew."""
        mechanism = find_mechanism(endpoint.mechanism)
        asked = request_for(mechanism, TRUST_VERSIONS[self.version])
        request = self._with_options(replace(asked, applies_to=endpoint.address), client)
        return await self._issue(client, request, mechanism.proof.possession)

    def cache_key(self, endpoint: Endpoint) -> Hashable:
        return self, endpoint.address, endpoint.mechanism

    def _with_options(self, asked: TokenRequest, client: Caller) -> TokenRequest:
        own = set(map(local_name, self.parameters))
        claims = write_claims(asked.version, self.claims) if self.claims else asked.claims
        return replace(
            asked,
            applies_to=self.applies_to or asked.applies_to,
            token_type=self.token_type or asked.token_type,
            key_type=self.key_type or asked.key_type or "symmetric",
            key_bits=self.key_bits or asked.key_bits,
            lifetime=self._lifetime(client),
            claims=None if "Claims" in own else claims,
            act_as=self.act_as.element if self.act_as else None,
            on_behalf_of=self.on_behalf_of.element if self.on_behalf_of else None,
            others=(*(x for x in asked.others if local_name(x) not in own), *self.parameters),
        )

    async def _issue(self, client: Caller, request: TokenRequest, possession: Possession) -> Lease:
        request = self._with_key(request, client, possession)
        response = await self._ask(client, request)
        with self._reading():
            _check_terms(request, response)
            secret = proof_key(request, response) if request.key_type == "symmetric" else None
            if secret is not None and len(secret) < key_length(request.key_bits):
                raise XmlError(f"its key has {len(secret) * 8} bits, not {request.key_bits}")
            return _lease(response, secret, client.provider.clock())

    def _with_key(self, request: TokenRequest, client: Caller, held: Possession) -> TokenRequest:
        if request.key_type == "bearer":
            return replace(request, key_bits=None)
        if request.key_type == "public":
            name = "tls_key" if held is Possession.TLS_KEY else "key"
            if (key := getattr(client.provider, name)) is None:
                raise ConfigError(
                    f"the token is to name our public key; give the provider a `{name}`"
                )
            return replace(request, use_key=write_certificate(key.certificate), key_bits=None)
        if not self._is_confidential():
            raise ConfigError(
                f"a symmetric key from {self.endpoint.address} could be read on its way; use an "
                "https address, or a policy that encrypts the request and the reply"
            )
        bits = request.key_bits or DEFAULT_KEY_BITS
        try:
            entropy = secrets.token_bytes(max(key_length(bits), _ENTROPY_BYTES))
        except XmlError as error:
            raise ConfigError(str(error)) from None
        return replace(request, key_bits=bits, entropy=entropy)

    def _is_confidential(self) -> bool:
        endpoint = self.endpoint
        policy = find_mechanism(endpoint.mechanism).policy
        is_encrypted = policy.request.encrypted.body and policy.reply.encrypted.body
        return bool(endpoint.is_https or endpoint.encrypt or is_encrypted)

    def _lifetime(self, client: Caller) -> Lifetime | None:
        now = client.provider.clock()
        return None if self.lifetime is None else Lifetime(now, now + self.lifetime)

    def _about(self, kind: RequestKind, token: Token) -> TokenRequest:
        return TokenRequest(version=TRUST_VERSIONS[self.version], kind=kind, target=token.element)

    async def _ask(self, client: Caller, request: TokenRequest) -> TokenResponse:
        action = request.version.action(request.kind)
        reply = await client.call(self.endpoint, action, write_request(request))
        with self._reading():
            return response_from(self.endpoint, reply.body, client.provider)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except XmlError as error:
            raise UnexpectedReply(
                f"the answer of the token service {self.endpoint.address} is refused: {error}"
            ) from None


def response_from(issuer: Endpoint, body: Element, provider: Provider) -> TokenResponse:
    """Decrypts with our keys, and with only the algorithms that this partner is allowed."""
    partner = provider.trust.get(issuer.provider_id)
    allow = partner.allow if partner else ()
    return read_response(body, Decrypter(provider.decryption_keys, allow, provider.limits))


def _check_terms(request: TokenRequest, response: TokenResponse) -> None:
    if response.key_type not in (None, request.key_type):
        raise XmlError(f"its token is {response.key_type}, and we asked for {request.key_type}")
    # AD FS ends a bare origin with a slash.
    asked, given = (each.applies_to and each.applies_to.rstrip("/") for each in (request, response))
    if asked and given and asked != given:
        raise XmlError(f"its token applies to {quoted(given)}, not to {asked}")


def _lease(response: TokenResponse, secret: bytes | None, now: datetime) -> Lease:
    """Only the relying party verifies a token. We may not even be able to read it."""
    if response.token is None:
        raise XmlError("it has no RequestedSecurityToken")
    ends = [response.lifetime.expires] if response.lifetime and response.lifetime.expires else []
    for conditions in response.token.element.iterchildren("{*}Conditions"):
        ends += map(parse_time, filter(None, [conditions.get("NotOnOrAfter")]))
        ends += (now for _ in conditions.iterchildren(*_ONCE))
    token = Token(response.token.xml, secret=secret, reference=response.attached_reference)
    return Lease(token, min(ends, default=now + UNSTATED_LIFETIME))
