"""Lets a request reach its handler only on a Permit."""

from collections.abc import Hashable, Iterable
from datetime import datetime, timedelta
from typing import Any, TypeAlias

import anyio
from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from wsf import ConfigError, Provider, WsfError
from wsf.saml import Decision
from wsf.toolkit import quoted, record
from wsf_services.authority import AuthorityClient
from wsf_services.enforcement.browsers import Browsers
from wsf_services.enforcement.cache import Cache
from wsf_services.enforcement.credentials import SCHEME, Credentials
from wsf_services.enforcement.identifying import Identifier, Known
from wsf_services.enforcement.paths import (
    ACTIONS,
    SAFE_METHODS,
    PublicPaths,
    configured_path,
    plain_path,
)
from wsf_services.enforcement.responses import refusal
from wsf_services.enforcement.sessions import Sessions
from wsf_services.enforcement.visitors import Refused, Visitor
from wsf_services.policy import Access, Decider
from wsf_services.policy.access import ruling_on
from wsf_services.policy.resources import AmbiguousResource, normalize, origin_of
from wsf_services.tickets import TicketKeys
from wsf_services.tickets.urls import TICKET

_Likeness: TypeAlias = tuple[str | None, ...]
_LONGEST_CACHED_PATH = 512
_LARGEST_LIKENESS = 2048
_VISITOR: Any = web.RequestKey("visitor", Visitor) if hasattr(web, "RequestKey") else __name__


def visitor_of(request: web.Request) -> Visitor:
    """Return the visitor whom the guard let in. There is none on a public path."""
    visitor: Visitor | None = request.get(_VISITOR)
    if visitor is None:
        raise ConfigError(f"{quoted(request.path)} is public, or the guard is not installed")
    return visitor


