"""Chooses the results of a query, and mints a token to fit each mechanism."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from wsf import Allow, EndpointReference, Partner, Request, SecurityContext, Token
from wsf.saml import Authentication, Confirmation, Subject
from wsf.toolkit import IMS, KeyUse, Pace
from wsf.toolkit.saml import Version
from wsf_services.directory import ServiceEntry
from wsf_services.discovery.bounds import MOST_MECHANISMS, MOST_TOKENS
from wsf_services.discovery.matching import Match, Matcher
from wsf_services.discovery.messages import RequestedService
from wsf_services.discovery.omissions import Omissions
from wsf_services.discovery.ownership import Grants
from wsf_services.issuing.issuer import BEARER, Issuer, holder_confirmation, named_sender
from wsf_services.issuing.sessions import Session

# The last part of a URN: which SAML, and which of the requester's keys confirms it.
_TOKENS: dict[str, tuple[Version, KeyUse | None]] = {
    "Bearer": ("2.0", None),
    "SAML": ("1.1", KeyUse.SIGNING),
    "SAMLV2": ("2.0", KeyUse.SIGNING),
    "peerSAMLV2": ("2.0", KeyUse.TLS),
}
_TOKENLESS = ("null", "X509")
_UNSPECIFIED = "urn:oasis:names:tc:SAML:1.0:am:unspecified"


class _Plan(NamedTuple):
    """How to mint the token for one kind of mechanism at one provider."""

    partner: Partner
    version: Version
    confirmation: Confirmation | None
    """None for an identity token."""


class _Result(NamedTuple):
    match: Match
    address: str
    plans: dict[str, _Plan]
    """By mechanism."""


class Search:
    """One query's worth. Tokens are minted only for the results that were chosen."""

    def __init__(
        self, issuer: Issuer, session: Session, request: Request, entries: Sequence[ServiceEntry]
    ) -> None:
        self._issuer = issuer
        self._session = session
        self._request = request
        self._entries = entries
        self._grants = Grants(issuer.provider.id, entries)
        self._plans: dict[tuple[str, str | None], _Plan | str] = {}
        self._pace = Pace()
        self._omissions = Omissions()
        self._minted: defaultdict[str, int] = defaultdict(int)
        carrier = issuer.partner(named_sender(request))
        self._seals = carrier is not None and carrier.send.encrypt_tokens

    async def run(self, wanted: RequestedService, most: int) -> list[EndpointReference]:
        matcher = Matcher(wanted, self._grants, self._omissions)
        most = min(most, 1) if wanted.results == "only-one" else most
        chosen = await self._choose(matcher, most, 1 if wanted.results == "best" else most)
        if not chosen and most and IMS.uri in wanted.service_types:
            return await self._own_mapping(matcher)
        references = [await self._reference(each) for each in chosen]
        return [each for each in references if each.contexts]

    async def _choose(self, matcher: Matcher, most: int, most_of_entry: int) -> list[_Result]:
        """When there are too many, the providers take turns, so that none crowds out the rest."""
        found: list[_Result] = []
        turns: list[int] = []
        counts: defaultdict[str, int] = defaultdict(int)
        for entry in self._entries:
            await self._pace()
            room = min(most_of_entry, most - counts[entry.provider_id])
            for result in islice(self._results(matcher, entry), room):
                found.append(result)
                turns.append(counts[entry.provider_id])
                counts[entry.provider_id] += 1
        places = sorted(range(len(found)), key=turns.__getitem__)
        for each in places[most:]:
            self._omissions.unwanted(found[each].match.entry, f"there is room for {most} results")
        return [found[each] for each in sorted(places[:most])]

    def _results(self, matcher: Matcher, entry: ServiceEntry) -> Iterator[_Result]:
        for match in matcher.matches(entry):
            tried = {
                urn: self._plan(entry.provider_id, _kind_of(urn))
                for urn in match.mechanisms[:MOST_MECHANISMS]
            }
            plans = {urn: plan for urn, plan in tried.items() if isinstance(plan, _Plan)}
            if not plans:
                self._omissions.unusable(
                    entry, "; and ".join(dict.fromkeys(map(str, tried.values())))
                )
            for address in dict.fromkeys(match.endpoint.addresses) if plans else ():
                yield _Result(match, address, plans)

    async def _reference(self, result: _Result) -> EndpointReference:
        contexts, provider_id = [], result.match.entry.provider_id
        room = max(MOST_TOKENS - self._minted[provider_id], 1)
        for urn, plan in islice(result.plans.items(), room):
            self._minted[provider_id] += 1
            if (token := await self._mint(plan)) is None:
                continue
            # With no security token, only a TargetIdentity tells the service whose data is meant.
            contexts.append(
                SecurityContext((urn,), token)
                if plan.confirmation
                else SecurityContext((urn,), target_identity=token)
            )
        until = self._issuer.expiry(self._session)
        return result.match.reference(result.address, tuple(contexts), until)

    async def _own_mapping(self, matcher: Matcher) -> list[EndpointReference]:
        """A bootstrap names only this service, so its holder finds the mapping service here."""
        reference = await self._issuer.own_reference(IMS, self._session)
        fits = matcher.admits_own(self._issuer.provider.id, reference.contexts[0].mechanisms[0])
        return [reference] if fits else []

    def _plan(self, audience: str, kind: str | None) -> _Plan | str:
        if (audience, kind) not in self._plans:
            self._plans[audience, kind] = self._new_plan(audience, kind)
        return self._plans[audience, kind]

    def _new_plan(self, audience: str, kind: str | None) -> _Plan | str:
        """For a mechanism that we cannot equip this requester for, the reason."""
        issuer = self._issuer
        if (partner := issuer.partner(audience)) is None:
            if issuer.provider.trust.get(audience) is not None:
                return "its metadata has run out; replace that, and reload"
            return "it is not a partner; add it, and reload (send `wsf serve` SIGHUP)"
        if kind is None:
            return "we issue tokens only for Liberty's mechanisms"
        version, use = _TOKENS.get(kind, ("2.0", None))
        confirmation = BEARER if use is None else holder_confirmation(self._request, use)
        if confirmation is None:
            return f"a {kind} token names the caller's key, and the query proved none"
        if self._seals and (version != "2.0" or issuer.recipient(partner) is None):
            return (
                f"it gets no {kind} token: `encrypt_tokens` needs SAML 2.0, and a current RSA key "
                "in its `encryption_certs`"
            )
        # Section 5.3.1 of the mechanisms: the carrier must not learn the name.
        if issuer.recipient(partner) is None and Allow.UNENCRYPTED_NAMES not in partner.allow:
            return (
                "it gets no token, which would show the user's name there to the caller; give it "
                "a current RSA key in `encryption_certs` or, "
                f"{Allow.UNENCRYPTED_NAMES.advice_for(audience)}"
            )
        return _Plan(partner, version, None if kind in _TOKENLESS else confirmation)

    async def _mint(self, plan: _Plan) -> Token | None:
        """None if the principal has just been removed."""
        issuer, session, (partner, version, confirmation) = self._issuer, self._session, plan
        audience = partner.id
        name = await issuer.name_for(session, audience)
        if name is None:
            return None
        if version == "1.1":
            name = replace(name, sp_name_qualifier=None)
        subject = Subject(name, (confirmation,) if confirmation else ())
        # Only SAML 2.0 can hide attributes from the token's carrier.
        attributes = issuer.released(session, audience) if version == "2.0" else ()
        assertion = issuer.assertion(session, audience, subject, attributes=attributes)
        if self._seals:
            return await issuer.sign(assertion, partner, ("assertion",))
        if version == "2.0":
            return await issuer.sign(assertion, partner, ("names", "attributes"))
        statements = assertion.statements or (Authentication(assertion.issued_at, _UNSPECIFIED),)
        return await issuer.sign(
            replace(assertion, version=version, statements=statements), partner, ("names",)
        )


def _kind_of(urn: str) -> str | None:
    """None for a mechanism that is not Liberty's."""
    kind = urn.rpartition(":")[2]
    is_known = urn.startswith("urn:liberty:security:") and (kind in _TOKENS or kind in _TOKENLESS)
    return kind if is_known else None
