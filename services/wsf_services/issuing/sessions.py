"""Finds the principal behind a token or identifier that we issued.

The ID of each of our assertions, and each transient identifier, is the principal's session
identifier sealed with our secret. So we can read our own tokens even when their subject is
encrypted for someone else, we store nothing for them, and no two of them look alike.
"""

import logging
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Protocol, Self

from wsf import Provider, Request, StoreError
from wsf.saml import TRANSIENT, Assertion, Authentication, NameID, Subject
from wsf.saml.identities import is_from_wsf_identity_provider
from wsf.toolkit import KeyUse, current_partner, quoted
from wsf_services.directory import SESSIONS, Directory, Principal
from wsf_services.issuing.secret import Secret

_log = logging.getLogger("wsf")
LOGIN_ATTRIBUTE = "urn:wsf:login"
"""Marks the token that a principal gets for authenticating, as against those given to others."""
HOLDER_ATTRIBUTE = "urn:wsf:holder"
"""In a token for our own services: the partner that it was given to, or else `AGENT`."""
AGENT = "urn:wsf:agent"
"""Stands for the principal's own agent, which need not be a partner."""
# What an assertion's ID is sealed for. It tells us the kind of a name that we cannot decrypt.
_LASTING, _TRANSIENT = "assertion", "assertion with a transient name"


class LoginListener(Protocol):
    async def __call__(self, name: str, /, *, method: str) -> None:
        """`method` is the login's context class."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Session:
    principal: Principal
    identifier: str
    authenticated_at: datetime | None = None
    authn_class: str = ""
    is_login: bool = False
    """Whether the caller is the principal's own agent, and not a provider acting for it."""
    is_transient: bool = False
    """Whether it was found by a transient name, or by a token with one."""
    ends: datetime | None = None
    """When the token or name that it was found by runs out. Nothing made from it lasts longer."""
    holder: str | None = None
    """Whom that token was given to, if it says."""
    actor: str | None = None
    """The session identifier of another user who logged in as this one. It must last too."""

    def ending_by(self, moment: datetime | None) -> Self:
        return replace(self, ends=min(filter(None, (self.ends, moment)), default=None))


@dataclass(frozen=True, kw_only=True)
class Caller:
    """Who calls a service that you added to an identity provider, and for whom."""

    user: str
    """The user's name in the directory."""
    partner: str
    """The provider ID of the partner that calls for her."""


