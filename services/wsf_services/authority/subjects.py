"""Between the names that a requester uses and the principals of the directory."""

from dataclasses import dataclass, replace
from urllib.parse import urlsplit

from wsf import Certificate, Provider
from wsf.keys.certificates import key_id
from wsf.saml import PERSISTENT, Confirmation, Method, NameID, Sealed, Subject
from wsf.toolkit import quoted
from wsf_services.authority.messages import QueryFailed, QueryStatus, Who
from wsf_services.authority.records import Records
from wsf_services.authority.release import Release
from wsf_services.directory import Directory, Principal
from wsf_services.tickets import TicketRefused

_MOST_MEANS = 8


@dataclass(frozen=True, slots=True)
class Found:
    subject: Subject
    """As the query gave it, with a name added if it had none."""
    principal: Principal | None
    """None where there is no directory."""

    @property
    def name(self) -> str | None:
        """The user name or, where there is no directory, the name in the query."""
        if self.principal is not None:
            return self.principal.name
        return self.subject.name.value if isinstance(self.subject.name, NameID) else None

    @property
    def certificate(self) -> Certificate | None:
        keys = (key for each in self.subject.confirmations for key in each.keys)
        return next((key for key in keys if isinstance(key, Certificate)), None)


class Subjects:
    """As one requester sees them."""

    def __init__(
        self,
        provider: Provider,
        directory: Directory | None,
        records: Records,
        requester: str,
        release: Release,
    ) -> None:
        self._provider = provider
        self._directory = directory
        self._records = records
        self._requester = requester
        self._release = release

    async def find(self, who: Who) -> Found:
        """Raises `QueryFailed` unless every means in the query names one and the same subject."""
        confirmations = who.subject.confirmations
        if len(who.assertion_ids) + sum(len(x.keys) or 1 for x in confirmations) > _MOST_MEANS:
            raise QueryFailed(QueryStatus.BAD_REQUEST, f"the subject has over {_MOST_MEANS} parts")
        names, keys = await self._names_in(who), _keys_in(confirmations)
        if not names and not keys:
            raise QueryFailed(QueryStatus.BAD_REQUEST, "the subject has no name and no key")
        if self._directory is None:
            if len({each.value for each in names}) + len(set(keys)) > 1:
                raise _unknown("with no directory, a subject can be named in one way only")
            return Found(replace(who.subject, name=next(iter(names), None)), None)
        found = [await self._named(self._directory, each) for each in names]
        found += [await self._directory.principal_with_key(each) for each in keys]
        if found[0] is None or any(each is None or each.name != found[0].name for each in found):
            raise _unknown("no one principal has the subject's names and keys")
        name = names[0] if names else await self.name_for(found[0])
        return Found(replace(who.subject, name=name), found[0])

    async def name_for(self, principal: Principal) -> NameID:
        if self._release.user_names or self._directory is None:
            return NameID(principal.name)
        pseudonym = await self._directory.identifier(principal.name, self._requester, create=True)
        if pseudonym is None:
            raise _unknown("the principal has just been removed")
        return NameID(pseudonym, PERSISTENT)

    async def _names_in(self, who: Who) -> list[NameID]:
        if isinstance(who.subject.name, Sealed):
            raise QueryFailed(QueryStatus.UNSUPPORTED, "the subject's name is encrypted")
        names = [who.subject.name] if who.subject.name else []
        if who.ticket is not None:
            names.append(self._name_on_ticket(who.ticket))
        for assertion_id in who.assertion_ids:
            assertion = await self._records.issued(self._requester, assertion_id)
            if assertion is None or assertion.name is None:
                raise _unknown(f"the requester has no assertion {quoted(assertion_id)} from us")
            names.append(assertion.name)
        return names

    def _name_on_ticket(self, text: str) -> NameID:
        keys = self._release.tickets
        if keys is None:
            raise _unknown("the subject is a ticket, and the requester's release has no `tickets`")
        try:
            ticket = keys.open(text, audience=self._requester, now=self._provider.clock())
        except TicketRefused as error:
            raise _unknown(str(error)) from error
        if ticket.account is None:
            raise _unknown("the ticket has no authenticated account")
        return NameID(ticket.account)

    async def _named(self, directory: Directory, name: NameID) -> Principal | None:
        own = self._provider.id
        if name.name_qualifier not in (None, "", own, urlsplit(own).hostname):
            raise _unknown(f"the name is from the domain {quoted(name.name_qualifier)}")
        principal = await directory.principal_known_as(name.value, self._requester)
        if principal is None and self._release.user_names:
            return await directory.principal(name.value)
        return principal


def _keys_in(confirmations: tuple[Confirmation, ...]) -> list[bytes]:
    if any(each.method is Method.HOLDER_OF_KEY and not each.keys for each in confirmations):
        raise QueryFailed(
            QueryStatus.BAD_REQUEST, "a holder-of-key confirmation gives no key in full"
        )
    keys = (key for each in confirmations for key in each.keys)
    return [key.key_id if isinstance(key, Certificate) else key_id(key) for key in keys]


def _unknown(cause: str) -> QueryFailed:
    return QueryFailed(QueryStatus.UNKNOWN_PRINCIPAL, cause)
