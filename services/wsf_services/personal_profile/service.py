"""The profile as one more service of an identity provider."""

from typing import Protocol

import wsf
from wsf import Request
from wsf.toolkit import is_https
from wsf_services.directory import EndpointContext, ServiceContext, ServiceEntry, Share
from wsf_services.dst import DataService, Grant, Storage, Wanted
from wsf_services.identity_provider import IdentityProvider
from wsf_services.personal_profile.schema import PP, PROFILE

_NAME = "profile"
_OVER_TLS = (wsf.TLS_SAMLV2, wsf.TLS_BEARER)
_WITHOUT_TLS = (wsf.NULL_SAMLV2, wsf.NULL_BEARER)


class ProfileStorage(Storage, Protocol):
    """A `Storage` for Personal Profiles, which also knows what is released to each partner.

    Its owners are user names. `SqlDirectory.profiles` is one.
    """

    async def share(self, name: str, provider_id: str) -> Share | None:
        """Return what of this user's profile is released to that partner, or None."""
        ...


def add_personal_profile(idp: IdentityProvider, storage: ProfileStorage) -> ServiceEntry:
    """Add the Personal Profile service to an identity provider, and return its discovery entry.

    Call it before `idp.mount`. Save the entry that it returns, so that discovery finds it.

    The entry's ID is the service type, so saving it again replaces it.
    """

    async def rule(request: Request, _wanted: Wanted) -> Grant | None:
        caller = await idp.caller(request)
        share = await storage.share(caller.user, caller.partner) if caller else None
        if caller is None or share is None:
            return None
        return Grant(caller.user, read=share.read, write=share.write)

    address = f"{idp.url}/{_NAME}"
    urns = _OVER_TLS if is_https(address) else _WITHOUT_TLS
    idp.services[_NAME] = DataService(PROFILE, storage, rule, mechanisms=urns)
    idp.addresses[_NAME] = address
    context = ServiceContext((PP.uri,), (EndpointContext((address,), urns),))
    return ServiceEntry(idp.provider.id, (context,), abstract="Personal Profile", id=PP.uri)
