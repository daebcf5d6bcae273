"""Finds the principal behind a token or identifier that we issued.

The ID of each of our assertions, and each transient identifier, is the principal's session
identifier sealed with our secret. So we can read our own tokens even when their subject is
encrypted for someone else, we store nothing for them, and no two of them look alike.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Protocol

from wsf import Provider, Request, StoreError
from wsf.saml import TRANSIENT, Assertion, Authentication, NameID, Subject
from wsf_services.directory import SESSIONS, Directory, Principal
from wsf_services.secret import Secret

LOGIN_ATTRIBUTE = "urn:wsf:login"
"""Marks the token that a principal gets for authenticating, as against those given to others."""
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
    token_expires: datetime | None = None


class Sessions:
    def __init__(
        self, provider: Provider, directory: Directory, secret: Secret, lifetime: timedelta
    ) -> None:
        self._provider = provider
        self._directory = directory
        self._secret = secret
        self.lifetime = lifetime
        self.listeners: list[LoginListener] = []

    async def begin(self, principal: Principal, authn_class: str) -> Session:
        identifier = await self._identifier(principal)
        for listener in self.listeners:
            await listener(principal.name, method=authn_class)
        return Session(
            principal=principal,
            identifier=identifier,
            authenticated_at=self._provider.clock(),
            authn_class=authn_class,
            is_login=True,
        )

    async def of(self, request: Request) -> Session | None:
        """None unless the request's token is ours, and its principal and session still exist."""
        assertion = request.identity.assertion
        return await self.in_assertion(assertion) if assertion else None

    async def in_assertion(self, assertion: Assertion) -> Session | None:
        """For an assertion whose signature has been verified."""
        if assertion.issuer != self._provider.id:
            return None
        sealed = assertion.id.removeprefix("_")
        if_transient = self._open(_TRANSIENT, sealed)
        identifier = if_transient or self._open(_LASTING, sealed)
        if identifier is not None:
            principal = await self._directory.principal_known_as(identifier, SESSIONS)
        elif assertion.name is not None and assertion.name.sp_name_qualifier:
            # Made with our key by other software, such as the one that we replace.
            principal = await self._principal_named(
                assertion.name, assertion.name.sp_name_qualifier
            )
        else:
            return None
        if principal is None:
            return None
        login = next(iter(assertion.statements_of(Authentication)), None)
        return Session(
            principal=principal,
            identifier=identifier or await self._identifier(principal),
            authenticated_at=login.instant if login and identifier else None,
            authn_class=(login.method or "") if login else "",
            is_login=bool(identifier)
            and any(each.name == LOGIN_ATTRIBUTE for each in assertion.attributes),
            is_transient=if_transient is not None,
            token_expires=assertion.conditions.not_on_or_after,
        )

    async def named(self, name: NameID, provider_id: str) -> Session | None:
        """The principal that `provider_id` knows by this name."""
        principal = await self._principal_named(name, provider_id)
        if principal is None:
            return None
        return Session(
            principal=principal,
            identifier=await self._identifier(principal),
            is_transient=name.format == TRANSIENT,
        )

    def assertion_id(self, session: Session, subject: Subject, until: datetime) -> str:
        is_transient = isinstance(subject.name, NameID) and subject.name.format == TRANSIENT
        return "_" + self._seal(_TRANSIENT if is_transient else _LASTING, session, until)

    def transient_identifier(self, session: Session, provider_id: str, until: datetime) -> str:
        return self._seal(f"name at {provider_id}", session, until)

    async def _principal_named(self, name: NameID, provider_id: str) -> Principal | None:
        if name.name_qualifier not in (None, self._provider.id) or provider_id == SESSIONS:
            return None
        if name.format != TRANSIENT:
            return await self._directory.principal_known_as(name.value, provider_id)
        identifier = self._open(f"name at {provider_id}", name.value)
        return (
            await self._directory.principal_known_as(identifier, SESSIONS) if identifier else None
        )

    async def _identifier(self, principal: Principal) -> str:
        identifier = await self._directory.identifier(principal.name, SESSIONS, create=True)
        if identifier is None:
            raise StoreError("the principal was removed during the request")
        return identifier

    def _seal(self, purpose: str, session: Session, until: datetime) -> str:
        seconds = int(until.timestamp()) + 1
        return self._secret.seal(purpose, seconds.to_bytes(5) + session.identifier.encode()).hex()

    def _open(self, purpose: str, text: str) -> str | None:
        try:
            data = self._secret.open(purpose, bytes.fromhex(text))
        except ValueError:
            return None
        is_current = data and int.from_bytes(data[:5]) > self._provider.clock().timestamp()
        return data[5:].decode() if data and is_current else None
