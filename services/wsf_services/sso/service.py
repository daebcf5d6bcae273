"""Answers an AuthnRequest: from the principal's own agent (6.4), or relayed for a site (6.3)."""

import logging
from dataclasses import replace
from datetime import timedelta
from functools import partial

from wsf import Partner, Request, Response, SendOptions, Service, Token, XmlError
from wsf.saml import ENTITY, PERSISTENT, TRANSIENT, Confirmation, Method, NameID, Subject
from wsf.toolkit import (
    ANONYMOUS,
    DS,
    SAML2,
    SAMLP2,
    SSOS,
    Refusal,
    UntrustedKey,
    action_of,
    check_size,
    child,
    flag,
    is_registered,
    offload_if_external,
    optional_text,
    quoted,
)
from wsf.toolkit.saml import SOAP_BINDING, check_request, new_response, signed, verify_enveloped
from wsf_bindings.paos import ECP, PAOS_BINDING, ecp_header
from wsf_services.authn.contexts import RequestedContext
from wsf_services.issuing.issuer import Issuer, named_sender
from wsf_services.issuing.name_policy import NamePolicy
from wsf_services.issuing.sessions import Session
from wsf_services.sso.terms import Terms

_log = logging.getLogger("wsf")
NAME_FORMATS = (PERSISTENT, TRANSIENT)
_JUST_NOW = timedelta(minutes=1)
_DELIVERY_TIME = timedelta(minutes=5)
_MOST_AUDIENCES = 8
_MOST_ELEMENTS = 1000
_MOST_BYTES = 64 * 1024


def add_sso(service: Service, issuer: Issuer) -> None:
    @service.action(
        action_of(SSOS, "AuthnRequest"),
        reply_action=action_of(SSOS, "Response"),
        element=SAMLP2.tag("AuthnRequest"),
        reply_element=SAMLP2.tag("Response"),
    )
    async def sign_on(request: Request) -> Response:
        return await _SignOn(issuer, request).answer()


