"""Writes SAML 1.1."""

from wsf.errors import ConfigError
from wsf.message.assertions.assertion import About, Assertion
from wsf.message.assertions.statements import (
    Attribute,
    AttributeStatement,
    Authentication,
    AuthorizationDecision,
    Statement,
    UnknownStatement,
)
from wsf.message.assertions.subjects import Sealed, Subject
from wsf.saml import markup
from wsf.saml.conditions_codec import write_conditions
from wsf.saml.liberty_codec import write_authorization, write_transit
from wsf.saml.markup import not_in, time_text
from wsf.saml.privacy import NO_PRIVACY, Privacy
from wsf.saml.saml1_subjects import SubjectWriter
from wsf.xml.names import SAML1, Element
from wsf.xml.writing import verbatim

_UNSPECIFIED_METHOD = "urn:oasis:names:tc:SAML:1.0:am:unspecified"
_UNSPECIFIED_FORMAT = "urn:oasis:names:tc:SAML:2.0:attrname-format:unspecified"


def write_assertion(assertion: Assertion, privacy: Privacy = NO_PRIVACY) -> Element:
    if privacy.hides("attributes") or privacy.hides("assertion"):
        raise not_in("1.1", "encrypted attribute or encrypted assertion")
    if (assertion.subject is None) != (not assertion.statements):
        raise ConfigError("in SAML 1.1 a subject needs a statement, and a statement a subject")
    writer = SubjectWriter(assertion.issued_at, privacy)
    own = [About(assertion.subject, assertion.statements)] if assertion.subject else []
    statements = [
        _write_statement(statement, about.subject, writer)
        for about in (*own, *assertion.others)
        for statement in about.statements
    ]
    # Liberty gives ProxyTransitedStatement an abstract type, so it is valid only as foreign advice.
    # It stands as a statement just in a proxy's claim (8.3.2), which says nothing else.
    advice = [write_transit(each) for each in assertion.proxy_chain]
    if not statements:
        statements, advice = advice, []
    if not statements:
        raise ConfigError("a SAML 1.1 assertion needs a statement")
    return SAML1.element(
        "Assertion",
        write_conditions(SAML1, assertion.conditions),
        markup.write_citations(SAML1, "Advice", assertion.advice, *advice),
        *statements,
        MajorVersion="1",
        MinorVersion="1",
        AssertionID=assertion.id,
        Issuer=assertion.issuer,
        IssueInstant=time_text(assertion.issued_at),
    )


def write_attribute(attribute: Attribute | Sealed) -> Element:
    if isinstance(attribute, Sealed):
        raise not_in("1.1", "encrypted attribute")
    if not attribute.values:
        raise not_in("1.1", "attribute without a value")
    return SAML1.element(
        "Attribute",
        *(markup.write_value(SAML1, each) for each in attribute.values),
        AttributeName=attribute.name,
        AttributeNamespace=attribute.format or _UNSPECIFIED_FORMAT,
    )


def _write_statement(statement: Statement, about: Subject, writer: SubjectWriter) -> Element:
    if isinstance(statement, UnknownStatement):
        return verbatim(statement.xml)
    subject = writer.subject(about)
    match statement:
        case Authentication(instant, method):
            if statement != Authentication(instant, method):
                raise not_in("1.1", "session or authority in an authentication statement")
            return SAML1.element(
                "AuthenticationStatement",
                subject,
                AuthenticationMethod=method or _UNSPECIFIED_METHOD,
                AuthenticationInstant=time_text(instant),
            )
        case AttributeStatement(attributes):
            written = (write_attribute(each) for each in attributes)
            return SAML1.element("AttributeStatement", subject, *written)
        case AuthorizationDecision():
            return markup.write_decision(SAML1, statement, subject)
        case _:
            return write_authorization(statement, subject, writer)
