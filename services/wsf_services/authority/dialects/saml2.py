"""The query protocol of SAML 2.0."""

from typing import ClassVar

from wsf import Element, Provider, Token
from wsf.saml import Assertion, Attribute, markup, read_assertion, saml2_reading, saml2_writing
from wsf.toolkit import (
    SAML2,
    SAMLP2,
    attribute,
    child,
    children,
    local_name,
    optional_child,
    optional_text,
    quoted,
)
from wsf.toolkit.saml import new_response
from wsf_services.authority.dialects import oasis
from wsf_services.authority.dialects.dialect import (
    at_least_one,
    cannot_say,
    check_tag,
    check_version,
    plain_subject,
    sole_resource,
)
from wsf_services.authority.messages import (
    AssertionRequest,
    AttributeQuery,
    AuthenticationQuery,
    AuthorizationQuery,
    Heading,
    Outcome,
    Query,
    QueryFailed,
    QueryStatus,
    Received,
    Who,
)

_NAME = "SAML 2.0"
_PROTOCOL = SAMLP2.declaring(SAML2)
_STATUS_PREFIX = "urn:oasis:names:tc:SAML:2.0:status:"
_CODES: dict[QueryStatus, tuple[str, ...]] = {
    QueryStatus.SUCCESS: ("Success",),
    QueryStatus.BAD_REQUEST: ("Requester",),
    QueryStatus.UNSUPPORTED: ("Requester", "RequestUnsupported"),
    QueryStatus.VERSION_MISMATCH: ("VersionMismatch",),
    QueryStatus.DENIED: ("Requester", "RequestDenied"),
    QueryStatus.UNKNOWN_PRINCIPAL: ("Requester", "UnknownPrincipal"),
    QueryStatus.FAILURE: ("Responder",),
}
_BY_CODE = {_STATUS_PREFIX + codes[-1]: status for status, codes in _CODES.items()}


class Saml2:
    requests: ClassVar[tuple[str, ...]] = tuple(
        SAMLP2.tag(name)
        for name in ("AuthnQuery", "AttributeQuery", "AuthzDecisionQuery", "AssertionIDRequest")
    )
    response: ClassVar[str] = SAMLP2.tag("Response")
    signature_position: ClassVar[int | None] = 1

    def write_request(self, heading: Heading, query: Query) -> Element:
        name, content, attributes = _parts_of(query)
        return _PROTOCOL.element(
            name,
            SAML2.element("Issuer", heading.issuer),
            *content,
            ID=heading.id,
            Version="2.0",
            IssueInstant=markup.time_text(heading.issued_at),
            Destination=heading.destination,
            **attributes,
        )

    def read_heading(self, request: Element) -> Heading:
        return Heading(
            id=attribute(request, "ID"),
            issued_at=markup.required_time(request, "IssueInstant"),
            issuer=optional_text(request, SAML2.tag("Issuer")),
            destination=request.get("Destination"),
        )

    def read_query(self, request: Element) -> Query:
        check_version(request.get("Version"), "2.0")
        kind = local_name(request)
        if kind == "AssertionIDRequest":
            listed = at_least_one(children(request, SAML2.tag("AssertionIDRef")), "AssertionIDRef")
            return AssertionRequest(tuple(markup.required_text(each) for each in listed))
        who = Who(saml2_reading.read_subject(child(request, SAML2.tag("Subject"))))
        if kind == "AuthnQuery":
            return AuthenticationQuery(who, _read_methods(request), request.get("SessionIndex"))
        if kind == "AttributeQuery":
            wanted = map(saml2_reading.read_attribute, children(request, SAML2.tag("Attribute")))
            return AttributeQuery(who, tuple(x for x in wanted if isinstance(x, Attribute)))
        return oasis.read_authorization_query(SAML2, request, who)

    def write_response(self, asked: Heading, outcome: Outcome, provider: Provider) -> Element:
        tokens = [
            oasis.signed_assertion(x, "2.0", provider, asked.issuer) for x in outcome.assertions
        ]
        codes = _CODES[outcome.status]
        return new_response(provider, asked.id, codes, tokens, message=outcome.message)

    def read_response(self, response: Element) -> Received:
        check_tag(response, self.response)
        status = child(response, SAMLP2.tag("Status"))
        listed = response.iterchildren(SAML2.tag("Assertion"), SAML2.tag("EncryptedAssertion"))
        return Received(
            in_response_to=response.get("InResponseTo"),
            status=_read_status(child(status, SAMLP2.tag("StatusCode"))),
            message=optional_text(status, SAMLP2.tag("StatusMessage")),
            issuer=optional_text(response, SAML2.tag("Issuer")),
            tokens=tuple(Token.from_element(each) for each in listed),
        )

    def read_assertion(self, element: Element) -> Assertion:
        return read_assertion(element)


def _parts_of(query: Query) -> tuple[str, list[Element | None], dict[str, str | None]]:
    if isinstance(query, AssertionRequest):
        return "AssertionIDRequest", [*markup.text_elements(SAML2, "AssertionIDRef", query.ids)], {}
    subject = saml2_writing.write_subject(plain_subject(query.who, _NAME))
    match query:
        case AuthenticationQuery():
            classes = markup.text_elements(SAML2, "AuthnContextClassRef", query.methods)
            context = SAMLP2.element("RequestedAuthnContext", *classes) if classes else None
            return "AuthnQuery", [subject, context], {"SessionIndex": query.session_index}
        case AttributeQuery():
            if query.completeness == "All":
                raise cannot_say(_NAME, 'completeness "All"')
            wanted = (saml2_writing.write_attribute(each) for each in query.wanted)
            return "AttributeQuery", [subject, *wanted], {}
        case AuthorizationQuery():
            content = [subject, *oasis.write_actions_and_evidence(SAML2, query)]
            return "AuthzDecisionQuery", content, {"Resource": sole_resource(query, _NAME)}


def _read_methods(request: Element) -> tuple[str, ...]:
    context = optional_child(request, SAMLP2.tag("RequestedAuthnContext"))
    if context is None:
        return ()
    methods = markup.texts(context, SAML2.tag("AuthnContextClassRef"))
    comparison = context.get("Comparison", "exact")
    # We do not rank methods, but the very same one meets a minimum or a maximum.
    if not methods or comparison not in ("exact", "minimum", "maximum"):
        cause = f"contexts are matched by class, and not by the comparison {quoted(comparison)}"
        raise QueryFailed(QueryStatus.UNSUPPORTED, cause)
    return methods


def _read_status(code: Element) -> QueryStatus:
    status = _BY_CODE.get(attribute(code, "Value"), QueryStatus.FAILURE)
    inner = optional_child(code, SAMLP2.tag("StatusCode"))
    detail = None if inner is None else _BY_CODE.get(attribute(inner, "Value"))
    return status if detail is None or QueryStatus.SUCCESS in (status, detail) else detail