class Guard:
    """Protects the routes of an aiohttp application, except for the paths in `public`.

    A request reaches its handler only if `decide` permits it. A visitor is known by a ticket if
    there are `tickets`, by a TLS client certificate with `certificates`, and by an assertion in a
    header with `assertions`. The last two need `authority`. Resources are named under the
    provider's `url`.
    """

    def __init__(
        self,
        provider: Provider,
        decide: Decider,
        *,
        authority: AuthorityClient | None = None,
        tickets: TicketKeys | None = None,
        certificates: bool = False,
        assertions: bool = False,
        login_url: str | None = None,
        logout_path: str = "/logout",
        public: Iterable[str] = (),
        session_lifetime: timedelta = timedelta(hours=8),
        decision_lifetime: timedelta = timedelta(seconds=30),
        timeout: float = 10,
    ) -> None:
        if not (provider.url or "").startswith("https://"):
            raise ConfigError("a guard needs the site's address; set the provider's `url` to https")
        if authority is None and (certificates or assertions):
            raise ConfigError(
                "`certificates` and `assertions` need an `authority` to vouch for them"
            )
        if tickets is None and (login_url or not (certificates or assertions)):
            raise ConfigError(
                "the guard needs `tickets`; or another credential, and no `login_url`"
            )
        self._provider = provider
        self._base = normalize(provider.url or "").removesuffix("/")
        self._origin = origin_of(self._base)
        self._decide = decide
        self._takes_assertions = assertions
        self._logout_path = configured_path("logout_path", logout_path)
        self._public = PublicPaths(public)
        self._decision_lifetime = decision_lifetime
        self._timeout = timeout
        credentials = Credentials(provider=provider, authority=authority, lifetime=session_lifetime)
        self._credentials = credentials
        self._sessions = Sessions(provider, f"{provider.id} at {self._base}")
        self._browsers = tickets and Browsers(
            base=self._base,
            login_url=login_url,
            keys=tickets,
            credentials=credentials,
            sessions=self._sessions,
        )
        self._identifier = Identifier(
            provider=provider,
            credentials=credentials,
            sessions=self._sessions if tickets else None,
            certificates_to=authority if certificates else None,
            assertions_from=authority.provider_id if authority and assertions else None,
            recheck_after=decision_lifetime,
            timeout=timeout,
        )
        self._decisions: Cache[tuple[Decision, datetime]] = Cache()
        # Requests of a session that were let through. Their like is too, while the session lasts.
        self._passes: Cache[Known] = Cache()

    @web.middleware
    async def middleware(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """The aiohttp middleware. Pass it in `web.Application(middlewares=[...])`."""
        try:
            instead = await self._check(request)
        except AmbiguousResource as error:
            return refusal(request, 400, error)
        except Refused as error:
            return refusal(request, 403, error)
        except Exception as error:
            bug = None if isinstance(error, WsfError | TimeoutError) else error
            return refusal(request, 503, f"no decision: {type(error).__name__}: {error}", bug=bug)
        if instead is not None:
            return instead
        response = await handler(request)
        if _VISITOR in request and not response.prepared:
            response.headers.setdefault(hdrs.CACHE_CONTROL, "no-store")
        return response

    async def _check(self, request: web.Request) -> web.Response | None:
        """None lets the request through."""
        now, likeness = self._provider.clock(), _likeness(request)
        passed = self._passes.get(likeness, now)
        if passed and passed.session and await self._sessions.record(passed.session):
            self._credentials.check_authority()
            request[_VISITOR] = passed.visitor
            return None
        return await self._check_in_full(request, likeness, now)

    async def _check_in_full(
        self, request: web.Request, likeness: _Likeness | None, now: datetime
    ) -> web.Response | None:
        browsers, path = self._browsers, plain_path(request.rel_url.raw_path)
        if browsers and _has_ticket(request):
            self._identifier.secure_channel(request)
            with anyio.fail_after(self._timeout):
                return await browsers.redeem(request, now)
        is_logout = path == self._logout_path and request.method == "POST"
        if path in self._public and not is_logout:
            return None
        # A WebSocket begins with a GET, and browsers let any site open one and read from it.
        if request.method not in SAFE_METHODS or hdrs.UPGRADE in request.headers:
            self._check_origin(request)
        if browsers and is_logout:
            return await browsers.log_out(request)
        known = await self._identifier.identify(request, now)
        if known is None:
            return self._challenge(request)
        self._credentials.check_authority()
        key = known.credential, request.method, path
        decision, until = self._decisions.get(key, now) or await self._ask(
            request, known.visitor, key, now
        )
        if decision is not Decision.PERMIT:
            raise Refused(f"the decision for {quoted(known.visitor.name)} is {decision.value}")
        if known.session and likeness and len(repr(likeness)) <= _LARGEST_LIKENESS:
            self._passes.put(likeness, known, until)
        request[_VISITOR] = known.visitor
        return None

    async def _ask(
        self, request: web.Request, visitor: Visitor, key: tuple[Hashable, str, str], now: datetime
    ) -> tuple[Decision, datetime]:
        _, method, path = key
        if method not in ACTIONS:
            raise Refused("no action stands for that method")
        access = Access(
            resource=self._base + path,
            action=ACTIONS[method],
            name=visitor.name,
            certificate=visitor.certificate,
            attributes=visitor.attributes,
            requester=self._provider.id,
        )
        with anyio.fail_after(self._timeout):
            ruling = await ruling_on(access, self._decide)
        until = min(now + self._decision_lifetime, visitor.until, ruling.until or visitor.until)
        if len(path) <= _LONGEST_CACHED_PATH:
            self._decisions.put(key, (ruling.decision, until), until)
        if ruling.decision is Decision.PERMIT:
            record("accepted", at=path, action=method, invoker=visitor.name, remote=request.remote)
        return ruling.decision, until

    def _challenge(self, request: web.Request) -> web.Response:
        browsers = self._browsers
        if browsers and browsers.login_url and request.method == "GET":
            return browsers.send_to_login(request, browsers.login_url)
        response = refusal(request, 401 if self._takes_assertions else 403, "it has no credential")
        if self._takes_assertions:
            response.headers[hdrs.WWW_AUTHENTICATE] = SCHEME.strip()
        return response

    def _check_origin(self, request: web.Request) -> None:
        """Browsers add cookies and certificates to requests that other sites cause."""
        origin = request.headers.get(hdrs.ORIGIN)
        if origin not in (None, self._origin):
            raise Refused(f"it comes from the origin {quoted(origin)}")


def _has_ticket(request: web.Request) -> bool:
    return request.method == "GET" and TICKET in request.query


def _likeness(request: web.Request) -> _Likeness | None:
    """All of a request that the guard's verdict on a session can depend on."""
    headers, url = request.headers, request.rel_url
    is_special = hdrs.AUTHORIZATION in headers or hdrs.UPGRADE in headers
    if is_special or (url.raw_query_string and _has_ticket(request)):
        return None
    return request.method, url.raw_path, headers.get(hdrs.ORIGIN), *headers.getall(hdrs.COOKIE, ())
