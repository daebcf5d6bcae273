"""An identity provider and an echo service, joined to clients in process."""

from typing import NamedTuple

from argon2 import PasswordHasher

import wsf
from tests.support import circle, wire
from wsf import Endpoint
from wsf_bindings import InProcess
from wsf_services import login
from wsf_services.authn.messages import SASL_ACTION, SaslRequest, SaslResponse
from wsf_services.directory import EndpointContext, Principal, ServiceContext, ServiceEntry
from wsf_services.echo import ECHO, echo_service
from wsf_services.identity_provider import IdentityProvider, LoginPolicy, Passwords, Secret

SECRET = Secret(bytes(32))
PASSWORD = "wonderland"
ECHO_MECHANISMS = (
    *(wsf.TLS_BEARER, wsf.TLS_SAMLV2, wsf.TLS_SAML),
    *(wsf.CLIENT_TLS_PEER_SAMLV2, wsf.TLS_X509),
)


def cheap_passwords(**options):
    hasher = PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)
    return Passwords(SECRET, hasher=hasher, scram_iterations=4096, **({"cram_md5": True} | options))


def entry(
    provider_id=circle.WSP, service_type=ECHO, address=wire.ADDRESS, urns=ECHO_MECHANISMS, **options
):
    context = ServiceContext((service_type,), (EndpointContext((address,), urns),))
    return ServiceEntry(provider_id, (context,), **options)


class World:
    @classmethod
    async def build(cls, directory, *, passwords=None, policy=None, partners=(), **options):
        self = cls()
        self.directory, self.clock, self.network = directory, circle.Clock(), InProcess()
        self.passwords = passwords or cheap_passwords()
        known = partners or [circle.partner(each) for each in ("wsc", "wsp", "other")]
        self.provider = circle.provider("idp", *known, clock=self.clock)
        policy = (policy or LoginPolicy)(self.passwords)
        options = {"url": circle.IDP, "policy": policy} | options
        self.idp = IdentityProvider(self.provider, directory, SECRET, **options)
        for name, service in self.idp.services.items():
            self.network.mount(self.idp.addresses[name], service, self.provider)
        self.wsp = self.party("wsp")
        self.network.mount(wire.ADDRESS, echo_service(ECHO_MECHANISMS), self.wsp)
        self.client = self.client_of("wsc")
        for name in ("alice", "bob"):
            principal = Principal(name, {"mail": (f"{name}@example.test",), "salary": ("1",)})
            await directory.add_principal(principal, await self.passwords.credentials_for(PASSWORD))
        await directory.set_login_keys("alice", [circle.tls_key("alice").certificate.key_id])
        await directory.save_entries([entry(id="echo")], for_names=["alice"])
        return self

    def party(self, name, **options):
        others = [circle.partner(each) for each in ("wsc", "wsp") if each != name]
        issuer = circle.partner("idp", may_issue=True)
        return circle.provider(name, issuer, *others, clock=self.clock, **options)

    def client_of(self, name, **options):
        return self.network.client(self.party(name, **options))

    def endpoint(self, service, mechanism=wsf.TLS_X509, **options):
        return Endpoint(self.idp.addresses[service], mechanism, provider_id=circle.IDP, **options)

    async def login(self, name="alice", password=PASSWORD, client=None, **options):
        address = self.idp.addresses["authn"]
        return await login(client or self.client, address, name, password, **options)

    async def sasl(
        self, mechanisms, data=None, after=None, *, client=None, endpoint=None, **options
    ):
        """One raw round. `after` is the result of the round before."""
        request = SaslRequest(tuple(mechanisms.split()), data, **options).to_element()
        reply = await (client or self.client).call(
            endpoint or self.endpoint("authn", wsf.TLS_NULL),
            SASL_ACTION,
            request,
            relates_to=after and after.reply.message_id,
        )
        return Round(reply, SaslResponse.from_element(reply.body))

    async def token(self, name="alice", service=0):
        """A token from a login, for the identity provider's own services."""
        done = await self.sasl("PLAIN", f"\0{name}\0{PASSWORD}".encode())
        return done.response.references[service].contexts[0].token

    async def pseudonym(self, provider_id, name="alice"):
        return await self.directory.identifier(name, provider_id, create=True)


class Round(NamedTuple):
    reply: wsf.Reply
    response: SaslResponse

    @property
    def codes(self):
        return self.response.status.codes
