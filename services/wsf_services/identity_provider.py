"""An identity provider: Authentication, Discovery, Single Sign-On, Identity Mapping, WS-Trust."""

from collections.abc import Collection, Iterable, Mapping
from datetime import timedelta
from urllib.parse import urlsplit

from aiohttp import web

import wsf
from wsf import ConfigError, Element, Provider, Request, Response, Service
from wsf.toolkit import DISCO, IMS, MD, SA, SAMLP2, SB, SSOS, Namespace, is_https
from wsf.toolkit.saml import SOAP_BINDING, key_descriptors
from wsf_bindings import mount
from wsf_services.authn.exchange import Exchange
from wsf_services.authn.messages import SASL_ACTION, SASL_REPLY_ACTION
from wsf_services.authn.passwords import Passwords
from wsf_services.authn.policy import LoginPolicy
from wsf_services.authn.throttle import GuessLimits
from wsf_services.directory import Directory
from wsf_services.discovery.service import add_discovery
from wsf_services.issuing.issuer import PATHS, Issuer
from wsf_services.issuing.secret import Secret
from wsf_services.issuing.sessions import Caller, LoginListener, Sessions
from wsf_services.mapping.service import add_mapping
from wsf_services.schemas import ServiceName, schemas_for
from wsf_services.sso.service import NAME_FORMATS, add_sso
from wsf_services.sts.service import token_services

__all__ = ["Caller", "GuessLimits", "IdentityProvider", "LoginPolicy", "Passwords", "Secret"]

_WITH_TOKEN = (wsf.TLS_BEARER, wsf.TLS_SAMLV2)
_AS_PROVIDER = (wsf.TLS_X509, wsf.CLIENT_TLS_NULL, wsf.CLIENT_TLS_BEARER)


class IdentityProvider:
    """An identity provider, which logs users in and issues tokens for its partners' services.

    It runs the Authentication, Discovery, Single Sign-On, Identity Mapping and WS-Trust services
    under `url`, which is the provider's own unless given. An http `url` gives them mechanisms
    without TLS, which is for tests only.

    `release` names the attributes that each partner gets in its tokens. A token lasts
    `token_lifetime`, and none outlasts `session_lifetime` from the login. `authn_allow` relaxes
    checks at the Authentication Service, whose callers are not known beforehand.
    """

    def __init__(
        self,
        provider: Provider,
        directory: Directory,
        secret: Secret,
        *,
        url: str | None = None,
        policy: LoginPolicy | None = None,
        release: Mapping[str, Collection[str]] | None = None,
        token_lifetime: timedelta = timedelta(hours=1),
        session_lifetime: timedelta = timedelta(hours=12),
        authn_allow: Iterable[str] = (),
    ) -> None:
        url = url or provider.url
        if url is None:
            raise ConfigError(
                "an identity provider hands out its address; set the provider's `url`"
            )
        # `in` on a string would release every attribute whose name is a part of it.
        if any(isinstance(each, str) for each in (release or {}).values()):
            raise ConfigError("release: give each partner a list of names, not one string")
        provider.trust_own_assertions()
        self.provider = provider
        """The provider whose keys sign the tokens, and whose partners may get them."""
        self.directory = directory
        """Where the users and the discovery entries are kept."""
        self.policy = policy or LoginPolicy(Passwords(secret))
        """The rules for logging in."""
        self.issuer = Issuer(
            provider=provider,
            directory=directory,
            sessions=Sessions(provider, directory, secret, session_lifetime),
            url=url.rstrip("/"),
            token_lifetime=token_lifetime,
            release=release or {},
        )
        """The internal object that makes the tokens."""
        self.services = {
            "authn": self._service("authn", SA, (wsf.TLS_NULL, *_WITH_TOKEN), authn_allow),
            "discovery": self._service("discovery", DISCO, (*_WITH_TOKEN, *_AS_PROVIDER)),
            "sso": self._service("sso", SSOS, _WITH_TOKEN),
            "mapping": self._service("mapping", IMS, (*_WITH_TOKEN, *_AS_PROVIDER)),
        }
        """Each `Service`, by its path below `url`. Add your own before you call `mount`."""
        self.addresses = {name: self.issuer.address_of(each) for each, name in PATHS.items()}
        """The public URL of each of `services`, by the same names."""
        self.services["authn"].action(
            SASL_ACTION,
            reply_action=SASL_REPLY_ACTION,
            element=SA.tag("SASLRequest"),
            reply_element=SA.tag("SASLResponse"),
        )(self._authenticate)
        add_discovery(self.services["discovery"], self.issuer)
        add_sso(self.services["sso"], self.issuer)
        add_mapping(self.services["mapping"], self.issuer)
        for path, service in token_services(self.issuer, self.policy).items():
            self.services[path], self.addresses[path] = service, f"{self.issuer.url}/{path}"

    @property
    def on_login(self) -> list[LoginListener]:
        """Functions that are each awaited as `f(name, method=context_class)` before a login
        succeeds.

        One that raises fails the login. `Authority.record_login` is such a function.
        """
        return self.issuer.sessions.listeners

    def mount(self, app: web.Application, prefix: str | None = None) -> None:
        """Add each of `services`, by its name, under `prefix`: by default, the URL's path."""
        if prefix is None:
            prefix = urlsplit(self.issuer.url).path.removeprefix(
                urlsplit(self.provider.url or "").path
            )
        for name, service in self.services.items():
            mount(app, f"{prefix}/{name}", service, self.provider, address=self.addresses[name])

    @property
    def url(self) -> str:
        """The public URL under which the services are."""
        return self.issuer.url

    async def caller(self, request: Request) -> Caller | None:
        """Tell a service that you added which partner calls it, and for which user.

        Returns None unless a current partner has proved its key, presents a token that we gave to
        it or to the user's own client, and names no other user as the target identity.
        """
        return await self.issuer.sessions.caller(request)

    def metadata(self) -> bytes:
        """Return the identity provider's SAML 2.0 metadata."""
        return wsf.write_metadata(self.provider, [sso_role(self.provider, self.addresses["sso"])])

    async def _authenticate(self, request: Request) -> Response:
        return await Exchange(self.issuer, self.policy, request).run()

    def _service(
        self,
        name: ServiceName,
        namespace: Namespace,
        urns: Iterable[str],
        allow: Iterable[str] = (),
    ) -> Service:
        if not is_https(self.issuer.url):
            urns = [each.replace(":TLS:", ":null:") for each in urns]
        return Service(namespace.uri, mechanisms=urns, allow=allow, schemas=schemas_for(name))


def sso_role(provider: Provider, address: str) -> Element:
    # Service providers look for the SOAP binding when they choose an ECP endpoint.
    bindings = (SB.uri, SOAP_BINDING)
    return MD.element(
        "IDPSSODescriptor",
        *key_descriptors(provider),
        *(MD.element("NameIDFormat", each) for each in NAME_FORMATS),
        *(MD.element("SingleSignOnService", Binding=each, Location=address) for each in bindings),
        protocolSupportEnumeration=SAMLP2.uri,
    )
