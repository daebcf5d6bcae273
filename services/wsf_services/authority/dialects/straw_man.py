"""The straw man's query. It knows no actions or attributes, only resources that a subject has.

Its examples and its schema name several elements differently. We read both, and write the schema's.
"""

from typing import ClassVar

from wsf import Element, Fault, FaultCode, Provider, Token, XmlError
from wsf.saml import (
    Assertion,
    Attribute,
    AttributeStatement,
    AuthorizationDecision,
    Conditions,
    Confirmation,
    Decision,
    Method,
    NameID,
    Sealed,
    Subject,
    markup,
)
from wsf.toolkit import Namespace, children, parse_time, serialize
from wsf_services.authority.dialects.dialect import cannot_say, check_tag
from wsf_services.authority.dialects.early import (
    SAML0,
    limit,
    optional_part,
    optional_value,
    part,
    parts,
    spellings,
    value,
    values,
)
from wsf_services.authority.messages import (
    AssertionRequest,
    AttributeQuery,
    AuthorizationQuery,
    Heading,
    Outcome,
    Query,
    QueryStatus,
    Received,
    Who,
)
from wsf_services.policy import RIGHTS
from wsf_services.policy.access import attributes_in
from wsf_services.policy.actions import READ, is_reading

_NAME = "the straw man"
_S0 = Namespace("s0", SAML0.uri)
_ID_PREFIX = "urn:wsf:assertion:"  # an ID must be a URI here, and may not be one in later SAML
_WHOLE = {"Assertion", "Claims"}
_PARTS = {"ValidityInterval", "Conditions", "Advice"}


class StrawMan:
    requests: ClassVar[tuple[str, ...]] = spellings("SAMLQuery", "AssertionQuery")
    response: ClassVar[str] = _S0.tag("SAMLQueryResponse")
    signature_position: ClassVar[int | None] = None

    def write_request(self, heading: Heading, query: Query) -> Element:
        respond = _strings("Respond", heading.respond) if heading.respond else None
        request_id = _S0.element("RequestID", heading.id)
        return _S0.element("SAMLQuery", request_id, *_write_query(query), respond)

    def read_heading(self, request: Element) -> Heading:
        respond = values(optional_part(request, "Respond"), "string", "String")
        return Heading(id=optional_value(request, "RequestID"), respond=respond)

    def read_query(self, request: Element) -> Query:
        if ids := values(request, "AssertionID"):
            return AssertionRequest(tuple(each.removeprefix(_ID_PREFIX) for each in ids))
        who, resources = _read_claim(part(request, "Query", "Claim"))
        if resources:
            return AuthorizationQuery(who, resources, (READ,))
        return AttributeQuery(who, (Attribute(RIGHTS),))

    def write_response(self, asked: Heading, outcome: Outcome, provider: Provider) -> Element:
        if outcome.status not in (
            QueryStatus.SUCCESS,
            QueryStatus.UNKNOWN_PRINCIPAL,
        ):  # it has no status
            code = FaultCode.SERVER if outcome.status is QueryStatus.FAILURE else FaultCode.CLIENT
            raise Fault(f"the query failed: {outcome.message}", code=code)
        selected = set(asked.respond) - {"Static"} or _WHOLE
        shown = outcome.assertions if selected & (_WHOLE | _PARTS) else ()
        refused = [x for each in outcome.assertions for x in _decisions(each) if not _grants(x)]
        request_id = None if "Static" in asked.respond else asked.id
        return _S0.element(
            "SAMLQueryResponse",
            _optional("RequestID", asked.id),
            _S0.element("Decision", str(bool(outcome.assertions) and not refused)),
            *(_write_assertion(each, request_id, selected) for each in shown),
        )

    def read_response(self, response: Element) -> Received:
        check_tag(response, self.response)
        said = optional_value(response, "Decision", "Status")
        decision = Decision.PERMIT if said in ("True", "true", "Valid") else Decision.DENY
        return Received(
            in_response_to=optional_value(response, "RequestID"),
            status=QueryStatus.SUCCESS,
            decision=None if said is None else decision,
            tokens=tuple(map(Token.from_element, parts(response, "Assertion", "SAML"))),
        )

    def read_assertion(self, element: Element) -> Assertion:
        who, resources = _read_claim(part(element, "Claims", "Claim"))
        conditions = _read_conditions(element)
        issued = optional_value(element, "IssueInstant")
        issued_at = parse_time(issued) if issued else conditions.not_before
        if issued_at is None:
            raise XmlError("the assertion has neither an IssueInstant nor a NotBefore")
        return Assertion(
            id=value(element, "AssertionID").removeprefix(_ID_PREFIX),
            issuer=value(element, "Issuer"),
            issued_at=issued_at,
            subject=who.subject,
            conditions=conditions,
            statements=(AttributeStatement((Attribute(RIGHTS, resources),)),) if resources else (),
        )


