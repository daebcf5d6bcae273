"""A principal, as seen by the client that acts for it."""

import base64
import logging
from collections.abc import Awaitable, Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NoReturn, Self, TypeVar

import aiohttp
import anyio

from wsf import (
    CLIENT_TLS_NULL,
    NULL_NULL,
    TLS_NULL,
    CallError,
    Client,
    ConfigError,
    Endpoint,
    EndpointReference,
    Fault,
    Reply,
    ReplyRefused,
    Request,
    Token,
    XmlError,
    parse_xml,
)
from wsf.message.views import Content
from wsf.toolkit import BOOTSTRAP_ATTRIBUTE, DISCO, IMS, SA, SSOS, Declined, is_https
from wsf_bindings.paos import Page, PaosClient
from wsf_services.authn.client import LoginFailed, authenticate, exchange
from wsf_services.authn.clients import BUILT_IN
from wsf_services.authn.contexts import RequestedContext
from wsf_services.authn.messages import SaslRequest
from wsf_services.authn.sasl import SaslClient
from wsf_services.discovery import Discovery, RequestedService
from wsf_services.discovery.holding import Held, blames_token, may_blame_token
from wsf_services.mapping import MappingInput, map_identities
from wsf_services.sso import client as sso

_log = logging.getLogger("wsf")
_Result = TypeVar("_Result")
_CHECK_SECONDS = 30


async def login(
    client: Client,
    service: str | Endpoint,
    name: str,
    password: str = "",
    *,
    mechanisms: Sequence[str | SaslClient] = ("SCRAM-SHA-256", "PLAIN"),
    act_as: str | None = None,
    context: RequestedContext | None = None,
    allow_insecure: bool = False,
) -> "User":
    """Log in at an Authentication Service. The password is not kept. Raises `LoginFailed`.

    The service chooses among `mechanisms`. With EXTERNAL, the provider's TLS key is presented.
    """
    if not mechanisms or any(isinstance(each, str) and each not in BUILT_IN for each in mechanisms):
        raise ConfigError(f"mechanisms: list some of {', '.join(BUILT_IN)}")
    names = {"EXTERNAL": act_as or name}  # what it sends is an authorization ID
    clients = [BUILT_IN[x](names.get(x, name)) if isinstance(x, str) else x for x in mechanisms]
    address = service if isinstance(service, str) else service.address
    is_secure = is_https(address)
    if not (is_secure or allow_insecure):
        raise ConfigError(f"{address} has no TLS; pass allow_insecure=True to log in all the same")
    if isinstance(service, str):
        shows_key = any(each.name == "EXTERNAL" for each in clients)
        service = Endpoint(
            address, CLIENT_TLS_NULL if shows_key else TLS_NULL if is_secure else NULL_NULL
        )
    references = await authenticate(
        client, service, clients, password, authz_id=act_as, context=context
    )
    return User(client, references, authn_address=address)


