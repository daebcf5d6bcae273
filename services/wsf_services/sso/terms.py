"""The Subject and Conditions that an AuthnRequest asks for. Each part is honoured or refused.

A requester can make a token weaker, never stronger or longer-lived.
"""

from dataclasses import replace
from datetime import datetime

from wsf import Element, Request
from wsf.saml import Conditions, Confirmation, Method, Subject
from wsf.saml.conditions_codec import read_conditions
from wsf.saml.markup import read_keys
from wsf.saml.saml2_reading import read_subject
from wsf.toolkit import DS, SAML2, XSI, KeyUse, Refusal, optional_child, quoted
from wsf_services.issuing.issuer import BEARER, holder_confirmation
from wsf_services.issuing.sessions import Session

# Not Address, which relying parties seldom check, ours included.
_HONOURED = {"NotBefore", "NotOnOrAfter", "Recipient", "InResponseTo", XSI.tag("type")}
_DATA = "/".join(map(SAML2.tag, ("Subject", "SubjectConfirmation", "SubjectConfirmationData")))


class Terms:
    def __init__(self, request: Request) -> None:
        self._request = request
        self._now = request.provider.clock()
        self._wanted = wanted = read_conditions(SAML2, request.body)
        element = optional_child(request.body, SAML2.tag("Subject"))
        self.subject = Subject(None) if element is None else read_subject(element)
        if wanted.unknown or (wanted.uses_allowed is not None and wanted.uses_allowed < 1):
            raise _unsupported("we cannot honour its Conditions")

    def audiences(self) -> list[str]:
        """Those in every restriction. Empty if there is no restriction."""
        groups = self._wanted.audience_restrictions
        common = [x for x in groups[0] if all(x in each for each in groups)] if groups else []
        if groups and not common:
            raise _unsupported("no audience is in every AudienceRestriction of its Conditions")
        return common

    def limit(self, session: Session) -> Session:
        """So that a transient name and a bootstrap end with the assertion that carries them."""
        return session.ending_by(self._wanted.not_on_or_after)

    def allow_bootstrap(self) -> bool:
        """A bootstrap works at once, and yields further tokens for any audience."""
        start, skew = self._wanted.not_before, self._request.provider.clock_skew
        is_later = start is not None and start > self._now + skew
        return self._wanted.proxy_restriction is None and not is_later

    def narrow(self, ours: Conditions) -> Conditions:
        start = max(filter(None, (ours.not_before, self._wanted.not_before)))
        if ours.not_on_or_after is None or start >= ours.not_on_or_after:
            raise _unsupported("its Conditions leave no time in which the token would hold")
        return replace(
            self._wanted,
            not_before=start,
            not_on_or_after=ours.not_on_or_after,
            audience_restrictions=ours.audience_restrictions,
        )

    def confirmations(self, until: datetime) -> tuple[Confirmation, ...]:
        """For a token that ends at `until`."""
        for data in self._request.body.iterfind(_DATA):
            _check_is_understood(data)
        return tuple(self._grant(x, until) for x in self.subject.confirmations) or (BEARER,)

    def _grant(self, asked: Confirmation, until: datetime) -> Confirmation:
        # Services take a name in a confirmation for the sender, on our word.
        if asked.name is not None:
            raise _unsupported("we cannot confirm the subject by a presenter's name")
        if asked.in_response_to not in (None, self._request.body.get("ID")):
            raise _unsupported("its confirmation is in response to another request")
        end = min(until, asked.not_on_or_after or until)
        if max(self._now, asked.not_before or self._now) >= end:
            raise _unsupported("its confirmation and Conditions leave no time to present the token")
        granted = replace(asked, not_on_or_after=asked.not_on_or_after and end)
        if asked.method is Method.BEARER and not asked.keys:
            return granted
        if asked.method is Method.HOLDER_OF_KEY:
            if asked.public_keys:
                return granted
            if own := holder_confirmation(self._request, KeyUse.SIGNING):
                return replace(granted, keys=own.keys)
        raise _unsupported("we cannot confirm the subject that way")


def _check_is_understood(data: Element) -> None:
    unknown = [
        *(set(data.keys()) - _HONOURED),
        *(x.tag for x in data if x.tag != DS.tag("KeyInfo")),
    ]
    if unknown:
        raise _unsupported(f"we cannot confirm the subject by {quoted(unknown[0])}")
    if len(data) and not read_keys(data):
        raise _unsupported("we cannot confirm the subject by a key that is not given in full")


def _unsupported(cause: str) -> Refusal:
    return Refusal(cause, "Requester", "RequestUnsupported")
