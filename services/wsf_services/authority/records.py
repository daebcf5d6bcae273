"""What an authority has said lately. Each record is a SAML 2.0 assertion in the store.

A record also names its principal and her login mark, in two attributes that never leave the store.
It is given out again only while the directory still bears it out.
"""

from collections.abc import Mapping
from datetime import timedelta

from wsf import Element, Provider
from wsf.saml import Assertion, Conditions, NameID, Subject, read_assertion
from wsf.saml.saml2_writing import write_assertion
from wsf.toolkit import reparse, serialize, store_key
from wsf.toolkit.saml import Statement
from wsf_services.authority.release import Release, released
from wsf_services.directory import Directory, Principal
from wsf_services.directory.logins import login_mark, still_logged_in

_ISSUED = "authority-assertions"
_LOGINS = "authority-logins"


class Records:
    def __init__(
        self, provider: Provider, directory: Directory | None, release: Mapping[str, Release]
    ) -> None:
        self._provider = provider
        self._directory = directory
        self._release = release

    async def issue(
        self,
        audience: str,
        subject: Subject,
        *statements: Statement,
        user_name: str | None,
        lifetime: timedelta,
    ) -> Assertion:
        """Until it expires, its audience and nobody else can have it again by its ID."""
        assertion = self._new(audience, subject, statements, lifetime)
        record = await self._written(assertion, user_name)
        key = self._key(audience, assertion.id)
        await self._provider.store.add(_space_of(audience), key, record, lifetime)
        return assertion

    async def issued(self, audience: str, assertion_id: str) -> Assertion | None:
        store, key = self._provider.store, self._key(audience, assertion_id)
        # Earlier releases kept every audience's records in one space.
        record = await store.get(_space_of(audience), key) or await store.get(_ISSUED, key)
        return await self._if_still_true(record, audience)

    async def note_login(self, name: str, login: Statement, lifetime: timedelta) -> None:
        """It replaces the principal's last one."""
        await self.forget_login(name)
        assertion = self._new(self._provider.id, Subject(NameID(name)), (login,), lifetime)
        record = await self._written(assertion, name)
        await self._provider.store.add(_LOGINS, self._key(name), record, lifetime)

    async def last_login(self, name: str) -> Assertion | None:
        record = await self._provider.store.get(_LOGINS, self._key(name))
        return await self._if_still_true(record, self._provider.id)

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

    async def _written(self, assertion: Assertion, user_name: str | None) -> bytes:
        element = write_assertion(assertion)
        if self._directory is not None and user_name is not None:
            element.set("principal", user_name)
            if mark := await login_mark(self._directory, user_name):
                element.set("mark", mark)
        return serialize(element)

    async def _if_still_true(self, record: bytes | None, audience: str) -> Assertion | None:
        if record is None:
            return None
        element = reparse(record)
        assertion = read_assertion(element)
        if self._directory is None:
            return assertion
        principal = await _principal_of(element, assertion, self._directory, audience)
        if principal is None:
            return None
        shown = released(principal, self._release.get(audience, Release()))
        held = {(each.name, value) for each in shown for value in each.values}
        said = {(each.name, value) for each in assertion.attributes for value in each.values}
        return assertion if said <= held else None

    def _key(self, *parts: str) -> str:
        return store_key(self._provider.id, *parts)


def _space_of(audience: str) -> str:
    """A requester that fills its space stops no other."""
    return f"{_ISSUED}-{store_key(audience)}"


async def _principal_of(
    record: Element, assertion: Assertion, directory: Directory, audience: str
) -> Principal | None:
    if (user_name := record.get("principal")) is not None:
        return await still_logged_in(directory, user_name, record.get("mark"))
    # A record from an earlier release has only the name that its audience uses.
    name = assertion.name.value if assertion.name else ""
    return await directory.principal(name) or await directory.principal_known_as(name, audience)
