"""The query protocol of SAML 1.1."""

from typing import ClassVar

from wsf import Element, Provider, Token, verbatim
from wsf.saml import Assertion, Attribute, markup, read_assertion
from wsf.saml.saml1_subjects import SubjectReader, SubjectWriter
from wsf.toolkit import (
    DS,
    SAML1,
    Namespace,
    attribute,
    child,
    children,
    local_name,
    new_id,
    optional_child,
    optional_text,
    quoted,
    resolve_qname,
    text_of,
)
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

_NAME = "SAML 1.1"
_SAMLP1 = Namespace("samlp", "urn:oasis:names:tc:SAML:1.0:protocol", SAML1)
_ANY_NAMESPACE = "urn:oasis:names:tc:SAML:2.0:attrname-format:unspecified"
_RESPOND_WITH = _SAMLP1.tag("RespondWith")
_ID_REFERENCE = SAML1.tag("AssertionIDReference")
_STATEMENT_FOR = {
    _SAMLP1.tag(f"{kind}Query"): SAML1.tag(f"{kind}Statement")
    for kind in ("Authentication", "Attribute", "AuthorizationDecision")
}
_CODES: dict[QueryStatus, tuple[str, ...]] = {
    # This version answers a query about a stranger with success, and no assertion.
    QueryStatus.UNKNOWN_PRINCIPAL: ("Success",),
    QueryStatus.SUCCESS: ("Success",),
    QueryStatus.UNSUPPORTED: ("Requester",),
    QueryStatus.BAD_REQUEST: ("Requester",),
    QueryStatus.VERSION_MISMATCH: ("VersionMismatch",),
    QueryStatus.DENIED: ("Requester", "RequestDenied"),
    QueryStatus.FAILURE: ("Responder",),
}
_BY_CODE = {_SAMLP1.tag(codes[-1]): status for status, codes in _CODES.items()}


class Saml1:
    requests: ClassVar[tuple[str, ...]] = (_SAMLP1.tag("Request"),)
    response: ClassVar[str] = _SAMLP1.tag("Response")
    signature_position: ClassVar[int | None] = 0

    def write_request(self, heading: Heading, query: Query) -> Element:
        return _SAMLP1.element(
            "Request",
            *_write_query(query, heading),
            RequestID=heading.id,
            MajorVersion="1",
            MinorVersion="1",
            IssueInstant=markup.time_text(heading.issued_at),
        )

    def read_heading(self, request: Element) -> Heading:
        issued_at = markup.required_time(request, "IssueInstant")
        return Heading(id=attribute(request, "RequestID"), issued_at=issued_at)

    def read_query(self, request: Element) -> Query:
        check_version(f"{request.get('MajorVersion')}.{request.get('MinorVersion')}", "1.1")
        aside = _RESPOND_WITH, DS.tag("Signature")
        content = at_least_one([x for x in children(request) if x.tag not in aside], "query")
        if all(each.tag == _ID_REFERENCE for each in content):
            return AssertionRequest(tuple(markup.required_text(each) for each in content))
        query = content[0]
        if len(content) > 1 or query.tag not in _STATEMENT_FOR:
            names = quoted([local_name(each) for each in content])
            raise QueryFailed(QueryStatus.UNSUPPORTED, f"{names} is not one query that we know")
        accepted = [resolve_qname(x, text_of(x)) for x in children(request, _RESPOND_WITH)]
        if accepted and _STATEMENT_FOR[str(query.tag)] not in accepted:
            raise QueryFailed(
                QueryStatus.UNSUPPORTED, "RespondWith rules out the answer to the query"
            )
        return _read_subject_query(query)

    def write_response(self, asked: Heading, outcome: Outcome, provider: Provider) -> Element:
        code = None
        for name in reversed(_CODES[outcome.status]):
            code = _SAMLP1.element("StatusCode", code, Value=f"{_SAMLP1.prefix}:{name}")
        message = _SAMLP1.element("StatusMessage", outcome.message) if outcome.message else None
        tokens = [
            oasis.signed_assertion(x, "1.1", provider, asked.issuer) for x in outcome.assertions
        ]
        return _SAMLP1.element(
            "Response",
            _SAMLP1.element("Status", code, message),
            *(verbatim(each.xml) for each in tokens),
            ResponseID=new_id(),
            InResponseTo=asked.id,
            MajorVersion="1",
            MinorVersion="1",
            IssueInstant=markup.time_text(provider.clock()),
        )

    def read_response(self, response: Element) -> Received:
        check_tag(response, self.response)
        status = child(response, _SAMLP1.tag("Status"))
        return Received(
            in_response_to=response.get("InResponseTo"),
            status=_read_status(child(status, _SAMLP1.tag("StatusCode"))),
            message=optional_text(status, _SAMLP1.tag("StatusMessage")),
            tokens=tuple(map(Token.from_element, children(response, SAML1.tag("Assertion")))),
        )

    def read_assertion(self, element: Element) -> Assertion:
        return read_assertion(element)


def _write_query(query: Query, heading: Heading) -> list[Element]:
    if isinstance(query, AssertionRequest):
        return markup.text_elements(SAML1, "AssertionIDReference", query.ids)
    assert heading.issued_at is not None  # noqa: S101 - our own requests always have one
    subject = SubjectWriter(heading.issued_at).subject(plain_subject(query.who, _NAME))
    match query:
        case AuthenticationQuery():
            if len(query.methods) > 1 or query.session_index:
                raise cannot_say(_NAME, "session index or second method in a query")
            method = next(iter(query.methods), None)
            return [_SAMLP1.element("AuthenticationQuery", subject, AuthenticationMethod=method)]
        case AttributeQuery():
            if query.completeness == "All":
                raise cannot_say(_NAME, 'completeness "All"')
            return [_SAMLP1.element("AttributeQuery", subject, *map(_designator, query.wanted))]
        case AuthorizationQuery():
            content = subject, *oasis.write_actions_and_evidence(SAML1, query)
            resource = sole_resource(query, _NAME)
            return [_SAMLP1.element("AuthorizationDecisionQuery", *content, Resource=resource)]


def _designator(wanted: Attribute) -> Element:
    namespace = wanted.format or _ANY_NAMESPACE
    return SAML1.element(
        "AttributeDesignator", AttributeName=wanted.name, AttributeNamespace=namespace
    )


def _read_subject_query(query: Element) -> Query:
    who, kind = Who(SubjectReader().subject_of(query)), local_name(query)
    if kind == "AuthenticationQuery":
        method = query.get("AuthenticationMethod")
        return AuthenticationQuery(who, () if method is None else (method,))
    if kind == "AttributeQuery":
        wanted = (
            Attribute(attribute(each, "AttributeName"), format=each.get("AttributeNamespace"))
            for each in children(query, SAML1.tag("AttributeDesignator"))
        )
        return AttributeQuery(who, tuple(wanted))
    return oasis.read_authorization_query(SAML1, query, who)


def _read_status(code: Element) -> QueryStatus:
    status = _BY_CODE.get(resolve_qname(code, attribute(code, "Value")), QueryStatus.FAILURE)
    inner = optional_child(code, _SAMLP1.tag("StatusCode"))
    detail = None if inner is None else _BY_CODE.get(resolve_qname(inner, inner.get("Value", "")))
    return status if detail is None or QueryStatus.SUCCESS in (status, detail) else detail
