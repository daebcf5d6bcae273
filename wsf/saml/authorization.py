"""Liberty's rules for an authority (ID-WSF Security Mechanisms 1.2, section 8.3)."""

import re
from dataclasses import replace
from datetime import datetime

from wsf.errors import ConfigError
from wsf.message.assertions.assertion import Assertion, AssertionRefused, Presented, Transit
from wsf.message.assertions.conditions import ProxyRestriction
from wsf.message.assertions.statements import Authorization
from wsf.message.assertions.subjects import Method, NameID, Subject

_ENTITY_ID = re.compile(r"\S{1,1024}")


def check_authorization(assertion: Assertion) -> None:
    """Raise `ConfigError` for an assertion that 8.3.1 does not let us issue."""
    if any(
        isinstance(each, Authorization) for about in assertion.others for each in about.statements
    ):
        raise ConfigError("a ResourceAccess or SessionStatement must be about the main subject")
    count = sum(isinstance(each, Authorization) for each in assertion.statements)
    if count > 1:
        raise ConfigError("an assertion has at most one ResourceAccess or SessionStatement")
    session = assertion.session
    if session is not None and not _ENTITY_ID.fullmatch(session.provider_id):
        raise ConfigError("a session's provider_id must be a URI of at most 1024 characters")
    if not count or assertion.subject is None:
        return
    if assertion.subject.name is None:
        raise ConfigError("the subject must name the invoker")
    proxy, methods = assertion.proxy, _methods(assertion.subject)
    if proxy is None:
        # 8.3.1 speaks of holder-of-key alone, but 9.4 shows the same statement with bearer.
        if methods not in ({Method.HOLDER_OF_KEY}, {Method.BEARER}):
            raise ConfigError("with no proxy, confirm the subject by holder-of-key or by bearer")
    elif methods != {Method.SENDER_VOUCHES}:
        raise ConfigError("with a proxy, confirm the subject by sender-vouches alone")
    elif proxy.name is None or _methods(proxy) != {Method.HOLDER_OF_KEY}:
        raise ConfigError("a proxy needs a name and a holder-of-key confirmation, and no other")


def proxiable(assertion: Assertion) -> Assertion:
    """Mark an assertion as one that its recipient may trade in: its advice refers to itself."""
    ids = dict.fromkeys((assertion.id, *assertion.advice.ids))
    return replace(assertion, advice=replace(assertion.advice, ids=tuple(ids)))


def extend_proxy_chain(
    assertion: Assertion, presented: Assertion, *, now: datetime, presenter: str | None = None
) -> Assertion:
    """Return `assertion` with a proxy chain, to be issued to the provider that received
    `presented`.

    The chain is that of `presented`, which you must have verified, and then its presenter. Name
    `presenter` if `presented` does not. A ProxyRestriction is obeyed and handed on.
    """
    transit = Transit(presenter or _presenter_of(presented))
    if assertion.version == "2.0":
        transit = replace(transit, at=now)
    else:
        source = Presented(id=presented.id, issuer=presented.issuer, issued_at=presented.issued_at)
        transit = replace(transit, presented=source)
    if restriction := presented.conditions.proxy_restriction:
        assertion = _restricted(assertion, restriction)
    return proxiable(replace(assertion, proxy_chain=(*presented.proxy_chain, transit)))


def _methods(subject: Subject) -> set[Method | str]:
    return {each.method for each in subject.confirmations}


def _presenter_of(presented: Assertion) -> str:
    names = {each.name for each in presented.subject.confirmations} if presented.subject else set()
    names = {presented.proxy.name} if presented.proxy else names - {None}
    if not names and presented.name and presented.name.is_provider:
        names = {presented.name}  # never a principal's name: the chain travels in the clear
    if len(names) == 1 and isinstance(name := names.pop(), NameID):
        return name.value
    raise AssertionRefused("the presented assertion does not name one provider as its presenter")


def _restricted(assertion: Assertion, restriction: ProxyRestriction) -> Assertion:
    if restriction.count is not None and restriction.count < 1:
        raise AssertionRefused("the presented assertion's ProxyRestriction allows no further proxy")
    conditions = assertion.conditions
    wanted = {audience for each in conditions.audience_restrictions for audience in each}
    if restriction.audiences and not wanted <= set(restriction.audiences):
        raise AssertionRefused("the presented assertion's ProxyRestriction excludes this audience")
    own = conditions.proxy_restriction or ProxyRestriction()
    counts = own.count, None if restriction.count is None else restriction.count - 1
    shared = tuple(each for each in own.audiences if each in restriction.audiences)
    if own.audiences and restriction.audiences and not shared:
        counts = 0, 0
    handed_on = ProxyRestriction(
        count=min((each for each in counts if each is not None), default=None),
        audiences=shared or restriction.audiences or own.audiences,
    )
    return replace(assertion, conditions=replace(conditions, proxy_restriction=handed_on))
