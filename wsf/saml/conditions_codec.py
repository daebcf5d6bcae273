"""Conditions in SAML 1.1 and 2.0, which differ in little but names."""

from dataclasses import replace

from wsf.errors import XmlError
from wsf.message.assertions.conditions import Conditions, ProxyRestriction
from wsf.saml.bounds import MOST_AUDIENCES, MOST_CONDITIONS, listed
from wsf.saml.markup import integer, kind_of, not_in, optional_time, text_elements, texts, time_text
from wsf.xml.names import SAML1, SAML2, SEC1, XSI, Element, Namespace
from wsf.xml.reading import child, optional_child, text_of
from wsf.xml.writing import serialize, verbatim

_AUDIENCE_RESTRICTION = {SAML1: "AudienceRestrictionCondition", SAML2: "AudienceRestriction"}
_ONE_TIME_USE = {SAML1: "DoNotCacheCondition", SAML2: "OneTimeUse"}


def read_conditions(saml: Namespace, assertion: Element) -> Conditions:
    element = optional_child(assertion, saml.tag("Conditions"))
    if element is None:
        return Conditions()
    audiences, uses, unknown = [], [], []
    conditions = Conditions(
        not_before=optional_time(element, "NotBefore"),
        not_on_or_after=optional_time(element, "NotOnOrAfter"),
    )
    for condition in listed(element, "*", most=MOST_CONDITIONS):
        kind = kind_of(condition)
        if kind == saml.tag(_AUDIENCE_RESTRICTION[saml]):
            audiences.append(texts(condition, saml.tag("Audience"), MOST_AUDIENCES))
        elif kind == saml.tag(_ONE_TIME_USE[saml]):
            conditions = replace(conditions, one_time_use=True)
        elif kind == SEC1.tag("ValidityRestrictionCondition"):
            uses.append(
                integer(text_of(child(condition, SEC1.tag("NumberOfUses"))), "NumberOfUses")
            )
        elif kind == SAML2.tag("ProxyRestriction"):
            if conditions.proxy_restriction:
                raise XmlError("Conditions has more than one ProxyRestriction")
            conditions = replace(conditions, proxy_restriction=_read_proxy_restriction(condition))
        else:
            unknown.append(serialize(condition))
    return replace(
        conditions,
        audience_restrictions=tuple(dict.fromkeys(audiences)),
        number_of_uses=min(uses, default=None),
        unknown=tuple(unknown),
    )


def write_conditions(saml: Namespace, conditions: Conditions) -> Element:
    return saml.element(
        "Conditions",
        *(
            saml.element(_AUDIENCE_RESTRICTION[saml], *text_elements(saml, "Audience", audiences))
            for audiences in conditions.audience_restrictions
        ),
        saml.element(_ONE_TIME_USE[saml]) if conditions.one_time_use else None,
        _write_number_of_uses(saml, conditions.number_of_uses),
        _write_proxy_restriction(saml, conditions.proxy_restriction),
        *(verbatim(each) for each in conditions.unknown),
        NotBefore=time_text(conditions.not_before),
        NotOnOrAfter=time_text(conditions.not_on_or_after),
    )


def _read_proxy_restriction(element: Element) -> ProxyRestriction:
    count = element.get("Count")
    return ProxyRestriction(
        count=None if count is None else integer(count, "Count"),
        audiences=texts(element, SAML2.tag("Audience"), MOST_AUDIENCES),
    )


def _write_proxy_restriction(saml: Namespace, limit: ProxyRestriction | None) -> Element | None:
    if limit is None:
        return None
    if saml is SAML1:
        raise not_in("1.1", "ProxyRestriction")
    audiences = text_elements(saml, "Audience", limit.audiences)
    count = None if limit.count is None else str(limit.count)
    return saml.element("ProxyRestriction", *audiences, Count=count)


def _write_number_of_uses(saml: Namespace, uses: int | None) -> Element | None:
    """Liberty defines it for SAML 1.1. A 2.0 peer that does not know it finds it Indeterminate."""
    if uses is None:
        return None
    condition = saml.declaring(SEC1, XSI).element(
        "Condition", SEC1.element("NumberOfUses", str(uses))
    )
    condition.set(XSI.tag("type"), f"{SEC1.prefix}:ValidityRestrictionConditionType")
    return condition