class User:
    """A logged-in user, through whom a client finds her services and gets tokens to call them.

    Get one from `login` or `from_request`. It is safe to share between tasks: many callers cause
    one renewal, and one query for a service.
    """

    def __init__(
        self,
        client: Client,
        references: Iterable[EndpointReference],
        *,
        authn_address: str | None = None,
    ) -> None:
        self._client = client
        self._authn_address = authn_address
        self._own = Held.of(references, client.provider.clock())
        self._found: dict[RequestedService, Held] = {}
        self._renewing, self._searching = anyio.Lock(), anyio.Lock()

    @classmethod
    def from_request(cls, client: Client, request: Request) -> Self:
        """Act for the user of a request, by the discovery bootstrap in its token."""
        for value in request.identity.attributes.get(BOOTSTRAP_ATTRIBUTE, ()):
            try:
                xml = value if isinstance(value, bytes) else base64.b64decode(value)
            except ValueError:
                raise XmlError("the discovery bootstrap is neither XML nor base64") from None
            return cls(client, [EndpointReference.from_element(parse_xml(xml))])
        raise XmlError("the token has no discovery bootstrap")

    async def discover(
        self, service_type: str, *, provider_id: str | None = None, mechanism: str | None = None
    ) -> Endpoint:
        """Find the user's service of this type, and return an endpoint with a token for it.

        The result is cached while its token is good, so ask again for each call instead of keeping
        it. Raises `Declined` if she has no such service.
        """
        held = await self._find(_wanted(service_type, provider_id, mechanism))
        return self._first_usable(held.references)

    async def call(
        self, service_type: str, action: str, body: Content = None, **options: Any
    ) -> Reply:
        """Discover the service and call it. `options` are those of `Client.call`."""
        for name in options.keys() & {"headers", "understands", "attachments"}:
            options[name] = tuple(options[name])
        return await self.using(
            service_type,
            lambda endpoint: self._client.call(endpoint, action, body, **options),
            may_repeat=not options.get("attachments"),  # a stream can be read only once
        )

    async def using(
        self,
        service_type: str,
        call: Callable[[Endpoint], Awaitable[_Result]],
        *,
        provider_id: str | None = None,
        mechanism: str | None = None,
        may_repeat: bool = True,
    ) -> _Result:
        """Discover the service and await `call(endpoint)`. A token that is refused is dropped.

        If it came from the cache, and the fault surely blames it, `call` gets a new one at once.
        """
        wanted = _wanted(service_type, provider_id, mechanism)
        cached = self._found.get(wanted) if may_repeat else None
        while True:
            held = await self._find(wanted)
            endpoint = self._first_usable(held.references)
            try:
                return await call(endpoint)
            except ReplyRefused:  # ZXID signs some of its refusals wrongly
                self._forget(wanted, held)
                raise
            except Fault as fault:
                if may_blame_token(fault):
                    self._forget(wanted, held)
                # Anyone on the path can forge a refusal of a request that was acted on.
                is_sure = endpoint.is_https or fault.authenticated
                if not (held is cached and is_sure and blames_token(fault)):
                    raise

    async def discovery(self) -> Discovery:
        """Return a client of her Discovery Service. It signs if we can verify the replies."""
        return Discovery(self._client, await self._service(DISCO.uri))

    async def request_token(
        self, audience: str, *, holder_of_key: bool = False, transient: bool = False
    ) -> Token:
        """Get an assertion for any partner of the identity provider, discoverable or not."""
        endpoint = await self._service(SSOS.uri)
        return await sso.request_token(
            self._client, endpoint, audience, holder_of_key=holder_of_key, transient=transient
        )

    async def sign_on(
        self, session: aiohttp.ClientSession, url: str, *, allow_insecure: bool = False
    ) -> Page:
        """Get a page from a SAML service provider, as an enhanced client (ECP)."""
        site = PaosClient(self._client.provider, session, allow_insecure=allow_insecure)
        return await sso.sign_on(self._client, await self._service(SSOS.uri), site, url)

    async def map_identity(self, to: str, **options: Any) -> Token:
        """Get an identity token that only provider `to` can read.

        `options` are `MappingInput`'s.
        """
        endpoint = await self._service(IMS.uri)
        if not isinstance(endpoint.token, Token):
            raise ConfigError("the mapping service's reference has no token for the principal")
        [result] = await map_identities(
            self._client, endpoint, MappingInput(endpoint.token, to, **options)
        )
        if isinstance(result, Declined):
            raise result
        return result

    async def keep_alive(self) -> NoReturn:
        """Renew her login until cancelled. Run it in a task if she may be idle for a long time."""
        while True:
            await self._renew_if_due()
            await anyio.sleep(_CHECK_SECONDS)

    async def _find(self, wanted: RequestedService) -> Held:
        await self._renew_if_due()
        if (held := self._fresh(wanted)) is None:
            async with self._searching:
                held = self._found[wanted] = self._fresh(wanted) or await self._search(wanted)
        return held

    def _fresh(self, wanted: RequestedService) -> Held | None:
        held = self._found.get(wanted)
        return None if held is None or held.is_due(self._client.provider.clock()) else held

    def _forget(self, wanted: RequestedService, refused: Held) -> None:
        if self._found.get(wanted) is refused:  # or another task has replaced it already
            del self._found[wanted]

    async def _search(self, wanted: RequestedService) -> Held:
        references: Sequence[EndpointReference]
        try:
            references = await Discovery(self._client, self._own_endpoint(DISCO.uri)).query(wanted)
        except (CallError, Fault) as error:
            held = self._found.get(wanted)
            if held is None or held.is_over(self._client.provider.clock()):
                raise
            _log.warning("an endpoint could not be renewed, and serves until it ends: %s", error)
            references = held.references
        if not references:
            raise Declined(f"the user has no {wanted.service_types[0]}", ("Failed", "NoResults"))
        return Held.discovered(references, self._client.provider.clock())

    async def _service(self, service_type: str) -> Endpoint:
        await self._renew_if_due()
        if any(each.service_type == service_type for each in self._own.references):
            return self._own_endpoint(service_type)
        return await self.discover(service_type)

    def _own_endpoint(self, service_type: str) -> Endpoint:
        provider = self._client.provider
        fitting = [each for each in self._own.references if each.service_type == service_type]
        if not fitting:
            raise Declined(f"the login gave no {service_type}", ("Failed", "NoResults"))
        endpoint = self._first_usable(fitting)
        # Signing tells the identity provider which provider is asking.
        can_sign = provider.key is not None and provider.trust.get(endpoint.provider_id) is not None
        return replace(endpoint, sign=can_sign)

    def _first_usable(self, references: Sequence[EndpointReference]) -> Endpoint:
        for reference in references[:-1]:
            with suppress(ConfigError):
                return reference.endpoint(self._client.provider)
        return references[-1].endpoint(self._client.provider)

    async def _renew_if_due(self) -> None:
        clock = self._client.provider.clock
        if not self._own.is_due(clock()):
            return
        async with self._renewing:
            if self._own.is_over(clock()):
                raise LoginFailed("the session is over; log in again", ("Expired",))
            if self._own.is_due(clock()):
                # After a failure the old token still serves, and we try again halfway to its end.
                self._own = Held.of(await self._renewed() or self._own.references, clock())

    async def _renewed(self) -> tuple[EndpointReference, ...]:
        if self._authn_address is None:
            return ()
        has_own = any(each.service_type == SA.uri for each in self._own.references)
        try:
            endpoint = self._own_endpoint(SA.uri if has_own else DISCO.uri)
            endpoint = endpoint if has_own else replace(endpoint, address=self._authn_address)
            _, response = await exchange(self._client, endpoint, SaslRequest(("PLAIN",)))
        except (CallError, Fault, Declined) as error:
            _log.warning("a session could not be renewed: %s", error)
            return ()
        return response.references


def _wanted(service_type: str, provider_id: str | None, mechanism: str | None) -> RequestedService:
    return RequestedService(
        service_types=(service_type,),
        provider_ids=(provider_id,) if provider_id else (),
        mechanisms=(mechanism,) if mechanism else (),
        frameworks=("2.0",),
    )
