"""Checks the assertions that a requester offers in support of a query."""

from collections.abc import Collection
from datetime import datetime

from anyio.lowlevel import checkpoint

from wsf import Element, Provider, Token
from wsf.saml import Assertion, AssertionRefused, Citations, Subject, evaluate, verify_assertion
from wsf.toolkit import DecryptionFailed, offload_if_external, quoted
from wsf_services.authority.messages import QueryFailed, QueryStatus
from wsf_services.authority.records import Records

_MOST_ITEMS = 16


class Evidence:
    def __init__(self, provider: Provider, records: Records, issuers: Collection[str]) -> None:
        self._provider = provider
        self._records = records
        self._issuers = frozenset([issuers] if isinstance(issuers, str) else issuers)

    async def accept(self, offered: Citations, requester: str, about: Subject) -> list[Assertion]:
        """One item that fails refuses the query, since it might have led to a denial."""
        if offered.uris or len(offered.ids) + len(offered.assertions) > _MOST_ITEMS:
            raise _refused(f"it is given by URI, or has over {_MOST_ITEMS} items")
        found = [await self._own(each, requester) for each in offered.ids]
        found += [await self._given(each, requester) for each in offered.assertions]
        for assertion in found:
            if not is_about(assertion, about):
                raise _refused(f"{quoted(assertion.id)} is about someone else")
        return found

    async def _own(self, assertion_id: str, requester: str) -> Assertion:
        assertion = await self._records.issued(requester, assertion_id)
        if assertion is None:
            raise _refused(f"the requester has no current assertion {quoted(assertion_id)} from us")
        return assertion

    async def _given(self, token: Token, requester: str) -> Assertion:
        await checkpoint()
        provider, element, now = self._provider, token.element, self._provider.clock()
        # Of our own assertions only the ID counts: what we said is read from our own record.
        claimed_id = element.get("ID") or element.get("AssertionID") or ""
        if own := await self._records.issued(requester, claimed_id):
            return own
        try:
            assertion = await offload_if_external(
                provider.decryption_keys, verified, element, provider, now
            )
            if assertion.issuer not in self._issuers:
                raise _refused(f"its issuer {quoted(assertion.issuer)} is not in `evidence_from`")
            check_conditions(assertion, provider, now, requester, provider.id)
        except (AssertionRefused, DecryptionFailed) as error:
            raise _refused(str(error)) from error
        if assertion.conditions.uses_allowed is not None:
            raise _refused("it limits its uses, which we cannot count for its audience")
        return assertion


def verified(element: Element, provider: Provider, now: datetime) -> Assertion:
    keys, limits = provider.decryption_keys, provider.limits
    return verify_assertion(
        element, provider.trust, now, decryption_keys=keys, limits=limits
    ).assertion


def check_conditions(said: Assertion, provider: Provider, now: datetime, *audiences: str) -> None:
    skew = provider.clock_skew
    verdicts = [evaluate(said.conditions, audience=each, now=now, skew=skew) for each in audiences]
    if not any(verdicts):
        raise AssertionRefused(verdicts[0].reason)


def is_about(assertion: Assertion, subject: Subject) -> bool:
    """Whether it has the subject's name or, for a subject with none, one of its keys."""
    if subject.name is not None:
        given = getattr(subject.name, "value", None)
        return assertion.name is not None and assertion.name.value == given
    held = assertion.subject.confirmations if assertion.subject else ()
    keys = [key for each in held for key in each.keys]
    return any(key in keys for each in subject.confirmations for key in each.keys)


def _refused(cause: str) -> QueryFailed:
    return QueryFailed(QueryStatus.DENIED, f"the evidence is refused: {cause}")
