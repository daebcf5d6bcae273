"""Reads SAML 2.0. Without a `Decrypter`, what is encrypted stays `Sealed`."""

from wsf.errors import XmlError, quoted
from wsf.message.assertions.assertion import Assertion, Transit
from wsf.message.assertions.statements import (
    Attribute,
    AttributeStatement,
    Authentication,
    Statement,
    UnknownStatement,
)
from wsf.message.assertions.subjects import Confirmation, NameID, Sealed, Subject
from wsf.saml import markup
from wsf.saml.bounds import (
    MOST_CITATIONS,
    MOST_CONFIRMATIONS,
    MOST_ELEMENTS,
    MOST_STATEMENTS,
    check_size,
    listed,
)
from wsf.saml.conditions_codec import read_conditions
from wsf.saml.markup import optional_time, required_text, required_time
from wsf.saml.privacy import unseal
from wsf.saml.proof_keys import read_secret
from wsf.security.encryption import Decrypter
from wsf.xml.copying import check_copyable
from wsf.xml.names import DS, SAML2, SEC, Element, local_name
from wsf.xml.reading import attribute, child, optional_child, optional_text
from wsf.xml.writing import serialize

_NAME_ID = SAML2.tag("NameID")
_ATTRIBUTE = SAML2.tag("Attribute")
_NOT_STATEMENTS = {
    DS.tag("Signature"),
    *(SAML2.tag(name) for name in ("Issuer", "Subject", "Conditions", "Advice")),
}


def read_issuer(element: Element) -> str:
    return required_text(child(element, SAML2.tag("Issuer")))


def read_assertion(element: Element, decrypter: Decrypter | None = None) -> Assertion:
    if (version := attribute(element, "Version")) != "2.0":
        raise XmlError(f"the assertion has the Version {quoted(version)}, not 2.0")
    subject = optional_child(element, SAML2.tag("Subject"))
    advice = optional_child(element, SAML2.tag("Advice"))
    parts = listed(element, "*", most=MOST_STATEMENTS)
    statements = (each for each in parts if each.tag not in _NOT_STATEMENTS)
    return Assertion(
        version="2.0",
        id=attribute(element, "ID"),
        issuer=read_issuer(element),
        issued_at=required_time(element, "IssueInstant"),
        subject=None if subject is None else read_subject(subject, decrypter),
        conditions=read_conditions(SAML2, element),
        statements=tuple(_read_statement(each, decrypter) for each in statements),
        advice=markup.read_citations(SAML2, advice),
        proxy_chain=() if advice is None else _read_path(advice),
    )


def read_subject(element: Element, decrypter: Decrypter | None = None) -> Subject:
    confirmations = listed(element, SAML2.tag("SubjectConfirmation"), most=MOST_CONFIRMATIONS)
    read = [_read_confirmation(each, decrypter) for each in confirmations]
    different = (each for number, each in enumerate(read) if each not in read[:number])
    return Subject(_name_in(element, decrypter), tuple(different))


def read_name(element: Element, decrypter: Decrypter | None = None) -> NameID | Sealed:
    """Read a NameID or an EncryptedID."""
    if element.tag == SAML2.tag("EncryptedID"):
        if decrypter is None:
            return Sealed(serialize(element))
        element = unseal(element, decrypter, _NAME_ID)
    if element.tag != _NAME_ID:
        raise XmlError(f"an identifier given as {quoted(local_name(element))} is not supported")
    return NameID(
        required_text(element),
        element.get("Format"),
        name_qualifier=element.get("NameQualifier"),
        sp_name_qualifier=element.get("SPNameQualifier"),
        sp_provided_id=element.get("SPProvidedID"),
    )


def read_attribute(element: Element, decrypter: Decrypter | None = None) -> Attribute | Sealed:
    if element.tag == SAML2.tag("EncryptedAttribute"):
        if decrypter is None:
            return Sealed(serialize(element))
        element = unseal(element, decrypter, _ATTRIBUTE)
        check_size(element, MOST_ELEMENTS)
        check_copyable(each for each in element if len(each))
    return Attribute(
        attribute(element, "Name"),
        markup.read_values(SAML2, element),
        format=element.get("NameFormat"),
        friendly_name=element.get("FriendlyName"),
    )


def _name_in(parent: Element, decrypter: Decrypter | None) -> NameID | Sealed | None:
    names = list(parent.iterchildren(_NAME_ID, SAML2.tag("EncryptedID"), SAML2.tag("BaseID")))
    if len(names) > 1:
        raise XmlError(f"{local_name(parent)} has more than one identifier")
    return read_name(names[0], decrypter) if names else None


def _read_confirmation(element: Element, decrypter: Decrypter | None) -> Confirmation:
    method = markup.read_method(SAML2, attribute(element, "Method"))
    name = _name_in(element, decrypter)
    data = optional_child(element, SAML2.tag("SubjectConfirmationData"))
    if data is None:
        return Confirmation(method, name=name)
    return Confirmation(
        method,
        markup.read_keys(data),
        secret=read_secret(data, decrypter),
        name=name,
        not_before=optional_time(data, "NotBefore"),
        not_on_or_after=optional_time(data, "NotOnOrAfter"),
        recipient=data.get("Recipient"),
        in_response_to=data.get("InResponseTo"),
        address=data.get("Address"),
    )


def _read_statement(element: Element, decrypter: Decrypter | None) -> Statement:
    kind = markup.kind_of(element)
    if kind == SAML2.tag("AuthnStatement"):
        context = child(element, SAML2.tag("AuthnContext"))
        return Authentication(
            required_time(element, "AuthnInstant"),
            optional_text(context, SAML2.tag("AuthnContextClassRef")),
            session_index=element.get("SessionIndex"),
            session_not_on_or_after=optional_time(element, "SessionNotOnOrAfter"),
            authorities=markup.texts(context, SAML2.tag("AuthenticatingAuthority")),
        )
    if kind == SAML2.tag("AttributeStatement"):
        given = element.iterchildren(_ATTRIBUTE, SAML2.tag("EncryptedAttribute"))
        return AttributeStatement(tuple(read_attribute(each, decrypter) for each in given))
    if kind == SAML2.tag("AuthzDecisionStatement"):
        return markup.read_decision(SAML2, element)
    return UnknownStatement(serialize(element))


def _read_path(advice: Element) -> tuple[Transit, ...]:
    path = optional_child(advice, SEC.tag("TransitedProviderPath"))
    if path is None:
        return ()
    return tuple(
        Transit(
            required_text(each),
            at=optional_time(each, "timeStamp"),
            confirmation_uri=each.get("confirmationURI"),
        )
        for each in listed(path, SEC.tag("TransitedProvider"), most=MOST_CITATIONS)
    )
