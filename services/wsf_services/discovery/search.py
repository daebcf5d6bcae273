"""Finds the endpoints that a query asks for, and mints a token to fit each mechanism."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

from wsf import Allow, EndpointReference, Request, SecurityContext, Token
from wsf.saml import Authentication, Confirmation, Subject
from wsf.saml.assertion import Version
from wsf.security.partner import KeyUse
from wsf.security.registry import installed_mechanisms
from wsf_services.directory import ServiceContext, ServiceEntry
from wsf_services.discovery.messages import RequestedService
from wsf_services.idp.issuer import BEARER, Issuer, holder_confirmation
from wsf_services.idp.sessions import Session
from wsf_services.names import IMS

_log = logging.getLogger("wsf")
# The last part of a URN: which SAML, and which of the requester's keys confirms it.
_TOKENS: dict[str, tuple[Version, KeyUse | None]] = {
    "Bearer": ("2.0", None),
    "SAML": ("1.1", KeyUse.SIGNING),
    "SAMLV2": ("2.0", KeyUse.SIGNING),
    "peerSAMLV2": ("2.0", KeyUse.TLS),
}
_MOST_MECHANISMS = 16
_TOKENLESS = ("null", "X509")
_UNSPECIFIED = "urn:oasis:names:tc:SAML:1.0:am:unspecified"


class Search:
    def __init__(self, issuer: Issuer, session: Session, request: Request) -> None:
        self._issuer = issuer
        self._session = session
        self._request = request

    async def run(
        self, wanted: RequestedService, entries: Sequence[ServiceEntry], most: int
    ) -> list[EndpointReference]:
        found: list[EndpointReference] = []
        for entry in entries:
            if not _admits(wanted.provider_ids, entry.provider_id):
                continue
            for reference, urns in _candidates(wanted, entry):
                if len(found) >= (min(most, 1) if wanted.results == "only-one" else most):
                    return found
                contexts = [
                    await self._context(entry.provider_id, urn) for urn in urns[:_MOST_MECHANISMS]
                ]
                if usable := tuple(filter(None, contexts)):
                    until = self._issuer.expiry(self._session)
                    found.append(replace(reference, contexts=usable, not_on_or_after=until))
                    if wanted.results == "best":
                        break
        return found or (await self._own_mapping(wanted))[:most]

    async def _own_mapping(self, wanted: RequestedService) -> list[EndpointReference]:
        """A bootstrap names only this service, so its holder finds the mapping service here."""
        if IMS.uri not in wanted.service_types:
            return []
        reference = await self._issuer.own_reference(IMS, self._session)
        fits = (
            _admits(wanted.provider_ids, self._issuer.provider.id)
            and _admits(wanted.frameworks, "2.0")
            and _admits([*map(_canonical, wanted.mechanisms)], reference.contexts[0].mechanisms[0])
        )
        return [reference] if fits else []

    async def _context(self, audience: str, urn: str) -> SecurityContext | None:
        """None for a mechanism that we cannot equip this requester for."""
        kind = urn.rpartition(":")[2] if urn.startswith("urn:liberty:security:") else ""
        kind = "null" if kind in _TOKENLESS else kind
        token = await self._mint(audience, kind)
        if token is None:
            return None
        # With no security token, only a TargetIdentity can tell the service whose data is meant.
        return (
            SecurityContext((urn,), target_identity=token)
            if kind == "null"
            else SecurityContext((urn,), token)
        )

    async def _mint(self, audience: str, kind: str) -> Token | None:
        if kind != "null" and kind not in _TOKENS:
            return None
        version, use = _TOKENS.get(kind, ("2.0", None))
        confirmation: Confirmation | None = (
            BEARER if use is None else holder_confirmation(self._request, use)
        )
        issuer, session = self._issuer, self._session
        partner = issuer.provider.trust.get(audience)
        if confirmation is None or partner is None:
            return None
        # Section 5.3.1 of the mechanisms: the carrier must not learn the name.
        if issuer.recipient(partner) is None and Allow.UNENCRYPTED_NAMES not in partner.allow:
            _log.warning(
                "%s gets no token, which would show the user's name there to the caller; give it "
                "a current RSA key in `encryption_certs` or, %s",
                audience,
                Allow.UNENCRYPTED_NAMES.advice,
            )
            return None
        name = await issuer.name_for(session, audience)
        if name is not None and version == "1.1":
            name = replace(name, sp_name_qualifier=None)
        subject = Subject(name, () if kind == "null" else (confirmation,))
        # Only SAML 2.0 can hide attributes from the token's carrier.
        attributes = issuer.released(session, audience) if version == "2.0" else ()
        assertion = issuer.assertion(session, audience, subject, attributes=attributes)
        if version == "2.0":
            return await issuer.sign(assertion, partner, ("names", "attributes"))
        statements = assertion.statements or (Authentication(assertion.issued_at, _UNSPECIFIED),)
        return await issuer.sign(
            replace(assertion, version=version, statements=statements), partner, ("names",)
        )


def _candidates(
    wanted: RequestedService, entry: ServiceEntry
) -> Iterator[tuple[EndpointReference, list[str]]]:
    wanted_urns = tuple(map(_canonical, wanted.mechanisms))
    for context in entry.contexts:
        types = [each for each in context.service_types if _admits(wanted.service_types, each)]
        if not types or not _has_options(context, wanted):
            continue
        for endpoint in context.endpoints:
            urns = [each for each in endpoint.mechanisms if _admits(wanted_urns, _canonical(each))]
            frameworks = tuple(
                each for each in endpoint.frameworks if _admits(wanted.frameworks, each)
            )
            if not frameworks or (
                endpoint.actions and not set(wanted.actions) <= set(endpoint.actions)
            ):
                continue
            for address in endpoint.addresses:
                reference = EndpointReference(
                    address,
                    provider_id=entry.provider_id,
                    service_type=types[0],
                    abstract=entry.abstract,
                    frameworks=frameworks,
                    options=context.options,
                    actions=endpoint.actions,
                )
                yield reference, urns


def _admits(wanted: Sequence[str], value: str) -> bool:
    return not wanted or value in wanted


def _has_options(context: ServiceContext, wanted: RequestedService) -> bool:
    """A service that lists no Options element has not said what it lacks."""
    if not wanted.options or not context.options:
        return True
    return any(set(asked) <= set(has) for asked in wanted.options for has in context.options)


def _canonical(urn: str) -> str:
    mechanism = installed_mechanisms().get(urn)
    return mechanism.urn if mechanism else urn
