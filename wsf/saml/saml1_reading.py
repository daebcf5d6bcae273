"""Reads SAML 1.1. Without a `Decrypter`, what is encrypted stays `Sealed`."""

from itertools import groupby

from wsf.errors import XmlError, quoted
from wsf.message.assertions.assertion import About, Assertion, Transit
from wsf.message.assertions.statements import (
    Attribute,
    AttributeStatement,
    Authentication,
    Authorization,
    Statement,
    UnknownStatement,
)
from wsf.message.assertions.subjects import Subject
from wsf.saml import markup
from wsf.saml.bounds import MOST_CITATIONS, MOST_STATEMENTS, listed
from wsf.saml.conditions_codec import read_conditions
from wsf.saml.liberty_codec import (
    PROXY_TRANSITED,
    RESOURCE_ACCESS,
    SESSION_STATEMENT,
    read_authorization,
    read_transit,
)
from wsf.saml.markup import kind_of, required_time
from wsf.saml.saml1_subjects import SubjectReader, part_of
from wsf.security.encryption import Decrypter
from wsf.xml.names import DS, LIB, SAML1, Element, local_name
from wsf.xml.reading import attribute, children, optional_child
from wsf.xml.writing import serialize

_NOT_STATEMENTS = {SAML1.tag("Conditions"), SAML1.tag("Advice"), DS.tag("Signature")}
_AUTHENTICATION = SAML1.tag("AuthenticationStatement"), LIB.tag("AuthenticationStatement")
_AUTHORIZATION_NAMES = {local_name(RESOURCE_ACCESS), local_name(SESSION_STATEMENT)}
_NOBODY = Subject(None)


def read_issuer(element: Element) -> str:
    return attribute(element, "Issuer")


def read_assertion(element: Element, decrypter: Decrypter | None = None) -> Assertion:
    version = f"{element.get('MajorVersion', '1')}.{element.get('MinorVersion', '1')}"
    if version not in ("1.0", "1.1", "1.2"):  # Liberty's ID-FF writes 1.2
        raise XmlError(f"the assertion has the version {quoted(version)}, not 1.1")
    reader = SubjectReader(decrypter)
    advice = optional_child(element, SAML1.tag("Advice"))
    said = [_read_statement(each, reader) for each in _statements(element) if not _is_transit(each)]
    subject = _principal_subject(said)
    return Assertion(
        version="1.1",
        id=attribute(element, "AssertionID"),
        issuer=read_issuer(element),
        issued_at=required_time(element, "IssueInstant"),
        subject=subject,
        conditions=read_conditions(SAML1, element),
        statements=tuple(what for who, what in said if _is_about(subject, who)),
        others=_grouped([(who, what) for who, what in said if not _is_about(subject, who)]),
        advice=markup.read_citations(SAML1, advice),
        proxy_chain=_read_chain(element, advice, reader),
    )


def read_attribute(element: Element) -> Attribute:
    return Attribute(
        attribute(element, "AttributeName"),
        markup.read_values(SAML1, element),
        format=element.get("AttributeNamespace"),
    )


def _statements(assertion: Element) -> list[Element]:
    parts = listed(assertion, "*", most=MOST_STATEMENTS)
    return [each for each in parts if each.tag not in _NOT_STATEMENTS]


def _is_transit(element: Element) -> bool:
    return PROXY_TRANSITED in (element.tag, kind_of(element))


def _read_statement(element: Element, reader: SubjectReader) -> tuple[Subject, Statement]:
    kind = kind_of(element)
    statement: Statement
    if kind in _AUTHENTICATION or element.tag == _AUTHENTICATION[0]:
        instant = required_time(element, "AuthenticationInstant")
        statement = Authentication(instant, attribute(element, "AuthenticationMethod"))
    elif kind == SAML1.tag("AttributeStatement"):
        given = children(element, SAML1.tag("Attribute"))
        statement = AttributeStatement(tuple(read_attribute(each) for each in given))
    elif kind == SAML1.tag("AuthorizationDecisionStatement"):
        statement = markup.read_decision(SAML1, element)
    elif kind in (RESOURCE_ACCESS, SESSION_STATEMENT):
        statement = read_authorization(element, reader)
    elif {local_name(kind), local_name(element)} & _AUTHORIZATION_NAMES:
        # A signature need not cover the prefix in an xsi:type. Were such a statement merely
        # unknown, its holder could shed it by binding that prefix to something else.
        raise XmlError(f"the type of {local_name(element)} is not in Liberty's namespace")
    else:
        statement = UnknownStatement(serialize(element))
        if part_of(element, "Subject") is None:
            return _NOBODY, statement
    return reader.subject_of(element), statement


def _principal_subject(said: list[tuple[Subject, Statement]]) -> Subject | None:
    """The invoker: that of Liberty's statement, else the first that can be confirmed."""
    invokers = [who for who, what in said if isinstance(what, Authorization)]
    if len(invokers) > 1:
        raise XmlError(
            "the assertion has more than one ResourceAccessStatement or SessionContextStatement"
        )
    known = [who for who, what in said if not isinstance(what, UnknownStatement)]
    return next(iter(invokers or [who for who in known if who.confirmations] or known), None)


def _is_about(principal: Subject | None, who: Subject) -> bool:
    """The same subject, or the same name with nothing more to prove."""
    if principal is None or who == _NOBODY:
        return False
    return who == principal or who == Subject(principal.name)


def _grouped(said: list[tuple[Subject, Statement]]) -> tuple[About, ...]:
    return tuple(
        About(who, tuple(what for _, what in group))
        for who, group in groupby(said, key=lambda each: each[0])
    )


def _read_chain(
    assertion: Element, advice: Element | None, reader: SubjectReader
) -> tuple[Transit, ...]:
    """Only the issuer's own word counts: a nested assertion by another has not been verified."""
    issuer = read_issuer(assertion)
    candidates = []
    for item in [] if advice is None else listed(advice, "*", most=MOST_CITATIONS):
        if item.tag != SAML1.tag("Assertion"):
            candidates.append(item)
        elif item.get("Issuer", issuer) == issuer:
            nested = _statements(item)
            if all(_is_transit(each) for each in nested):
                candidates += nested
    candidates += _statements(assertion)
    return tuple(read_transit(each, reader) for each in candidates if _is_transit(each))
