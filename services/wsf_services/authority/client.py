"""Asks an authority, in any dialect."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime

from anyio.lowlevel import checkpoint

import wsf
from wsf import Client, ConfigError, Endpoint, Partner, ReplyRefused, Token, XmlError
from wsf.saml import (
    Action,
    Assertion,
    AssertionRefused,
    Attribute,
    Authentication,
    AuthorizationDecision,
    Citations,
    Decision,
)
from wsf.toolkit import (
    DecryptionFailed,
    UntrustedKey,
    current_partner,
    new_id,
    offload_if_external,
    quoted,
)
from wsf_services.authority.checking import Checking
from wsf_services.authority.dialects import DIALECTS, DialectName
from wsf_services.authority.dialects.oasis import signed_message
from wsf_services.authority.messages import (
    AssertionRequest,
    AttributeQuery,
    AuthenticationQuery,
    AuthorizationQuery,
    Completeness,
    Heading,
    Query,
    QueryFailed,
    QueryStatus,
    SubjectLike,
    Who,
)
from wsf_services.policy import RIGHTS, Access, Decider, Policy, Ruling
from wsf_services.policy.access import all_of, attributes_in
from wsf_services.policy.actions import READ

_SOAP_ACTION = "http://www.oasis-open.org/committees/security"


@dataclass(frozen=True, slots=True, kw_only=True)
class Answer:
    """A SAML authority's verified answer to a query."""

    assertions: tuple[Assertion, ...]
    """The assertions. Each is the authority's, about the subject asked for, and valid now."""
    tokens: tuple[Token, ...] = field(repr=False)
    """The same assertions as they came, to hand on as evidence."""
    decision: Decision = Decision.INDETERMINATE
    """The decision, if this answers an authorization query."""

    @property
    def attributes(self) -> dict[str, tuple[str, ...]]:
        """The attributes in all the assertions, by name."""
        return attributes_in(self.assertions)

    @property
    def authentications(self) -> tuple[Authentication, ...]:
        """The logins that the assertions report."""
        return tuple(x for each in self.assertions for x in each.statements_of(Authentication))

    @property
    def until(self) -> datetime | None:
        """When the answer may no longer be used.

        It is in the past for an answer that is good once.
        """
        ends = (
            each.issued_at if each.conditions.uses_allowed else each.conditions.not_on_or_after
            for each in self.assertions
        )
        return min((each for each in ends if each is not None), default=None)


