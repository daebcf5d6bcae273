"""Settles which of a contract's alternatives a service accepts."""

import logging
from collections.abc import Iterable

from wsf import BARE, Allow, ConfigError, Incoming, Processor, Profile, SecurityPolicy
from wsf.addressing.faults import header_required
from wsf.policy import IssuedToken
from wsf.server.token_terms import template_of
from wsf.xml.names import local_name
from wsf_bindings.wsdl.errors import WsdlError
from wsf_bindings.wsdl.wspolicy.offers import Offer, PortOffers, Terms
from wsf_bindings.wsdl.wspolicy.weaknesses import hardened, refusal_of, warn_once, weaknesses

_log = logging.getLogger("wsf")
_NO_SECURITY = SecurityPolicy()


class Enforcement:
    """Raises if the port has no security policy, or none that we can meet."""

    def __init__(self, offers: PortOffers, allow: frozenset[Allow], *, is_fetched: bool) -> None:
        self._offers, self._allow, self._is_fetched = offers, allow, is_fetched
        kept = [self._permitted(each) for each in offers.distinct]
        secured = [each for each in kept if any(x.policy != _NO_SECURITY for x in each.terms)]
        if not secured:
            if refusals := next((each.refusals for each in kept if each.refusals), None):
                raise WsdlError(f"{offers.place} cannot be met: {'; or else '.join(refusals)}")
            raise WsdlError(
                f"{offers.place} asks for no security; pass `mechanisms`, with a policy from "
                "`wsf.policy`, or NULL_NULL to serve anyone"
            )
        self.usual = _policies(secured[0].terms)
        """For a handler that is not of the contract."""
        profiles = (x.profile for each in kept for x in each.terms if x.profile is not BARE)
        self.profile: Profile = next(profiles, BARE)

    def policies_for(self, operation: str) -> tuple[SecurityPolicy, ...]:
        offer = self._permitted(self._offers.operations[operation])
        if not offer.terms:
            reasons = "; or else ".join(offer.refusals)
            raise WsdlError(f"{self._offers.place}.{operation} cannot be met: {reasons}")
        warn_once(self._offers, {x for each in offer.terms for x in _weaknesses(each)})
        if any(each.policy == _NO_SECURITY for each in offer.terms):
            _log.warning("%s.%s admits a request with no security", self._offers.place, operation)
        return _policies(offer.terms)

    def requires_addressing(self, operation: str) -> bool:
        terms = self._permitted(self._offers.operations[operation]).terms
        return bool(terms) and all(each.profile.has_addressing for each in terms)

    def _permitted(self, offer: Offer) -> Offer:
        refusals = {each: self._refusal(each) for each in offer.terms}
        kept = [each for each, refusal in refusals.items() if refusal is None]
        if self._is_fetched:
            kept = [each._replace(policy=hardened(each.policy, self._allow)) for each in kept]
        reasons = dict.fromkeys([*filter(None, refusals.values()), *offer.refusals])
        return Offer(tuple(kept), tuple(reasons))

    def _refusal(self, terms: Terms) -> str | None:
        if self._is_fetched and (weak := _weaknesses(terms) - self._allow):
            return refusal_of(weak, "the service")
        context = terms.policy.conversation
        role = (context.bootstrap if context else terms.policy).request.role_of(IssuedToken)
        try:
            if role is not None and isinstance(role.token, IssuedToken):
                template_of(role.token)
        except ConfigError as error:
            return str(error)
        return None


class RequiredAddressing(Processor):
    """A profile answers a request without addressing in kind, which a contract may rule out."""

    def __init__(self) -> None:
        self.actions: set[str] = set()

    async def inbound(self, message: Incoming) -> None:
        if message.action in self.actions:
            tags = message.rules.understood.intersection(message.envelope.headers_by_tag)
            if "Action" not in map(local_name, tags):
                raise header_required("Action", "the contract's policy requires WS-Addressing")


def _weaknesses(terms: Terms) -> set[Allow]:
    return weaknesses(terms.policy, has_tls=False)


def _policies(terms: Iterable[Terms]) -> tuple[SecurityPolicy, ...]:
    return tuple(dict.fromkeys(each.policy for each in terms))
