"""The request protocol of core draft 12."""

from typing import ClassVar

from wsf import Element, Provider, Token, XmlError
from wsf.saml import Assertion
from wsf.toolkit import attribute, new_id, quoted
from wsf_services.authority.dialects import draft12_assertions as assertions
from wsf_services.authority.dialects.dialect import (
    cannot_say,
    check_tag,
    check_version,
    sole_resource,
)
from wsf_services.authority.dialects.draft12_assertions import NAME, VERSION, type_of, typed
from wsf_services.authority.dialects.early import (
    SAML0,
    SAMLP0,
    local,
    optional_value,
    part,
    parts,
    spellings,
    values,
)
from wsf_services.authority.messages import (
    AssertionRequest,
    AttributeQuery,
    AuthenticationQuery,
    AuthorizationQuery,
    Completeness,
    Heading,
    Outcome,
    Query,
    QueryFailed,
    QueryStatus,
    Received,
)

_CODES = {
    QueryStatus.SUCCESS: "Success",
    QueryStatus.UNKNOWN_PRINCIPAL: "Success",  # with no assertion, as in SAML 1.1
    QueryStatus.BAD_REQUEST: "Error",
    QueryStatus.VERSION_MISMATCH: "Error",
}
_BY_CODE = {"Success": QueryStatus.SUCCESS, "Error": QueryStatus.BAD_REQUEST}
# The prose and the schema name the attribute query's type differently.
_ATTRIBUTE_QUERY = "AttributeQueryType", "SAMLAttributeQueryType"


class Draft12:
    requests: ClassVar[tuple[str, ...]] = spellings("SAMLRequest")
    response: ClassVar[str] = SAMLP0.tag("SAMLResponse")
    signature_position: ClassVar[int | None] = None

    def write_request(self, heading: Heading, query: Query) -> Element:
        content = _write_query(query)
        return SAMLP0.element("SAMLRequest", *content, RequestID=heading.id, Version=VERSION)

    def read_heading(self, request: Element) -> Heading:
        return Heading(id=attribute(request, "RequestID"))

    def read_query(self, request: Element) -> Query:
        check_version(request.get("Version"), VERSION)
        if ids := values(request, "AssertionID"):
            if parts(request, "Query"):
                raise XmlError("SAMLRequest holds a Query or AssertionIDs, not both")
            return AssertionRequest(ids)
        query = part(request, "Query")
        kind = type_of(query)
        if kind not in ("AuthenticationQueryType", "AuthorizationQueryType", *_ATTRIBUTE_QUERY):
            raise QueryFailed(
                QueryStatus.UNSUPPORTED, f"we know no query of the type {quoted(kind)}"
            )
        who = assertions.read_subject(part(query, "Subject"))
        if kind == "AuthenticationQueryType":
            return AuthenticationQuery(who, values(query, "AuthenticationCode"))
        if kind in _ATTRIBUTE_QUERY:
            wanted = tuple(map(assertions.read_attribute, parts(query, "Attribute")))
            return AttributeQuery(who, wanted, _read_completeness(query))
        resource, actions = assertions.read_object(part(query, "Object"))
        evidence = assertions.read_citations(parts(query, "Evidence"))
        return AuthorizationQuery(who, (resource,), actions, evidence)

    def write_response(self, asked: Heading, outcome: Outcome, provider: Provider) -> Element:
        return SAMLP0.element(
            "SAMLResponse",
            *map(assertions.write_assertion, outcome.assertions),
            ResponseID=new_id(),
            InResponseTo=asked.id,
            Version=VERSION,
            StatusCode=_CODES.get(outcome.status, "Failure"),
        )

    def read_response(self, response: Element) -> Received:
        check_tag(response, self.response)
        code = attribute(response, "StatusCode")
        return Received(
            in_response_to=response.get("InResponseTo"),
            status=_BY_CODE.get(code, QueryStatus.FAILURE),
            message=code,
            tokens=tuple(map(Token.from_element, parts(response, "Assertion"))),
        )

    def read_assertion(self, element: Element) -> Assertion:
        return assertions.read_assertion(element)


def _write_query(query: Query) -> list[Element]:
    match query:
        case AssertionRequest():
            return [SAML0.element("AssertionID", each) for each in query.ids]
        case AuthenticationQuery():
            if len(query.methods) > 1 or query.session_index:
                raise cannot_say(NAME, "session index or second method in a query")
            kind = "AuthenticationQueryType"
            content = [SAML0.element("AuthenticationCode", each) for each in query.methods]
        case AttributeQuery():
            kind = "AttributeQueryType"
            completeness = local("CompletenessSpecifier", query.completeness)
            content = [*map(assertions.write_attribute, query.wanted), completeness]
        case AuthorizationQuery():
            kind = "AuthorizationQueryType"
            asked = assertions.write_object(sole_resource(query, NAME), query.actions)
            content = [*assertions.write_evidence(query.evidence), asked]
    return [typed(local("Query", assertions.write_subject(query.who), *content), SAMLP0, kind)]


def _read_completeness(query: Element) -> Completeness:
    given = optional_value(query, "CompletenessSpecifier")
    if given not in (None, "Any", "All"):
        raise XmlError(f"the CompletenessSpecifier {quoted(given)} is not Any or All")
    return "Any" if given == "Any" else "All"