class AuthorityClient:
    """A client of a SAML authority, which sends queries and verifies the answers.

    Queries are signed, unless `client_tls` has our TLS key stand in for the signature.

    `audiences` are those that we belong to besides our own ID. A query raises `QueryFailed` for a
    status other than success, and whatever `Client.call` does.
    """

    def __init__(
        self,
        client: Client,
        address: str,
        *,
        provider_id: str,
        dialect: DialectName = "2.0",
        client_tls: bool = False,
        audiences: Iterable[str] = (),
    ) -> None:
        if dialect not in DIALECTS:
            raise ConfigError(f"dialect: choose from {', '.join(DIALECTS)}")
        self.provider_id = provider_id
        """The authority's provider ID."""
        self._client = client
        self._dialect = DIALECTS[dialect]
        self._audiences = (audiences,) if isinstance(audiences, str) else tuple(audiences)
        self._signature_position = None if client_tls else self._dialect.signature_position
        signing = wsf.TLS_X509 if self._signature_position is None else wsf.TLS_NULL
        mechanism = wsf.CLIENT_TLS_NULL if client_tls else signing
        self._endpoint = Endpoint(address, mechanism, provider_id=provider_id, profile=wsf.BARE)
        self._authority()

    async def authentications(self, subject: SubjectLike, *, method: str | None = None) -> Answer:
        """Ask when and how the subject logged in, optionally only by one `method`."""
        return await self._ask(AuthenticationQuery(Who.of(subject), (method,) if method else ()))

    async def attributes(
        self, subject: SubjectLike, *wanted: str | Attribute, completeness: Completeness = "Any"
    ) -> Answer:
        """Ask for the `wanted` attributes of the subject or, with none, for all that we may have.

        With the `completeness` "All", the answer is empty if one of them is withheld.
        """
        listed = tuple(Attribute(each) if isinstance(each, str) else each for each in wanted)
        return await self._ask(AttributeQuery(Who.of(subject), listed, completeness))

    async def authorization(
        self,
        subject: SubjectLike,
        resource: str,
        *actions: Action,
        evidence: Iterable[Token | str] = (),
        respond: Iterable[str] = (),
    ) -> Answer:
        """Ask whether the subject may do `actions` to `resource`. The action defaults to Read.

        `evidence` is assertions or their IDs. `respond` lists the parts that are wanted in the
        straw-man dialect; other dialects always send the whole answer.
        """
        offered = list(evidence)
        cited = Citations(
            ids=tuple(each for each in offered if isinstance(each, str)),
            assertions=tuple(each for each in offered if isinstance(each, Token)),
        )
        query = AuthorizationQuery(Who.of(subject), (resource,), actions or (READ,), cited)
        return await self._ask(query, tuple(respond))

    async def assertions(self, first_id: str, *more_ids: str) -> Answer:
        """Fetch assertions that the authority issued to us, by their IDs."""
        return await self._ask(AssertionRequest((first_id, *more_ids)))

    async def decide(self, access: Access) -> Ruling:
        """A `Decider` that leaves each decision to the authority."""
        answer = await self.authorization(_subject_of(access), access.resource, access.action)
        return Ruling(answer.decision, answer.until)

    def informing(self, policy: Policy) -> Decider:
        """A `Decider` that asks the authority for the rights that matter, and not for a decision.
        So the authority never learns the resource."""

        async def decide(access: Access) -> Ruling:
            rights, until = policy.rights_for(access.resource), None
            if rights:
                answer = await self.attributes(_subject_of(access), Attribute(RIGHTS, rights))
                held = {RIGHTS: answer.attributes.get(RIGHTS, ())}
                access, until = (
                    replace(access, attributes={**access.attributes, **held}),
                    answer.until,
                )
            return Ruling(await policy(access), until)

        return decide

    async def _ask(self, query: Query, respond: tuple[str, ...] = ()) -> Answer:
        provider, address = self._client.provider, self._endpoint.address
        asked = Heading(
            id=new_id(),
            issued_at=provider.clock(),
            issuer=provider.id,
            destination=address,
            respond=respond,
        )
        request = self._dialect.write_request(asked, query)
        if self._signature_position is not None:
            request = await offload_if_external(
                [provider.key],
                signed_message,
                request,
                self._signature_position,
                provider,
                self.provider_id,
            )
        reply = await self._client.call(self._endpoint, _SOAP_ACTION, request)
        checking = Checking(
            provider=provider,
            authority=self._authority(),
            dialect=self._dialect,
            audiences=self._audiences,
            now=provider.clock(),
        )
        try:
            received = checking.read(reply.body, asked)
            if received.status is not QueryStatus.SUCCESS:
                raise QueryFailed(received.status, f"{address} said {quoted(received.message)}")
            tokens, assertions = tuple(dict.fromkeys(received.tokens)), list[Assertion]()
            for token in tokens:
                if assertions:
                    await checkpoint()
                assertions.append(
                    await offload_if_external(
                        provider.decryption_keys, checking.assertion, token, reply.body, query
                    )
                )
        except (AssertionRefused, DecryptionFailed, UntrustedKey, XmlError) as error:
            raise ReplyRefused(f"the response from {address} is refused: {error}") from error
        answer = Answer(assertions=tuple(assertions), tokens=tokens)
        if not isinstance(query, AuthorizationQuery):
            return answer
        return replace(answer, decision=received.decision or _decision_on(query, answer.assertions))

    @property
    def is_trusted(self) -> bool:
        """Whether the authority is still a partner that may issue, with current metadata."""
        partner = current_partner(self._client.provider, self.provider_id)
        return partner is not None and partner.may_issue

    def _authority(self) -> Partner:
        partner = self._client.provider.trust.get(self.provider_id)
        if partner is None or not partner.may_issue:
            raise ConfigError(
                f"the authority {self.provider_id} must be a partner with `may_issue`"
            )
        return partner


def _subject_of(access: Access) -> SubjectLike:
    subject = access.name or access.certificate
    if subject is None:
        raise ConfigError("an authority can be asked only about a name or a certificate")
    return subject


def _decision_on(query: AuthorizationQuery, assertions: tuple[Assertion, ...]) -> Decision:
    """A statement counts only for the resource and the actions that it names."""
    statements = [x for each in assertions for x in each.statements_of(AuthorizationDecision)]
    return all_of(
        all_of(x.decision for x in statements if x.resource == resource and action in x.actions)
        for resource in query.resources
        for action in query.actions
    )
