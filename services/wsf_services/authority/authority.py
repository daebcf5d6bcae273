"""An authentication authority, attribute authority and policy decision point in one."""

from collections.abc import Collection, Mapping
from datetime import timedelta

from aiohttp import web

from wsf import Certificate, ConfigError, Provider, Token
from wsf.saml import (
    Assertion,
    AttributeStatement,
    Authentication,
    Confirmation,
    Method,
    NameID,
    Subject,
)
from wsf.toolkit import current_partner, quoted, store_key
from wsf.toolkit.saml import Version
from wsf_bindings import mount
from wsf_services.authority.answering import Answering
from wsf_services.authority.binding import authority_service
from wsf_services.authority.dialects.oasis import signed_assertion, signing_key
from wsf_services.authority.evidence import Evidence
from wsf_services.authority.logins import audience_at, url_with_ticket
from wsf_services.authority.messages import Query, QueryFailed, QueryStatus
from wsf_services.authority.records import Records
from wsf_services.authority.release import Release, released
from wsf_services.authority.subjects import Subjects
from wsf_services.directory import Directory
from wsf_services.policy import Decider
from wsf_services.tickets import Locator, Ticket

_PASSWORD = "urn:oasis:names:tc:SAML:2.0:ac:classes:PasswordProtectedTransport"
_TICKET_LIFETIME = timedelta(minutes=2)
_PARTNERS = "authority-partners"
_FOR_GOOD = timedelta(days=365 * 100)


class Authority:
    """A SAML authority, which answers queries about users' logins, attributes and permissions.

    Answers the partners in `release`, and tells each only what its entry allows.

    With no `directory` it is a decision point alone, and takes subjects as requesters name them.
    `evidence_from` lists the other issuers whose assertions count as evidence. Answers hold for
    `answer_lifetime`; logins, and the assertions that they bring, for `session_lifetime`.
    """

    def __init__(
        self,
        provider: Provider,
        directory: Directory | None,
        *,
        release: Mapping[str, Release],
        decide: Decider | None = None,
        evidence_from: Collection[str] = (),
        answer_lifetime: timedelta = timedelta(minutes=5),
        session_lifetime: timedelta = timedelta(hours=1),
    ) -> None:
        signing_key(provider)
        self.provider = provider
        """The provider whose key signs the answers."""
        self.service = authority_service(self._answer)
        """The `Service` that takes the queries, for mounting it yourself."""
        self._directory = directory
        self._release = dict(release)
        self._partners = {each for each in release if provider.trust.get(each)}
        self._decide = decide
        self._records = Records(provider, directory, self._release)
        self._evidence = Evidence(provider, self._records, evidence_from)
        self._answer_lifetime = answer_lifetime
        self._session_lifetime = session_lifetime

    def mount(self, app: web.Application, path: str, *, address: str | None = None) -> None:
        """Take queries at `path` in an aiohttp application.

        `address` is as for `wsf_bindings.mount`.
        """
        mount(app, path, self.service, self.provider, address=address)

    async def record_login(self, name: str, *, method: str = _PASSWORD) -> None:
        """Note that you have authenticated `name`.

        Authentication queries report the latest login.
        """
        await self._log_in(name, method)

    async def record_logout(self, name: str) -> None:
        """Forget the user's login, so that authentication queries no longer report it."""
        await self._records.forget_login(name)

    def audience_at(self, target: str) -> str:
        """Return the partner that would get a ticket sent to this URL. Raises `TargetRefused`."""
        return audience_at(target, self.provider, self._release)[0]

    async def ticket_url(self, name: str, target: str, *, method: str = _PASSWORD) -> str:
        """Record a login, and return `target` with a ticket in it. Raises `TargetRefused`."""
        audience, keys = audience_at(target, self.provider, self._release)
        name_id, attributes = await self._as_known_to(audience, name)
        login = await self._log_in(name, method)
        # One statement, as draft 12 allows no more. The ticket itself tells of the login.
        assertion = await self._records.issue(
            audience,
            Subject(name_id),
            attributes or login,
            user_name=name,
            lifetime=self._session_lifetime,
        )
        ticket = Ticket(
            account=name_id.value,
            locator=Locator(keys.authority_ip, bytes.fromhex(assertion.id.removeprefix("_"))),
            expires=login.instant + _TICKET_LIFETIME,
        )
        return url_with_ticket(target, keys.seal(ticket, audience=audience))

    async def assertion_for(
        self,
        name: str,
        audience: str,
        *,
        holder: Certificate | None = None,
        method: str = _PASSWORD,
        version: Version = "2.0",
    ) -> Token:
        """Record a login, and return an assertion for the client to present to `audience`.

        With `holder` it is good only over TLS with that key; without, for whoever has it.
        """
        name_id, attributes = await self._as_known_to(audience, name)
        by_key = Confirmation(Method.HOLDER_OF_KEY, (holder,)) if holder else None
        assertion = await self._records.issue(
            audience,
            Subject(name_id, (by_key or Confirmation(Method.BEARER),)),
            await self._log_in(name, method),
            *([attributes] if attributes else []),
            user_name=name,
            lifetime=self._session_lifetime,
        )
        return signed_assertion(assertion, version, self.provider, audience)

    async def _log_in(self, name: str, method: str) -> Authentication:
        login = Authentication(self.provider.clock(), method)
        await self._records.note_login(name, login, self._session_lifetime)
        return login

    async def _as_known_to(
        self, audience: str, name: str
    ) -> tuple[NameID, AttributeStatement | None]:
        if self._directory is None or audience not in self._release:
            raise ConfigError(
                f"to vouch to {audience} takes a directory, and an entry in `release`"
            )
        if await self._ever_was_partner(audience) and not current_partner(self.provider, audience):
            raise ConfigError(f"{audience} is no longer a partner, or its metadata has run out")
        principal = await self._directory.principal(name)
        if principal is None:
            raise QueryFailed(QueryStatus.UNKNOWN_PRINCIPAL, f"the directory has no {quoted(name)}")
        attributes = released(principal, self._release[audience])
        name_id = await self._subjects(audience).name_for(principal)
        return name_id, AttributeStatement(attributes) if attributes else None

    async def _ever_was_partner(self, audience: str) -> bool:
        """An audience that never calls us need not be a partner. One that was must still be."""
        store, key = self.provider.store, store_key(self.provider.id, audience)
        if self.provider.trust.get(audience) is None and audience not in self._partners:
            return await store.get(_PARTNERS, key) is not None
        await store.add(_PARTNERS, key, b"", _FOR_GOOD)
        return True

    async def _answer(self, requester: str, query: Query) -> tuple[Assertion, ...]:
        if requester not in self._release:
            raise QueryFailed(QueryStatus.DENIED, "the requester has no entry in `release`")
        answering = Answering(
            provider=self.provider,
            requester=requester,
            release=self._release[requester],
            subjects=self._subjects(requester),
            records=self._records,
            evidence=self._evidence,
            decide=self._decide,
            lifetime=self._answer_lifetime,
        )
        return await answering.answer(query)

    def _subjects(self, requester: str) -> Subjects:
        release = self._release[requester]
        return Subjects(self.provider, self._directory, self._records, requester, release)
