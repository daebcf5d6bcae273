"""Mints the tokens of all the identity services."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from wsf import (
    NULL_BEARER,
    TLS_BEARER,
    Certificate,
    ConfigError,
    EndpointReference,
    Partner,
    Provider,
    Request,
    SecurityContext,
    SendOptions,
    Token,
)
from wsf.offload import offload_signing
from wsf.saml import (
    PERSISTENT,
    TRANSIENT,
    Assertion,
    Attribute,
    AttributeStatement,
    Authentication,
    Conditions,
    Confirmation,
    Method,
    NameID,
    Subject,
    issue,
)
from wsf.saml.privacy import Secret as Part
from wsf.toolkit import (
    BOOTSTRAP_ATTRIBUTE,
    DISCO,
    IMS,
    SA,
    SB,
    SSOS,
    KeyUse,
    Namespace,
    current_partner,
    is_https,
    serialize,
)
from wsf.trust.partner import encryption_certificate
from wsf_services.directory import Directory
from wsf_services.issuing.sessions import HOLDER_ATTRIBUTE, LOGIN_ATTRIBUTE, Session, Sessions

PATHS = {DISCO: "discovery", SSOS: "sso", IMS: "mapping", SA: "authn"}
BEARER = Confirmation(Method.BEARER)
_MARKUP_BYTES = 1000
"""What a value costs beyond its text, which is most when it is encrypted."""
_URI_NAMES = "urn:oasis:names:tc:SAML:2.0:attrname-format:uri"
_ANY_NAMES = "urn:oasis:names:tc:SAML:2.0:attrname-format:unspecified"


@dataclass(frozen=True, kw_only=True)
class Issuer:
    provider: Provider
    directory: Directory
    sessions: Sessions
    url: str
    token_lifetime: timedelta
    release: Mapping[str, Collection[str]]

    def address_of(self, service: Namespace) -> str:
        return f"{self.url}/{PATHS[service]}"

    def partner(self, provider_id: str | None) -> Partner | None:
        """None unless it may be given tokens now."""
        return current_partner(self.provider, provider_id)

    def proved_partner(self, request: Request) -> str | None:
        """The sender, unless it is a stranger that some issuer's token has named."""
        return request.sender if self.partner(request.sender) else None

    def expiry(self, session: Session) -> datetime:
        """No token outlasts the login, or the token or name that the session was found by."""
        until = self.provider.clock() + self.token_lifetime
        started = session.authenticated_at
        return min(
            filter(None, (until, session.ends, started and started + self.sessions.lifetime))
        )

    async def name_for(
        self, session: Session, audience: str, name_format: str = PERSISTENT, *, create: bool = True
    ) -> NameID | None:
        """None if the principal or the audience is gone, or there is no name and no `create`."""
        if audience != self.provider.id and self.partner(audience) is None:
            return None
        if name_format == TRANSIENT:
            value: str | None = self.sessions.transient_identifier(
                session, audience, self.expiry(session)
            )
        else:
            value = await self.directory.identifier(session.principal.name, audience, create=create)
        if value is None:
            return None
        return NameID(
            value, name_format, name_qualifier=self.provider.id, sp_name_qualifier=audience
        )

    def assertion(
        self,
        session: Session,
        audience: str,
        subject: Subject,
        *,
        attributes: Iterable[Attribute] = (),
        with_login: bool = True,
    ) -> Assertion:
        now, until = self.provider.clock(), self.expiry(session)
        statements: list[Authentication | AttributeStatement] = []
        if with_login and session.authenticated_at:
            statements.append(Authentication(session.authenticated_at, session.authn_class))
        if audience == self.provider.id and subject.confirmations:
            attributes = *attributes, *_holder_mark(session)
        if listed := tuple(attributes):
            statements.append(AttributeStatement(listed))
        return Assertion(
            id=self.sessions.assertion_id(session, subject, until),
            issuer=self.provider.id,
            issued_at=now,
            subject=subject,
            conditions=Conditions.for_audience(audience, now=now, lifetime=until - now),
            statements=tuple(statements),
        )

    async def sign(
        self, assertion: Assertion, partner: Partner | None = None, hide: tuple[Part, ...] = ()
    ) -> Token:
        """`hide` takes effect if the partner has a key to encrypt for."""
        key, recipient = self.provider.key, self.recipient(partner)
        if key is None:
            raise ConfigError("an identity provider signs; give the provider a `key`")
        send = partner.send if partner else SendOptions()
        values = (value for each in assertion.attributes for value in each.values)
        return await offload_signing(
            key.private_key,
            sum(len(each) + _MARKUP_BYTES for each in values),
            lambda: issue(
                assertion,
                key,
                digest=send.digest,
                encrypt_for=recipient,
                encrypt=hide if recipient else (),
                cipher=send.cipher,
                key_transport=send.key_transport,
            ),
        )

    def recipient(self, partner: Partner | None) -> Certificate | None:
        return encryption_certificate(partner, self.provider.clock())

    def _seals_for(self, carrier: str | None) -> bool:
        """Whether its tokens are encrypted whole. One that logs in may be any partner."""
        partner = self.provider.trust.get(carrier)
        return any(x.send.encrypt_tokens for x in ([partner] if partner else self.provider.trust))

    def _ourselves(self) -> Partner:
        keys = [each.certificate for each in self.provider.decryption_keys]
        ourselves = Partner(self.provider.id, encryption_certs=keys)
        if self.recipient(ourselves) is None:
            raise ConfigError("encrypt_tokens: it needs a current RSA key in `decryption_keys`")
        return ourselves

    def released(self, session: Session, audience: str) -> list[Attribute]:
        names = self.release.get(audience, ())
        return [
            Attribute(name, values, format=_ANY_NAMES)
            for name, values in session.principal.attributes.items()
            if name in names and name not in (LOGIN_ATTRIBUTE, HOLDER_ATTRIBUTE)
        ]

    async def own_references(self, session: Session) -> tuple[EndpointReference, ...]:
        """What a login earns: a reference to each of our services."""
        mark = Attribute(LOGIN_ATTRIBUTE, ("true",), format=_URI_NAMES)
        return tuple([await self.own_reference(service, session, mark) for service in PATHS])

    async def bootstrap(self, session: Session, holder: str) -> Attribute:
        """Lets `holder` discover and map for the principal, but not sign on or renew."""
        reference = (await self.own_reference(DISCO, replace(session, holder=holder))).to_element()
        return Attribute(BOOTSTRAP_ATTRIBUTE, (serialize(reference),), format=_URI_NAMES)

    async def own_reference(
        self, service: Namespace, session: Session, *marks: Attribute
    ) -> EndpointReference:
        own = self.provider.id
        # Transient, or every relying party would see the same name in its bootstrap.
        subject = Subject(await self.name_for(session, own, TRANSIENT), (BEARER,))
        assertion = self.assertion(session, own, subject, attributes=marks)
        if self._seals_for(session.holder):
            token = await self.sign(assertion, self._ourselves(), ("assertion",))
        else:
            token = await self.sign(assertion)
        mechanism = TLS_BEARER if is_https(self.url) else NULL_BEARER
        return EndpointReference(
            self.address_of(service),
            provider_id=own,
            service_type=service.uri,
            abstract=PATHS[service],
            contexts=(SecurityContext((mechanism,), token),),
            not_on_or_after=assertion.conditions.not_on_or_after,
        )


def _holder_mark(session: Session) -> list[Attribute]:
    """A credential for our own services says whom it was given to, so that it ends with them."""
    holder = session.holder
    return [] if holder is None else [Attribute(HOLDER_ATTRIBUTE, (holder,), format=_URI_NAMES)]


def named_sender(request: Request) -> str | None:
    """Proved or merely claimed. Good for refusing, and for choosing a key that must be held."""
    claim = request.header(SB.tag("Sender"))
    return request.sender or (None if claim is None else claim.get("providerID"))


def holder_confirmation(request: Request, use: KeyUse) -> Confirmation | None:
    """Binds a token to the requester's key. A false claim gets one that only another can use."""
    partner = request.provider.trust.get(named_sender(request))
    shown = (
        request.signing_certificate if use is KeyUse.SIGNING else request.channel.client_certificate
    )
    now = request.provider.clock()
    pinned = (
        [each for each in partner.pinned(use) if partner.is_current(each, now)] if partner else []
    )
    keys = tuple(dict.fromkeys([shown, *pinned] if shown else pinned))
    return Confirmation(Method.HOLDER_OF_KEY, keys) if keys else None