def _write_query(query: Query) -> list[Element]:
    match query:
        case AssertionRequest(ids):
            return [_write_id(each) for each in ids]
        case AttributeQuery(who, wanted, "Any") if all(each.name == RIGHTS for each in wanted):
            rights = tuple(x for each in wanted for x in each.values if isinstance(x, str))
            return [_write_claim("Query", who, rights)]
        case AuthorizationQuery(who, resources, actions, evidence):
            if not all(map(is_reading, actions)) or evidence.ids or evidence.assertions:
                raise cannot_say(_NAME, "evidence, and no action but reading")
            return [_write_claim("Query", who, resources)]
    raise cannot_say(_NAME, "query but for rights, resources and assertions")


def _write_assertion(assertion: Assertion, request_id: str | None, selected: set[str]) -> Element:
    """Subject, validity and conditions are always there: without them it would say more."""
    conditions = assertion.conditions
    granted = (each.resource for each in _decisions(assertion) if _grants(each))
    resources = (*granted, *attributes_in([assertion]).get(RIGHTS, ()))
    who = Who(assertion.subject or Subject(None))
    return _S0.element(
        "Assertion",
        _write_id(assertion.id),
        _optional("RequestID", request_id),
        _S0.element("Issuer", assertion.issuer),
        _S0.element("IssueInstant", markup.time_text(assertion.issued_at)),
        _S0.element(
            "ValidityInterval",
            _optional("NotBefore", markup.time_text(conditions.not_before)),
            _optional("NotAfter", markup.time_text(conditions.not_on_or_after)),
        ),
        _write_claim("Claims", who, resources if selected & _WHOLE else ()),
        _S0.element(
            "Conditions", *(_strings("Audiences", x) for x in conditions.audience_restrictions)
        ),
        _S0.element("Advice") if "Advice" in selected else None,
    )


def _read_conditions(assertion: Element) -> Conditions:
    interval = optional_part(assertion, "ValidityInterval")
    element = optional_part(assertion, "Conditions")
    listed = [values(each, "string") for each in parts(element, "Audiences")]
    known = parts(element, "Audiences", "Audience")
    found = [] if element is None else children(element)
    return Conditions(
        not_before=limit(optional_value(interval, "NotBefore")),
        not_on_or_after=limit(optional_value(interval, "NotAfter", "NotOnOrAfter")),
        audience_restrictions=tuple(filter(None, (*listed, values(element, "Audience")))),
        unknown=tuple(serialize(each) for each in found if each not in known),
    )


def _write_claim(tag: str, who: Who, resources: tuple[str, ...]) -> Element:
    name = who.subject.name
    if isinstance(name, Sealed) or who.assertion_ids:
        raise cannot_say(_NAME, "subject that is encrypted or an assertion")
    subject = _S0.element(
        "Subject",
        _optional("Account", name.value if name else None),
        *(markup.write_key(key) for each in who.subject.confirmations for key in each.keys),
        _optional("Ticket", who.ticket),
    )
    listed = _S0.element("Object", *markup.text_elements(_S0, "Resource", resources))
    return _S0.element(tag, _S0.element("Authority", subject, listed))


def _read_claim(claims: Element) -> tuple[Who, tuple[str, ...]]:
    authority = part(claims, "Authority")
    if any(len(each) or (each.text or "").strip() for each in parts(authority, "Restrictions")):
        raise XmlError("the claim has Restrictions, whose meaning the straw man leaves open")
    element = part(authority, "Subject")
    account, ticket = optional_value(element, "Account"), optional_value(element, "Ticket")
    keys = markup.read_keys(element)
    subject = Subject(
        None if account is None else NameID(account),
        (Confirmation(Method.HOLDER_OF_KEY, keys),) if keys else (),
    )
    resources = values(optional_part(authority, "Object", "Resources"), "Resource", "string")
    return Who(subject, ticket=ticket and "".join(ticket.split())), resources


def _decisions(assertion: Assertion) -> tuple[AuthorizationDecision, ...]:
    return assertion.statements_of(AuthorizationDecision)


def _grants(statement: AuthorizationDecision) -> bool:
    return statement.decision is Decision.PERMIT and any(map(is_reading, statement.actions))


def _write_id(assertion_id: str) -> Element:
    prefix = "" if ":" in assertion_id else _ID_PREFIX
    return _S0.element("AssertionID", prefix + assertion_id)


def _optional(name: str, text: str | None) -> Element | None:
    return None if text is None else _S0.element(name, text)


def _strings(name: str, texts: tuple[str, ...]) -> Element:
    return _S0.element(name, *markup.text_elements(_S0, "string", texts))
