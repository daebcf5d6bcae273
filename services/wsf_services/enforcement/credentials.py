"""Turns a ticket, a client certificate or a presented assertion into a visitor."""

import base64
import hashlib
from dataclasses import dataclass
from datetime import datetime, timedelta

from wsf import Certificate, Channel, Provider, Token, XmlError, parse_xml
from wsf.saml import Assertion, AssertionRefused, Confirmation, Method, accept_assertion
from wsf.toolkit import DecryptionFailed, UntrustedKey, quoted, store_key
from wsf.xml.c14n import EXCLUSIVE
from wsf_services.authority import Answer, AuthorityClient, QueryFailed, QueryStatus
from wsf_services.enforcement.visitors import Refused, Visitor
from wsf_services.policy.access import attributes_in
from wsf_services.tickets import Ticket, TicketKeys, TicketRefused

SCHEME = "SAML "
# Lets the record of a use outlive the credential on a worker whose clock is behind.
_MARGIN = timedelta(minutes=5)


def authorization_header(assertion: Token) -> dict[str, str]:
    """Return the HTTP header with which a client presents its assertion to a `Guard`."""
    return {"Authorization": SCHEME + base64.b64encode(assertion.xml).decode()}


@dataclass(frozen=True, slots=True, kw_only=True)
class Credentials:
    """Each method raises `Refused`, or whatever kept the authority from answering."""

    provider: Provider
    authority: AuthorityClient | None
    lifetime: timedelta

    def check_authority(self) -> None:
        """What it vouched for, in a session or in a cache, ends with our trust in it."""
        if self.authority is not None and not self.authority.is_trusted:
            raise Refused(f"{self.authority.provider_id} is no longer a current partner")

    async def of_ticket(self, text: str, keys: TicketKeys, now: datetime) -> Visitor:
        self.check_authority()
        try:
            ticket = keys.open(text, audience=self.provider.id, now=now)
        except TicketRefused as error:
            raise Refused(str(error)) from error
        if ticket.account is None:
            raise Refused("the ticket has no authenticated account")
        if await self._count_use(text, ticket.expires - now) > 1:
            raise Refused("the ticket was used before")
        if ticket.locator is None or self.authority is None:
            return Visitor(name=ticket.account, until=now + self.lifetime)
        answer = await self.authority.assertions(ticket.locator.assertion_id)
        return self._visitor(_located(ticket, answer), now)

    async def of_certificate(
        self, certificate: Certificate, authority: AuthorityClient, now: datetime
    ) -> Visitor:
        try:
            certificate.check_validity(now)
            answer = await authority.attributes(certificate)
        except UntrustedKey as error:
            raise Refused(str(error)) from error
        except QueryFailed as error:
            if error.status is not QueryStatus.UNKNOWN_PRINCIPAL:
                raise
            answer = Answer(assertions=(), tokens=())
        if not answer.assertions:
            raise Refused(f"the authority says nothing of the certificate {certificate}")
        name = answer.assertions[0].name
        return Visitor(
            name=name.value if name else None,
            until=min(
                now + self.lifetime, certificate.not_after, answer.until or certificate.not_after
            ),
            attributes=answer.attributes,
            certificate=certificate,
        )

    async def of_assertion(
        self, header: str, issuer: str, channel: Channel, now: datetime
    ) -> tuple[Visitor, str]:
        """Also returns the assertion's ID."""
        provider = self.provider
        try:
            data = base64.b64decode(header[len(SCHEME) :], validate=True)
            element = parse_xml(data, limits=provider.limits)
            assertion = (await accept_assertion(element, provider, now)).assertion
            is_confirmed = self._is_confirmed(assertion, channel, now)
        except (ValueError, XmlError, AssertionRefused, DecryptionFailed, UntrustedKey) as error:
            raise Refused(f"the assertion is refused: {error}") from error
        if assertion.issuer != issuer:
            raise Refused(f"the assertion is from {quoted(assertion.issuer)}, not from {issuer}")
        if not is_confirmed:
            raise Refused("the client meets none of the assertion's subject confirmations")
        uses, end = assertion.conditions.uses_allowed, assertion.conditions.not_on_or_after
        if assertion.name is None or end is None:
            raise Refused("the assertion has no name, or never expires")
        if uses is not None and await self._count_use(assertion.id, end - now) > uses:
            raise Refused(f"the assertion is used up: it was good for {uses} use(s)")
        return self._visitor(assertion, now), assertion.id

    def _is_confirmed(self, assertion: Assertion, channel: Channel, now: datetime) -> bool:
        if assertion.subject is None:
            return False
        # An assertion that names a key anywhere was not meant to work without it.
        if by_key := assertion.subject.confirmed_by(Method.HOLDER_OF_KEY):
            shown = channel.client_certificate
            met = [each for each in by_key if shown is not None and each.has_key(shown)]
        else:
            met = list(assertion.subject.confirmed_by(Method.BEARER))
        return any(self._is_in_force(each, now) for each in met)

    def _is_in_force(self, confirmation: Confirmation, now: datetime) -> bool:
        start, end = confirmation.not_before, confirmation.not_on_or_after
        return (
            (start is None or start <= now + self.provider.clock_skew)
            and (end is None or now < end)
            and confirmation.recipient in (None, self.provider.id, self.provider.url)
            and confirmation.in_response_to is None  # that one belongs to some other exchange
        )

    def _visitor(self, assertion: Assertion, now: datetime) -> Visitor:
        ends = now + self.lifetime, assertion.conditions.not_on_or_after
        return Visitor(
            name=assertion.name.value if assertion.name else None,
            until=min(each for each in ends if each is not None),
            attributes=attributes_in([assertion]),
        )

    async def _count_use(self, mark: str, remaining: timedelta) -> int:
        key = store_key(self.provider.id, mark)
        return await self.provider.store.increment("guard-uses", key, remaining + _MARGIN)


def _located(ticket: Ticket, answer: Answer) -> Assertion:
    if not answer.assertions:
        raise Refused("the authority does not have the assertion that the ticket names")
    assertion, token = answer.assertions[0], answer.tokens[0]
    if assertion.name is None or assertion.name.value != ticket.account:
        raise Refused("the ticket's assertion is about someone else")
    digest = hashlib.sha1(EXCLUSIVE.apply(token.element), usedforsecurity=False).digest()
    if ticket.assertion_digest not in (None, digest):
        raise Refused("the assertion does not have the digest that the ticket gives")
    return assertion