class Sessions:
    def __init__(
        self, provider: Provider, directory: Directory, secret: Secret, lifetime: timedelta
    ) -> None:
        self._provider = provider
        self._directory = directory
        self._secret = secret
        self.lifetime = lifetime
        self.listeners: list[LoginListener] = []

    async def of_principal(self, principal: Principal) -> Session | None:
        """None if the principal has just been removed."""
        identifier = await self._directory.identifier(principal.name, SESSIONS, create=True)
        return None if identifier is None else Session(principal=principal, identifier=identifier)

    async def begin(self, proved: Session | Principal, authn_class: str) -> Session:
        session = proved if isinstance(proved, Session) else await self.of_principal(proved)
        if session is None:
            raise StoreError("the principal was removed during the request")
        for listener in self.listeners:
            await listener(session.principal.name, method=authn_class)
        return replace(
            session,
            authenticated_at=self._provider.clock(),
            authn_class=authn_class,
            is_login=True,
            holder=AGENT,
        )

    async def of(self, request: Request) -> Session | None:
        """None unless the token is ours, and its principal, session and holder are still there."""
        assertion = request.identity.assertion
        session = await self.in_assertion(assertion) if assertion else None
        if session is None or session.holder == AGENT:
            return session
        # A token from an earlier release, or from the software that we replace, names no holder.
        holder = session.holder or request.sender
        if holder is None:
            _log.warning("a token that names no holder is good only with a partner's signature")
        elif not self.may_hold(holder):
            _log.warning("a token is refused, since its holder %s may not call us", quoted(holder))
        else:
            return replace(session, holder=holder)
        return None

    async def caller(self, request: Request) -> Caller | None:
        """None unless a current partner proves its key, and asks about the user of its own token.

        A token alone does not say who calls: the user's agent sees every bootstrap that it carries.
        """
        session = await self.of(request)
        if session is None or request.target_identity is not None:
            return None
        if (partner := request.sender) is None:
            _log.warning("the caller sent a token but proved no key; have it sign (`sign=True`)")
            return None
        if session.holder not in (AGENT, partner) or not self.may_hold(partner):
            return None
        return Caller(user=session.principal.name, partner=partner)

    async def in_assertion(self, assertion: Assertion) -> Session | None:
        """For an assertion whose signature has been verified."""
        if assertion.issuer != self._provider.id:
            return None
        sealed, ends = assertion.id.removeprefix("_"), assertion.conditions.not_on_or_after
        if_transient = await self._open(_TRANSIENT, sealed)
        session = if_transient or await self._open(_LASTING, sealed)
        if session is None:
            return await self._taken_over(assertion)
        login = next(iter(assertion.statements_of(Authentication)), None)
        if login and login.instant + self.lifetime <= self._provider.clock():
            return None
        marks = {each.name: each.values for each in assertion.attributes}
        holder = next((x for x in marks.get(HOLDER_ATTRIBUTE, ()) if isinstance(x, str)), None)
        return replace(
            session,
            authenticated_at=login.instant if login else None,
            authn_class=(login.method or "") if login else "",
            is_login=LOGIN_ATTRIBUTE in marks,
            is_transient=if_transient is not None,
            ends=ends,
            holder=AGENT if LOGIN_ATTRIBUTE in marks else holder,
        )

    async def named(self, name: NameID, provider_id: str) -> Session | None:
        """The principal that `provider_id` knows by this name."""
        if name.name_qualifier not in (None, self._provider.id) or provider_id == SESSIONS:
            return None
        if name.format == TRANSIENT:
            session = await self._open(f"name at {provider_id}", name.value)
            return session and replace(session, is_transient=True)
        principal = await self._directory.principal_known_as(name.value, provider_id)
        return await self.of_principal(principal) if principal else None

    def assertion_id(self, session: Session, subject: Subject, until: datetime) -> str:
        is_transient = isinstance(subject.name, NameID) and subject.name.format == TRANSIENT
        return "_" + self._seal(_TRANSIENT if is_transient else _LASTING, session, until)

    def transient_identifier(self, session: Session, provider_id: str, until: datetime) -> str:
        return self._seal(f"name at {provider_id}", session, until)

    async def _taken_over(self, assertion: Assertion) -> Session | None:
        """A token made under our provider ID by other software, such as the one that we replace."""
        name = assertion.name
        # One of our own is over once its ID opens no session, whatever name it has.
        if name is None or not name.sp_name_qualifier or is_from_wsf_identity_provider(assertion):
            return None
        # Our SAML authority repeats the subject of a query, with any qualifier that it was given.
        audiences = assertion.conditions.audience_restrictions
        if not all(name.sp_name_qualifier in each for each in audiences):
            return None
        session = await self.named(name, name.sp_name_qualifier)
        return session and session.ending_by(assertion.conditions.not_on_or_after)

    def may_hold(self, provider_id: str) -> bool:
        """A bearer token needs no key, but must not get in a partner whose keys would not."""
        partner, now = current_partner(self._provider, provider_id), self._provider.clock()
        if partner is None or not partner.may_send:
            return False
        pinned = [each for use in KeyUse for each in partner.pinned(use)]
        is_pinned = pinned and not any(partner.subjects(use) for use in KeyUse)
        return not is_pinned or any(partner.is_current(each, now) for each in pinned)

    def _seal(self, purpose: str, session: Session, until: datetime) -> str:
        seconds = int(until.timestamp()) + 1
        identifiers = "\0".join(filter(None, (session.identifier, session.actor)))
        return self._secret.seal(purpose, seconds.to_bytes(5) + identifiers.encode()).hex()

    async def _open(self, purpose: str, text: str) -> Session | None:
        try:
            data = self._secret.open(purpose, bytes.fromhex(text))
        except ValueError:
            return None
        if not data or (seconds := int.from_bytes(data[:5])) <= self._provider.clock().timestamp():
            return None
        identifier, _, actor = data[5:].decode().partition("\0")
        principal = await self._directory.principal_known_as(identifier, SESSIONS)
        if principal is None or (
            actor and await self._directory.principal_known_as(actor, SESSIONS) is None
        ):
            return None
        ends = datetime.fromtimestamp(seconds - 1, UTC)
        return Session(principal=principal, identifier=identifier, actor=actor or None, ends=ends)
