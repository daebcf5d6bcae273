"""The authority of a realm: it lets in the principals of the domains that it trusts."""

from collections.abc import Awaitable, Callable, Iterable, Mapping
from dataclasses import replace
from datetime import timedelta

from wsf import Provider, ReplyRefused
from wsf.toolkit import quoted
from wsf_services.authxml import messages
from wsf_services.authxml.agreement import Agreement
from wsf_services.authxml.authority import Authority
from wsf_services.authxml.entities import Extension, Principal, Session, Status
from wsf_services.authxml.messages import AccessRequest, Message, Unacceptable
from wsf_services.authxml.party import ExtensionHandlers, Party
from wsf_services.authxml.receiving import Handlers
from wsf_services.authxml.visits import Visit, Visits
from wsf_services.authxml.writing import as_text, is_name

_TOUCHES = "authxml-touches"


class RealmAuthority(Authority):
    """The AuthXML authority of a realm, a site that lets in users who logged in elsewhere.

    Takes sessions from `domains`, by push and by pull.

    `decide` rules on each push with True, False, or None for indeterminate; without it, we only
    pull. The access token is `token_prefix`, such as a URL, and then what `redeem` takes. A visit
    lasts until its session ends, or for `visit_lifetime`. `extensions` has a handler for each type
    that we understand. A domain has `timeout` seconds to answer.
    """

    def __init__(
        self,
        provider: Provider,
        name: str,
        *,
        domains: Mapping[str, Agreement],
        decide: Callable[[AccessRequest], Awaitable[bool | None]] | None = None,
        token_prefix: str = "",
        extensions: ExtensionHandlers | None = None,
        visit_lifetime: timedelta = timedelta(hours=8),
        touch_interval: timedelta = timedelta(minutes=1),
        timeout: float = 10,
    ) -> None:
        party = Party(provider, name, dict(domains), dict(extensions or {}), is_realm=True)
        handlers: Handlers = {
            AccessRequest: self._on_access_request,
            messages.SessionNotification: self._on_notification,
        }
        super().__init__(party, handlers, timeout)
        self._decide = decide
        self._token_prefix = token_prefix
        self._touch_interval = touch_interval
        self._visits = Visits(party, visit_lifetime)

    async def redeem(self, token: str) -> Visit | None:
        """Begin the visit that a push prepared. A token is good once, for two minutes."""
        return await self._visits.redeem(token)

    async def pull(
        self, domain: str, principal_id: str, session_id: str, extensions: Iterable[Extension] = ()
    ) -> Visit | None:
        """Begin a visit, if the domain says that this session is active. Raises a `CallError`."""
        if not (self._party.trusts(domain) and is_name(principal_id) and is_name(session_id)):
            return None
        request = messages.SessionRequest(
            heading=self._party.heading_to(domain),
            session=Session(session_id, Principal(principal_id, domain)),
            extensions=tuple(extensions),
        )
        response = await self._sender.ask(request, messages.SessionResponse)
        if not response.success or response.session is None:
            return None
        if response.session.has_ended:
            await self._visits.end(response.session)
        try:
            return await self._visits.begin(response.session)
        except Unacceptable as error:
            raise ReplyRefused(f"the response from {domain} is refused: {error}") from None

    async def principal(
        self, domain: str, principal_id: str, extensions: Iterable[Extension] = ()
    ) -> Principal | None:
        """Ask the domain for a profile. Raises a `CallError`."""
        if not (self._party.trusts(domain) and is_name(principal_id)):
            return None
        request = messages.PrincipalRequest(
            heading=self._party.heading_to(domain),
            principal=Principal(principal_id, domain),
            extensions=tuple(extensions),
        )
        response = await self._sender.ask(request, messages.PrincipalResponse)
        return response.principal if response.success else None

    async def visit(self, visit_id: str) -> Visit | None:
        """Return the visit while it lasts, and otherwise None. No message is sent."""
        return await self._visits.find(visit_id)

    async def touch(self, visit: Visit, resource: str | None = None) -> None:
        """Keep the session from timing out. The domain hears once in each `touch_interval`."""
        key = self._party.key(*visit.session.identity)
        if await self.provider.store.add(_TOUCHES, key, b"", self._touch_interval):
            now, shown = self.provider.clock(), resource and as_text(resource)
            await self._tell(
                replace(visit.session.reference(), touch_time=now, touch_resource=shown)
            )

    async def logout(self, visit: Visit) -> bool:
        """End the session here. Return whether its domain was told, to end it everywhere."""
        await self._visits.end(visit.session)
        return await self._tell(replace(visit.session.reference(), status=Status.LOGOUT))

    async def _tell(self, session: Session) -> bool:
        domain = session.principal.domain
        has_address = self._party.agreements[domain].address is not None
        return has_address and await self._sender.notify(domain, session)

    async def _on_access_request(self, request: AccessRequest) -> messages.Response:
        domain = request.heading.origin
        if self._decide is None:
            raise Unacceptable(f"{self.name} takes no {request.name}")
        _check_is_its_own(request, request.session)
        if request.realm != self.name:
            raise Unacceptable(f"the realm is {quoted(request.realm)}, not {quoted(self.name)}")
        if request.mapped_principal and not self._party.agreements[domain].may_map:
            raise Unacceptable(f"the agreement with {domain} does not have `may_map`")
        if await self._visits.has_ended(request.session):
            raise Unacceptable("the session has ended")
        await self._party.handle_extensions(request)
        decision, token = await self._decide(request), None
        if decision is True:
            offered = request.session, request.resource, request.mapped_principal
            token = self._token_prefix + await self._visits.offer(*offered)
        success = None if decision is None else decision is True
        return self._party.answer(
            request.heading, messages.AccessResponse, success, access_token=token
        )

    async def _on_notification(self, notification: messages.SessionNotification) -> None:
        _check_is_its_own(notification, notification.session)
        await self._party.handle_extensions(notification)
        if notification.session.has_ended:
            await self._visits.end(notification.session)


def _check_is_its_own(message: Message, session: Session) -> None:
    origin, domain = message.heading.origin, session.principal.domain
    if domain != origin:
        raise Unacceptable(f"{origin} cannot speak for the principals of {quoted(domain)}")
