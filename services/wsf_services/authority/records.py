"""What an authority has said lately. Each record is a SAML 2.0 assertion in the store."""

from datetime import timedelta

from wsf import Provider
from wsf.saml import Assertion, Conditions, NameID, Subject, read_assertion
from wsf.saml.saml2_writing import write_assertion
from wsf.saml.statements import Statement
from wsf.stores.store import store_key
from wsf.xml.parsing import reparse
from wsf.xml.writing import serialize

_ISSUED = "authority-assertions"
_LOGINS = "authority-logins"


class Records:
    def __init__(self, provider: Provider) -> None:
        self._provider = provider

    async def issue(
        self, audience: str, subject: Subject, *statements: Statement, lifetime: timedelta
    ) -> Assertion:
        """Until it expires, its audience and nobody else can have it again by its ID."""
        assertion = self._new(audience, subject, statements, lifetime)
        await self._keep(_ISSUED, self._key(audience, assertion.id), assertion, lifetime)
        return assertion

    async def issued(self, audience: str, assertion_id: str) -> Assertion | None:
        return await self._find(_ISSUED, self._key(audience, assertion_id))

    async def note_login(self, name: str, login: Statement, lifetime: timedelta) -> None:
        """It replaces the principal's last one."""
        await self.forget_login(name)
        record = self._new(self._provider.id, Subject(NameID(name)), (login,), lifetime)
        await self._keep(_LOGINS, self._key(name), record, lifetime)

    async def last_login(self, name: str) -> Assertion | None:
        return await self._find(_LOGINS, self._key(name))

    async def forget_login(self, name: str) -> None:
        await self._provider.store.take(_LOGINS, self._key(name))

    def _new(
        self,
        audience: str,
        subject: Subject,
        statements: tuple[Statement, ...],
        lifetime: timedelta,
    ) -> Assertion:
        now = self._provider.clock()
        return Assertion(
            issuer=self._provider.id,
            issued_at=now,
            subject=subject,
            conditions=Conditions.for_audience(audience, now=now, lifetime=lifetime),
            statements=statements,
        )

    async def _keep(self, space: str, key: str, assertion: Assertion, lifetime: timedelta) -> None:
        await self._provider.store.add(space, key, serialize(write_assertion(assertion)), lifetime)

    async def _find(self, space: str, key: str) -> Assertion | None:
        data = await self._provider.store.get(space, key)
        return None if data is None else read_assertion(reparse(data))

    def _key(self, *parts: str) -> str:
        return store_key(self._provider.id, *parts)
