"""Writes SAML 2.0."""

from wsf.errors import ConfigError
from wsf.message.assertions.assertion import Assertion, Transit
from wsf.message.assertions.statements import (
    Attribute,
    AttributeStatement,
    Authentication,
    AuthorizationDecision,
    Statement,
    UnknownStatement,
)
from wsf.message.assertions.subjects import Confirmation, NameID, Sealed, Subject
from wsf.saml import markup
from wsf.saml.conditions_codec import write_conditions
from wsf.saml.markup import not_in, time_text
from wsf.saml.privacy import NO_PRIVACY, Privacy
from wsf.saml.proof_keys import write_secret
from wsf.xml.names import SAML2, SEC, XSI, Element
from wsf.xml.writing import verbatim

_UNSPECIFIED_CLASS = "urn:oasis:names:tc:SAML:2.0:ac:classes:unspecified"


def write_assertion(assertion: Assertion, privacy: Privacy = NO_PRIVACY) -> Element:
    if assertion.others:
        raise not_in("2.0", "statements about a second subject")
    if assertion.subject is None:
        raise ConfigError("the assertion needs a subject")
    path = [_write_path(assertion.proxy_chain)] if assertion.proxy_chain else []
    return SAML2.element(
        "Assertion",
        SAML2.element("Issuer", assertion.issuer),
        write_subject(assertion.subject, privacy),
        write_conditions(SAML2, assertion.conditions),
        markup.write_citations(SAML2, "Advice", assertion.advice, *path),
        *(_write_statement(each, privacy) for each in assertion.statements),
        ID=assertion.id,
        Version="2.0",
        IssueInstant=time_text(assertion.issued_at),
    )


def write_subject(subject: Subject, privacy: Privacy = NO_PRIVACY) -> Element:
    if subject.name is None and not subject.confirmations:
        raise ConfigError("a subject needs a name or a confirmation")
    return SAML2.element(
        "Subject",
        None if subject.name is None else write_name(subject.name, privacy),
        *(_write_confirmation(each) for each in subject.confirmations),
    )


def write_name(name: NameID | Sealed, privacy: Privacy = NO_PRIVACY) -> Element:
    if isinstance(name, Sealed):
        return verbatim(name.xml)
    plain = SAML2.element(
        "NameID",
        name.value,
        Format=name.format,
        NameQualifier=name.name_qualifier,
        SPNameQualifier=name.sp_name_qualifier,
        SPProvidedID=name.sp_provided_id,
    )
    sealed = privacy.seal("names", plain, SAML2, "EncryptedID")
    return plain if sealed is None else sealed


def write_attribute(attribute: Attribute | Sealed, privacy: Privacy = NO_PRIVACY) -> Element:
    if isinstance(attribute, Sealed):
        return verbatim(attribute.xml)
    plain = SAML2.element(
        "Attribute",
        *(markup.write_value(SAML2, each) for each in attribute.values),
        Name=attribute.name,
        NameFormat=attribute.format,
        FriendlyName=attribute.friendly_name,
    )
    sealed = privacy.seal("attributes", plain, SAML2, "EncryptedAttribute")
    return plain if sealed is None else sealed


def _write_confirmation(confirmation: Confirmation) -> Element:
    has_key = confirmation.keys or confirmation.secret
    data = (SAML2.declaring(XSI) if has_key else SAML2).element(
        "SubjectConfirmationData",
        *(markup.write_key(each) for each in confirmation.keys),
        write_secret(confirmation.secret),
        NotBefore=time_text(confirmation.not_before),
        NotOnOrAfter=time_text(confirmation.not_on_or_after),
        Recipient=confirmation.recipient,
        InResponseTo=confirmation.in_response_to,
        Address=confirmation.address,
    )
    if has_key:
        data.set(XSI.tag("type"), f"{SAML2.prefix}:KeyInfoConfirmationDataType")
    return SAML2.element(
        "SubjectConfirmation",
        None if confirmation.name is None else write_name(confirmation.name),
        data if data.attrib else None,
        Method=markup.method_uri(SAML2, confirmation.method),
    )


def _write_statement(statement: Statement, privacy: Privacy) -> Element:
    match statement:
        case Authentication():
            context = SAML2.element(
                "AuthnContext",
                SAML2.element("AuthnContextClassRef", statement.method or _UNSPECIFIED_CLASS),
                *markup.text_elements(SAML2, "AuthenticatingAuthority", statement.authorities),
            )
            return SAML2.element(
                "AuthnStatement",
                context,
                AuthnInstant=time_text(statement.instant),
                SessionIndex=statement.session_index,
                SessionNotOnOrAfter=time_text(statement.session_not_on_or_after),
            )
        case AttributeStatement(attributes):
            written = (write_attribute(each, privacy) for each in attributes)
            return SAML2.element("AttributeStatement", *written)
        case AuthorizationDecision():
            return markup.write_decision(SAML2, statement)
        case UnknownStatement(xml):
            return verbatim(xml)
        case _:
            raise not_in("2.0", "ResourceAccessStatement or SessionContextStatement")


def _write_path(chain: tuple[Transit, ...]) -> Element:
    providers = (
        SEC.element(
            "TransitedProvider",
            each.provider_id,
            timeStamp=time_text(each.at),
            confirmationURI=each.confirmation_uri,
        )
        for each in chain
    )
    return SEC.element("TransitedProviderPath", *providers)
