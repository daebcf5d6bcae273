"""The statements that ID-WSF Security Mechanisms 1.2 adds to SAML 1.1 (its section 7)."""

from wsf.errors import XmlError
from wsf.message.assertions.assertion import Presented, Transit
from wsf.message.assertions.statements import (
    Authorization,
    ResourceAccess,
    SessionContext,
    SessionStatement,
)
from wsf.message.assertions.subjects import LIBERTY_ENTITY, Method, NameID, Sealed
from wsf.saml.markup import kind_of, method_uri, required_text, required_time, time_text
from wsf.saml.privacy import unseal
from wsf.saml.saml1_subjects import SubjectReader, SubjectWriter, part_of
from wsf.xml.names import DISCO1, LIB, SAML1, SEC1, Element
from wsf.xml.reading import child, optional_child, text_of
from wsf.xml.times import parse_time
from wsf.xml.writing import serialize, verbatim

RESOURCE_ACCESS = SEC1.tag("ResourceAccessStatement")
SESSION_STATEMENT = SEC1.tag("SessionContextStatement")
PROXY_TRANSITED = SEC1.tag("ProxyTransitedStatement")

_RESOURCE_ID = DISCO1.tag("ResourceID")
_AUTHN_CONTEXTS = LIB.tag("RequestAuthnContext"), "{urn:liberty:ac:2003-08}AuthnContext"
_CONFIRMATION_DATA = "/".join(
    (
        SAML1.tag("Subject"),
        SAML1.tag("SubjectConfirmation"),
        SAML1.tag("SubjectConfirmationData"),
        SEC1.tag("ProxyInfoConfirmationData"),
    )
)


def read_authorization(element: Element, reader: SubjectReader) -> Authorization:
    proxy_element = optional_child(element, SEC1.tag("ProxySubject"))
    proxy = None if proxy_element is None else reader.subject(proxy_element)
    if kind_of(element) == SESSION_STATEMENT:
        context = child(element, SEC1.tag("SessionContext"))
        return SessionStatement(_read_session(context, reader), proxy=proxy)
    optional = optional_child(element, SEC1.tag("SessionContext"))
    session = None if optional is None else _read_session(optional, reader)
    return ResourceAccess(_read_resource(element, reader), proxy=proxy, session=session)


def write_authorization(
    statement: Authorization, subject: Element, writer: SubjectWriter
) -> Element:
    proxy = session = None
    if statement.proxy is not None:
        # The proxy carries the assertion, so its own name is no secret from it.
        proxy = writer.in_clear().subject(statement.proxy, SEC1, "ProxySubject")
    if statement.session is not None:
        session = _write_session(statement.session, writer)
    if isinstance(statement, SessionStatement):
        return SEC1.element("SessionContextStatement", subject, proxy, session)
    resource = _write_resource(statement.resource, writer)
    return SEC1.element("ResourceAccessStatement", subject, resource, proxy, session)


def read_transit(element: Element, reader: SubjectReader) -> Transit:
    name = reader.subject_of(element).name
    if not isinstance(name, NameID):
        raise XmlError("a ProxyTransitedStatement does not name its proxy in the clear")
    # The schema has these facts in the confirmation data; the example has them in the statement.
    data = next(element.iterfind(_CONFIRMATION_DATA), element)
    reference = part_of(data, "AssertionIDReference")
    if reference is None:
        return Transit(name.value)
    presented = Presented(
        id=text_of(reference),
        issuer=required_text(child(data, "{*}Issuer")),
        issued_at=parse_time(text_of(child(data, "{*}IssueInstant"))),
    )
    return Transit(name.value, presented=presented)


def write_transit(transit: Transit) -> Element:
    name = SAML1.element("NameIdentifier", transit.provider_id, Format=LIBERTY_ENTITY)
    subject = SAML1.element("Subject", name)
    if transit.presented is not None:
        data = SEC1.element(
            "ProxyInfoConfirmationData",
            SAML1.element("AssertionIDReference", transit.presented.id),
            SEC1.element("Issuer", transit.presented.issuer),
            SEC1.element("IssueInstant", time_text(transit.presented.issued_at)),
        )
        confirmation = SAML1.element(
            "SubjectConfirmation",
            SAML1.element("ConfirmationMethod", method_uri(SAML1, Method.SENDER_VOUCHES)),
            SAML1.element("SubjectConfirmationData", data),
        )
        subject.append(confirmation)
    return SEC1.element("ProxyTransitedStatement", subject)


def _read_resource(statement: Element, reader: SubjectReader) -> str | Sealed:
    found = list(statement.iterchildren(_RESOURCE_ID, DISCO1.tag("EncryptedResourceID")))
    if len(found) != 1:
        raise XmlError("a ResourceAccessStatement needs one ResourceID or EncryptedResourceID")
    if found[0].tag == _RESOURCE_ID:
        return required_text(found[0])
    if reader.decrypter is None:
        return Sealed(serialize(found[0]))
    return required_text(unseal(found[0], reader.decrypter, _RESOURCE_ID))


def _write_resource(resource: str | Sealed, writer: SubjectWriter) -> Element:
    if isinstance(resource, Sealed):
        return verbatim(resource.xml)
    plain = DISCO1.element("ResourceID", resource)
    sealed = writer.privacy.seal("resource", plain, DISCO1, "EncryptedResourceID")
    return plain if sealed is None else sealed


def _read_session(element: Element, reader: SubjectReader) -> SessionContext:
    context = next(element.iterchildren(*_AUTHN_CONTEXTS), None)
    return SessionContext(
        subject=reader.subject(child(element, SEC1.tag("SessionSubject"))),
        provider_id=required_text(child(element, SEC1.tag("ProviderID"))),
        authenticated_at=required_time(element, "AuthenticationInstant"),
        issued_at=required_time(element, "AssertionIssueInstant"),
        session_index=element.get("SessionIndex"),
        authn_context=None if context is None else serialize(context),
    )


def _write_session(session: SessionContext, writer: SubjectWriter) -> Element:
    return SEC1.element(
        "SessionContext",
        writer.subject(session.subject, SEC1, "SessionSubject"),
        SEC1.element("ProviderID", session.provider_id),
        None if session.authn_context is None else verbatim(session.authn_context),
        SessionIndex=session.session_index,
        AuthenticationInstant=time_text(session.authenticated_at),
        AssertionIssueInstant=time_text(session.issued_at),
    )
