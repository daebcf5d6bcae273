"""What a domain shows each realm of a principal or a session."""

from dataclasses import dataclass, replace

from wsf_services.authxml.entities import Principal, Profile, Session
from wsf_services.authxml.logins import Login
from wsf_services.authxml.party import Party
from wsf_services.directory import Directory

_ROLE = "role"


@dataclass(frozen=True, slots=True)
class Disclosure:
    party: Party
    directory: Directory

    async def session(self, realm: str, login: Login | None, alias: str) -> Session | None:
        if login is None:
            return None
        session = login.session
        if session.has_ended:
            return Session(alias, session.principal, status=session.status)
        principal = await self.principal(realm, session.principal)
        if principal is None:
            return None
        # Where the user has been in other realms is not this one's business.
        resource = session.touch_resource if login.touched_in == realm else None
        return replace(session, id=alias, principal=principal, touch_resource=resource)

    async def principal(self, realm: str, named: Principal) -> Principal | None:
        is_ours = named.domain == self.party.name
        found = await self.directory.principal(named.id) if is_ours else None
        if found is None:
            return None
        allowed = self.party.agreements[realm].attributes
        shown = {name: values for name, values in found.attributes.items() if name in allowed}
        roles = shown.pop(_ROLE, ())
        fields = tuple((name, value) for name, values in shown.items() for value in values)
        return Principal(named.id, named.domain, Profile(roles, fields))