class _SignOn:
    def __init__(self, issuer: Issuer, request: Request) -> None:
        self._issuer = issuer
        self._provider = issuer.provider
        self._request = request
        self._body = request.body
        self._is_for_site = self._body.get("ProtocolBinding") != ANONYMOUS
        self._consumer: str | None = None
        """Where an ECP client is to take the response."""
        self._send = SendOptions()

    async def answer(self) -> Response:
        codes: tuple[str, ...] = ("Success",)
        tokens: list[Token] = []
        try:
            check_size(self._body, _MOST_ELEMENTS, _MOST_BYTES)
            check_request(self._body, self._provider, self._request.channel.addresses)
            self._check_scoping()
            tokens = await (self._for_site() if self._is_for_site else self._for_requester())
        except (Refusal, XmlError, UntrustedKey) as error:
            codes = error.codes if isinstance(error, Refusal) else ("Requester",)
            _log.warning("an AuthnRequest failed with %s: %s", "/".join(codes), error)
        response = new_response(
            self._provider, self._body.get("ID"), codes, tokens, destination=self._consumer
        )
        if self._consumer is None:
            return Response(response)
        header = ecp_header(ECP, "Response", AssertionConsumerServiceURL=self._consumer)
        sign = partial(signed, response, self._provider, digest=self._send.digest)
        return Response(await offload_if_external([self._provider.key], sign), headers=[header])

    async def _for_requester(self) -> list[Token]:
        body = self._body
        forbidden = {"AssertionConsumerServiceURL", "AssertionConsumerServiceIndex"}
        if forbidden & set(body.attrib) or body.find(SAML2.tag("Issuer")) is not None:
            raise Refusal("a token request may name no Issuer and no consumer", "Requester")
        session, terms = await self._session(), Terms(self._request)
        implied = NamePolicy.find(body).sp_name_qualifier or named_sender(self._request) or ""
        listed = terms.audiences() or [implied]
        if len(listed) > _MOST_AUDIENCES:
            raise Refusal(f"it has over {_MOST_AUDIENCES} audiences", "Requester", "RequestDenied")
        partners = [self._partner(each) for each in listed]
        confirmations = terms.confirmations(self._issuer.expiry(terms.limit(session)))
        return [await self._token(session, each, confirmations, terms) for each in partners]

    async def _for_site(self) -> list[Token]:
        body, now = self._body, self._provider.clock()
        site = self._partner(optional_text(body, SAML2.tag("Issuer")))
        if child(body, SAML2.tag("Issuer")).get("Format", ENTITY) != ENTITY:
            raise Refusal("its Issuer's Format is not that of an entity", "Requester")
        if body.get("ProtocolBinding", PAOS_BINDING) not in (PAOS_BINDING, SOAP_BINDING):
            raise Refusal("its ProtocolBinding is not PAOS", "Requester", "UnsupportedBinding")
        if body.find(DS.tag("Signature")) is not None:
            verify_enveloped(body, site, now, limits=self._provider.limits)
        elif site.signs_authn_requests:
            cause = f"it is not signed, and {site.id} says that it signs its requests"
            raise Refusal(cause, "Requester", "RequestDenied")
        self._consumer, self._send = self._consumer_of(site), site.send
        terms = Terms(self._request)
        if terms.subject.confirmations:
            raise Refusal("a site may not choose the subject's confirmation", "Requester")
        if terms.audiences() not in ([], [site.id]):
            cause = "a site's assertion can have no audience but the site"
            raise Refusal(cause, "Requester", "RequestUnsupported")
        session = await self._session()
        confirmation = Confirmation(
            Method.BEARER,
            recipient=self._consumer,
            not_on_or_after=now + _DELIVERY_TIME,
            in_response_to=body.get("ID"),
        )
        return [await self._token(session, site, (confirmation,), terms)]

    def _check_scoping(self) -> None:
        """We never pass a request on, so only a list that leaves us out asks too much."""
        entries = self._body.findall("/".join(map(SAMLP2.tag, ("Scoping", "IDPList", "IDPEntry"))))
        if entries and all(each.get("ProviderID") != self._provider.id for each in entries):
            raise Refusal("its IDPList does not name us", "Responder", "NoSupportedIDP")

    async def _session(self) -> Session:
        """We cannot ask for a password here, so the login that the token records has to do."""
        session = await self._issuer.sessions.of(self._request)
        if session is None or not session.is_login or session.authenticated_at is None:
            raise Refusal("its token is not from a login with us", "Requester", "AuthnFailed")
        is_old = self._provider.clock() - session.authenticated_at > _JUST_NOW
        if flag(self._body, "ForceAuthn") and is_old:
            code = "NoPassive" if flag(self._body, "IsPassive") else "AuthnFailed"
            raise Refusal("it forces a new login, and the last is not recent", "Responder", code)
        context = RequestedContext.find(self._body)
        if context is not None and not context.is_met_by(session.authn_class):
            raise Refusal("the login was of another class", "Requester", "NoAuthnContext")
        return session

    def _partner(self, provider_id: str | None) -> Partner:
        partner = self._issuer.partner(provider_id)
        if partner is None or partner.id == self._provider.id:
            cause = f"the relying party {quoted(provider_id)} is not a partner, or has expired"
            raise Refusal(cause, "Requester", "RequestDenied")
        return partner

    def _consumer_of(self, site: Partner) -> str:
        url, index = (
            self._body.get(f"AssertionConsumerService{each}") for each in ("URL", "Index")
        )
        if url is not None:
            found = url if is_registered(url, site.addresses) else None
        elif index is not None:
            found = next((each.location for each in site.consumers if each.position == index), None)
        else:
            by_paos = [each.location for each in site.consumers if each.binding == PAOS_BINDING]
            found = next(iter(by_paos or site.addresses), None)
        if found is None:
            cause = f"{quoted(url or index)} is not in the metadata or `addresses` of {site.id}"
            raise Refusal(cause, "Requester", "RequestDenied")
        return found

    async def _token(
        self,
        session: Session,
        party: Partner,
        confirmations: tuple[Confirmation, ...],
        terms: Terms,
    ) -> Token:
        issuer, policy = self._issuer, NamePolicy.find(self._body)
        await self._check_subject(terms.subject, session, party)
        session = terms.limit(session)
        is_possible = policy.sp_name_qualifier in (None, party.id) and policy.is_supported
        name = await policy.name(issuer, session, party.id) if is_possible else None
        if name is None or (policy.encrypted and issuer.recipient(party) is None):
            cause = f"no identifier at {party.id} fits the NameIDPolicy; it may need AllowCreate"
            raise Refusal(cause, "Requester", "InvalidNameIDPolicy")
        attributes = issuer.released(session, party.id)
        # Discovery gives away the lasting pseudonym. A site could simply have asked for that.
        if (name.format != TRANSIENT or self._is_for_site) and terms.allow_bootstrap():
            attributes.append(await issuer.bootstrap(session, party.id))
        assertion = issuer.assertion(
            session, party.id, Subject(name, confirmations), attributes=attributes
        )
        assertion = replace(assertion, conditions=terms.narrow(assertion.conditions))
        # The carrier is the principal's own agent, so names are hidden only on request.
        return await issuer.sign(assertion, party, ("names",) if policy.encrypted else ())

    async def _check_subject(self, subject: Subject, session: Session, party: Partner) -> None:
        name = subject.name
        if name is None or (isinstance(name, NameID) and await self._names(name, session, party)):
            return
        raise Refusal("its Subject is not who logged in", "Requester", "UnknownPrincipal")

    async def _names(self, name: NameID, session: Session, party: Partner) -> bool:
        """A site may use only its own name for her, or it could test guesses at the others."""
        if name.value == session.principal.name and not self._is_for_site:
            return True
        known_to = party.id if self._is_for_site else name.sp_name_qualifier or party.id
        named = await self._issuer.sessions.named(name, known_to)
        return named is not None and named.principal.name == session.principal.name
