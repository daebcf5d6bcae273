"""Decides whether a response is the authority's own answer to our query."""

from dataclasses import dataclass
from datetime import datetime

from wsf import Allow, Element, Partner, Provider, Token
from wsf.saml import Assertion, AssertionRefused, Authentication
from wsf.saml.bounds import MOST_ELEMENTS
from wsf.toolkit import DS, SAML2, check_size, listed, quoted
from wsf.toolkit.saml import verify_enveloped
from wsf_services.authority.dialects.dialect import Dialect
from wsf_services.authority.evidence import check_conditions, is_about, verified
from wsf_services.authority.messages import (
    AssertionRequest,
    AuthenticationQuery,
    Heading,
    Query,
    QueryStatus,
    Received,
)

_SIGNATURE = DS.tag("Signature")
_ENCRYPTED = SAML2.tag("EncryptedAssertion")
_MOST_ASSERTIONS = 256


@dataclass(frozen=True, slots=True, kw_only=True)
class Checking:
    """Raises `AssertionRefused`, `DecryptionFailed`, `UntrustedKey` or `XmlError`."""

    provider: Provider
    authority: Partner
    dialect: Dialect
    audiences: tuple[str, ...]
    now: datetime

    def read(self, response: Element, asked: Heading) -> Received:
        listed(response, "*", most=_MOST_ASSERTIONS)
        check_size(response, MOST_ELEMENTS)
        if response.find(_SIGNATURE) is not None:
            verify_enveloped(response, self.authority, self.now, limits=self.provider.limits)
        received = self.dialect.read_response(response)
        # An authority that could not read the query cannot name it in its refusal.
        may_omit = "Static" in asked.respond or received.status is not QueryStatus.SUCCESS
        if received.in_response_to not in (asked.id, *([None] if may_omit else [])):
            raise AssertionRefused(f"it answers {quoted(received.in_response_to)}, not our query")
        if received.issuer not in (None, self.authority.id):
            raise AssertionRefused(f"it has the Issuer {quoted(received.issuer)}")
        return received

    def assertion(self, token: Token, response: Element, query: Query) -> Assertion:
        assertion = self._authentic(token.element, response)
        if assertion.issuer != self.authority.id:
            raise AssertionRefused(f"an assertion has the issuer {quoted(assertion.issuer)}")
        check_conditions(assertion, self.provider, self.now, self.provider.id, *self.audiences)
        _check_fits(assertion, query)
        return assertion

    def _authentic(self, element: Element, response: Element) -> Assertion:
        if self.dialect.signature_position is None:  # the connection, or WS-Security, vouches
            return self.dialect.read_assertion(element)
        if element.tag == _ENCRYPTED or element.find(_SIGNATURE) is not None:
            return verified(element, self.provider, self.now)
        if response.find(_SIGNATURE) is None and Allow.UNSIGNED_REPLIES not in self.authority.allow:
            raise AssertionRefused(
                "neither it nor its assertion is signed; "
                f"{Allow.UNSIGNED_REPLIES.advice_for(self.authority.id)}"
            )
        return self.dialect.read_assertion(element)


def _check_fits(assertion: Assertion, query: Query) -> None:
    if isinstance(query, AssertionRequest):
        if assertion.id not in query.ids:
            raise AssertionRefused(f"we did not ask for the assertion {quoted(assertion.id)}")
        return
    subject = query.who.subject
    # Whom a ticket or another assertion names is for the authority to say.
    if (subject.name or subject.confirmations) and not is_about(assertion, subject):
        raise AssertionRefused("an assertion is about someone else")
    methods = query.methods if isinstance(query, AuthenticationQuery) else ()
    if methods and any(x.method not in methods for x in assertion.statements_of(Authentication)):
        raise AssertionRefused("an assertion tells of another authentication method")
