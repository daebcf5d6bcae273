"""Assertions in the syntax of core draft 12: one statement each, and no signature."""

from wsf import Element, Token, XmlError, verbatim
from wsf.saml import (
    Action,
    Assertion,
    Attribute,
    AttributeStatement,
    Authentication,
    AuthorizationDecision,
    Citations,
    Conditions,
    Confirmation,
    Decision,
    Method,
    NameID,
    Sealed,
    Subject,
    markup,
)
from wsf.toolkit import (
    SAML1,
    XSI,
    Namespace,
    attribute,
    child,
    children,
    local_name,
    parse_time,
    quoted,
    resolve_qname,
    serialize,
    text_of,
)
from wsf.toolkit.saml import Statement
from wsf_services.authority.dialects.dialect import at_least_one, cannot_say
from wsf_services.authority.dialects.early import (
    SAML0,
    SAMLP0,
    limit,
    local,
    optional_part,
    optional_value,
    part,
    parts,
    value,
    values,
)
from wsf_services.authority.messages import Who
from wsf_services.policy import RWEDC

NAME = "draft 12"
VERSION = "1.0"
_UNSPECIFIED_METHOD = "urn:oasis:names:tc:SAML:1.0:am:unspecified"
# The text has `xsiType`, and its schemas are of the time before the final XML Schema namespace.
_TYPE_ATTRIBUTES = XSI.tag("type"), "xsiType", "{http://www.w3.org/2000/10/XMLSchema-instance}type"
_AUDIENCE_RESTRICTION = "AudienceRestrictionConditionType"


def typed(element: Element, namespace: Namespace, name: str) -> Element:
    element.set(XSI.tag("type"), f"{namespace.prefix}:{name}")
    return element


def type_of(element: Element) -> str:
    """The name of its type. One from another namespace keeps that, and so matches none of ours."""
    declared = next(filter(None, map(element.get, _TYPE_ATTRIBUTES)), "")
    return resolve_qname(element, declared).removeprefix(SAML0.tag("")).removeprefix(SAMLP0.tag(""))


def write_assertion(assertion: Assertion) -> Element:
    if assertion.subject is None or len(assertion.statements) != 1:
        raise cannot_say(NAME, "assertion with other than one subject and one statement")
    kind, content = _write_statement(assertion.statements[0])
    element = SAML0.element(
        "Assertion",
        _write_conditions(assertion.conditions),
        write_subject(Who(assertion.subject)),
        *content,
        Version=VERSION,
        AssertionID=assertion.id,
        Issuer=assertion.issuer,
        IssueInstant=markup.time_text(assertion.issued_at),
    )
    return typed(element, SAML0, kind)


def read_assertion(element: Element) -> Assertion:
    if (version := element.get("Version")) != VERSION:
        raise XmlError(f"the assertion has the Version {quoted(version)}, not {VERSION}")
    return Assertion(
        id=attribute(element, "AssertionID"),
        issuer=attribute(element, "Issuer"),
        issued_at=markup.required_time(element, "IssueInstant"),
        subject=read_subject(part(element, "Subject")).subject,
        conditions=_read_conditions(optional_part(element, "Conditions")),
        statements=(_read_statement(element),),
    )


def write_subject(who: Who) -> Element:
    name, identifier = who.subject.name, None
    if isinstance(name, Sealed) or who.ticket is not None:
        raise cannot_say(NAME, "subject that is encrypted or a ticket")
    if name is not None:
        domain = local("SecurityDomain", name.name_qualifier)
        identifier = SAML0.element("NameIdentifier", domain, local("Name", name.value))
    authenticators = (
        SAML0.element(
            "Authenticator", local("Protocol", markup.method_uri(SAML1, each.method)), key
        )
        for each in who.subject.confirmations
        for key in _key_infos(each)
    )
    specifiers = (
        SAML0.element("AssertionSpecifier", SAML0.element("AssertionID", each))
        for each in who.assertion_ids
    )
    return SAML0.element("Subject", identifier, *authenticators, *specifiers)


def read_subject(element: Element) -> Who:
    names = {
        NameID(value(each, "Name"), name_qualifier=optional_value(each, "SecurityDomain"))
        for each in parts(element, "NameIdentifier")
    }
    if len(names) > 1:
        raise XmlError("a Subject with two different names is not supported")
    confirmations = tuple(_read_authenticator(each) for each in parts(element, "Authenticator"))
    cited = read_citations(parts(element, "AssertionSpecifier"))
    ids = (*cited.ids, *(attribute(each.element, "AssertionID") for each in cited.assertions))
    return Who(Subject(next(iter(names), None), confirmations), assertion_ids=ids)


def write_attribute(given: Attribute | Sealed) -> Element:
    if isinstance(given, Sealed):
        raise cannot_say(NAME, "encrypted attribute")
    return SAML0.element(
        "Attribute",
        local("AttributeName", given.name),
        local("AttributeNamespace", given.format) if given.format else None,
        *(local("AttributeValue", x if isinstance(x, str) else verbatim(x)) for x in given.values),
    )


