"""Answers one query from an authenticated requester, in no dialect."""

from dataclasses import dataclass, replace
from datetime import timedelta

from anyio.lowlevel import checkpoint

from wsf import Provider
from wsf.saml import (
    Assertion,
    AttributeStatement,
    Authentication,
    AuthorizationDecision,
    Citations,
    Decision,
)
from wsf.toolkit import text_size
from wsf.toolkit.saml import Statement
from wsf_services.authority.evidence import Evidence
from wsf_services.authority.messages import (
    AssertionRequest,
    AttributeQuery,
    AuthenticationQuery,
    AuthorizationQuery,
    Query,
    QueryFailed,
    QueryStatus,
    Who,
)
from wsf_services.authority.records import Records
from wsf_services.authority.release import Release, released
from wsf_services.authority.subjects import Found, Subjects
from wsf_services.policy import RIGHTS, Access, Decider, Ruling
from wsf_services.policy.access import Attributes, all_of, attributes_in, ruling_on
from wsf_services.policy.actions import is_reading
from wsf_services.policy.resources import AmbiguousResource, normalize

_MOST_ITEMS = 64
_MOST_ATTRIBUTES = 256
_MOST_REPEATED_CHARACTERS = 16 * 1024
# An assertion that has expired on arrival would be taken for a broken answer.
_SHORTEST_LIFETIME = timedelta(seconds=1)


@dataclass(frozen=True, slots=True, kw_only=True)
class Answering:
    provider: Provider
    requester: str
    release: Release
    subjects: Subjects
    records: Records
    evidence: Evidence
    decide: Decider | None
    lifetime: timedelta

    async def answer(self, query: Query) -> tuple[Assertion, ...]:
        """Raises `QueryFailed`."""
        match query:
            case AssertionRequest(ids):
                ids = tuple(dict.fromkeys(ids))
                _check_size(len(ids))
                found = [await self.records.issued(self.requester, each) for each in ids]
                return tuple(each for each in found if each is not None)
            case AuthenticationQuery():
                return await self._authentication(query)
            case AttributeQuery():
                return await self._attributes(query)
            case AuthorizationQuery():
                return await self._authorization(query)

    async def _authentication(self, query: AuthenticationQuery) -> tuple[Assertion, ...]:
        if not self.release.authentications:
            raise QueryFailed(
                QueryStatus.DENIED, "the requester's release has no `authentications`"
            )
        _check_size(len(query.methods))
        found = await self._find(query.who)
        record = await self.records.last_login(found.principal.name) if found.principal else None
        logins = [
            login
            for login in (record.statements_of(Authentication) if record else ())
            if login.method in (query.methods or (login.method,)) and query.session_index is None
        ]
        return await self._say(found, *logins)

    async def _attributes(self, query: AttributeQuery) -> tuple[Assertion, ...]:
        wanted = tuple(dict.fromkeys(query.wanted))
        _check_size(len(wanted), _MOST_ATTRIBUTES)
        found = await self._find(query.who, *(each.format for each in wanted))
        is_whole = all(each.name in self.release.attributes for each in wanted)
        if found.principal is None or (query.completeness == "All" and not is_whole):
            return ()
        attributes = released(found.principal, self.release, wanted)
        return await self._say(found, AttributeStatement(attributes)) if attributes else ()

    async def _authorization(self, query: AuthorizationQuery) -> tuple[Assertion, ...]:
        if not self.release.decisions and RIGHTS not in self.release.attributes:
            raise QueryFailed(QueryStatus.DENIED, "the requester's release has no `decisions`")
        resources, actions = dict.fromkeys(query.resources), dict.fromkeys(query.actions)
        query = replace(query, resources=tuple(resources), actions=tuple(actions))
        _check_size(len(resources) * len(actions))
        found = await self._find(query.who, query.resources, query.actions)
        evidence = await self.evidence.accept(query.evidence, self.requester, found.subject)
        cited = Citations(ids=tuple(each.id for each in evidence))
        # A decision outlives neither its evidence nor the rulings that it rests on.
        statements, ends = [], [each.conditions.not_on_or_after for each in evidence]
        offered = attributes_in(evidence)
        for resource in query.resources:
            rulings = await self._rulings(resource, query, found, offered)
            decision = all_of(each.decision for each in rulings)
            statements.append(AuthorizationDecision(resource, decision, query.actions, cited))
            ends += [each.until for each in rulings]
        lifetime = min([self.lifetime, *(end - self.provider.clock() for end in ends if end)])
        return await self._say(found, *statements, lifetime=max(lifetime, _SHORTEST_LIFETIME))

    async def _rulings(
        self, resource: str, query: AuthorizationQuery, found: Found, offered: Attributes
    ) -> list[Ruling]:
        try:
            normal = normalize(resource)
        except AmbiguousResource:
            return []
        own = found.principal.attributes if found.principal else {}
        attributes = {x: (*own.get(x, ()), *offered.get(x, ())) for x in (*own, *offered)}
        is_right = RIGHTS in self.release.attributes and resource in own.get(RIGHTS, ())
        rulings = []
        for action in query.actions:
            await checkpoint()
            ruling = Ruling(Decision.INDETERMINATE)
            if self.decide is not None and self.release.decisions:
                access = Access(
                    resource=normal,
                    action=action,
                    name=found.name,
                    certificate=found.certificate,
                    attributes=attributes,
                    requester=self.requester,
                )
                ruling = await ruling_on(access, self.decide)
            if ruling.decision is Decision.INDETERMINATE and is_right and is_reading(action):
                ruling = Ruling(Decision.PERMIT)
            rulings.append(ruling)
        return rulings

    async def _find(self, who: Who, *repeated: object) -> Found:
        """The answer repeats the subject, and `repeated`, and is kept in the store."""
        if text_size((who.subject, *repeated)) > _MOST_REPEATED_CHARACTERS:
            cause = f"its names and resources have over {_MOST_REPEATED_CHARACTERS} characters"
            raise QueryFailed(QueryStatus.BAD_REQUEST, cause)
        return await self.subjects.find(who)

    async def _say(
        self, found: Found, *statements: Statement, lifetime: timedelta | None = None
    ) -> tuple[Assertion, ...]:
        if not statements:
            return ()
        said = await self.records.issue(
            self.requester,
            found.subject,
            *statements,
            user_name=found.name,
            lifetime=lifetime or self.lifetime,
        )
        return (said,)


def _check_size(count: int, most: int = _MOST_ITEMS) -> None:
    if count > most:
        raise QueryFailed(QueryStatus.BAD_REQUEST, f"the query asks over {most} things at once")