def read_attribute(element: Element) -> Attribute:
    found = tuple(
        serialize(child(each, "*")) if len(each) else each.text or ""
        for each in parts(element, "AttributeValue")
    )
    namespace = optional_value(element, "AttributeNamespace")
    return Attribute(value(element, "AttributeName"), found, format=namespace)


def write_object(resource: str, actions: tuple[Action, ...]) -> Element:
    if len({each.namespace for each in actions}) != 1:
        raise cannot_say(NAME, "Object with actions from other than one namespace")
    return SAML0.element(
        "Object",
        local("Resource", resource),
        local("Namespace", actions[0].namespace),
        *(local("Action", each.name) for each in actions),
    )


def read_object(element: Element) -> tuple[str, tuple[Action, ...]]:
    namespace = optional_value(element, "Namespace") or RWEDC
    listed = at_least_one(parts(element, "Action"), "Action")
    return value(element, "Resource"), tuple(Action(text_of(each), namespace) for each in listed)


def write_evidence(evidence: Citations) -> list[Element]:
    if evidence.uris:
        raise cannot_say(NAME, "reference to an assertion by URI")
    by_reference = (SAML0.element("AssertionID", each) for each in evidence.ids)
    by_value = (verbatim(each.xml) for each in evidence.assertions)
    return [SAML0.element("Evidence", each) for each in (*by_reference, *by_value)]


def read_citations(specifiers: list[Element]) -> Citations:
    cited = [child(each, "*") for each in specifiers]
    return Citations(
        ids=tuple(text_of(each) for each in cited if local_name(each) == "AssertionID"),
        assertions=tuple(Token.from_element(x) for x in cited if local_name(x) != "AssertionID"),
    )


def _key_infos(confirmation: Confirmation) -> list[Element | None]:
    return [*map(markup.write_key, confirmation.keys)] if confirmation.keys else [None]


def _read_authenticator(element: Element) -> Confirmation:
    protocol = text_of(at_least_one(parts(element, "Protocol"), "Protocol")[0])
    keys = markup.read_keys(element)
    # The draft leaves its protocols' URIs blank, so a key is what marks a holder of one.
    return Confirmation(Method.HOLDER_OF_KEY if keys else markup.read_method(SAML1, protocol), keys)


def _write_statement(statement: Statement) -> tuple[str, list[Element]]:
    match statement:
        case Authentication(instant, method):
            return "AuthenticationAssertionType", [
                SAML0.element("AuthenticationCode", method or _UNSPECIFIED_METHOD),
                local("AuthenticationInstant", markup.time_text(instant)),
            ]
        case AttributeStatement(attributes):
            return "AttributeAssertionType", [write_attribute(each) for each in attributes]
        case AuthorizationDecision(resource, decision, actions, evidence):
            return "AuthorizationDecisionAssertionType", [
                write_object(resource, actions),
                local("Answer", decision.value),
                *write_evidence(evidence),
            ]
        case _:
            raise cannot_say(NAME, type(statement).__name__)


def _read_statement(element: Element) -> Statement:
    kind = type_of(element)
    if kind == "AuthenticationAssertionType":
        instant = parse_time(value(element, "AuthenticationInstant"))
        return Authentication(instant, value(element, "AuthenticationCode"))
    if kind == "AttributeAssertionType":
        return AttributeStatement(tuple(map(read_attribute, parts(element, "Attribute"))))
    if kind != "AuthorizationDecisionAssertionType":
        raise XmlError(f"the assertion has the type {quoted(kind)}, which we do not know")
    resource, actions = read_object(part(element, "Object"))
    if (answer := value(element, "Answer")) not in {each.value for each in Decision}:
        raise XmlError(f"the Answer {quoted(answer)} is not Permit, Deny or Indeterminate")
    evidence = read_citations(parts(element, "Evidence"))
    return AuthorizationDecision(resource, Decision(answer), actions, evidence)


def _write_conditions(conditions: Conditions) -> Element:
    restrictions = (
        typed(
            local("Condition", *(local("Audience", x) for x in each)), SAML0, _AUDIENCE_RESTRICTION
        )
        for each in conditions.audience_restrictions
    )
    return local(
        "Conditions",
        *restrictions,
        NotBefore=markup.time_text(conditions.not_before),
        NotOnOrAfter=markup.time_text(conditions.not_on_or_after),
    )


def _read_conditions(element: Element | None) -> Conditions:
    if element is None:
        return Conditions()
    known = [x for x in parts(element, "Condition") if type_of(x) == _AUDIENCE_RESTRICTION]
    return Conditions(
        not_before=limit(element.get("NotBefore")),
        not_on_or_after=limit(element.get("NotOnOrAfter")),
        audience_restrictions=tuple(values(each, "Audience") for each in known),
        unknown=tuple(serialize(each) for each in children(element) if each not in known),
    )
