"""What SAML 1.1 and 2.0 spell alike, read and written once."""

import re
from collections.abc import Iterable
from datetime import datetime

from wsf.errors import ConfigError, XmlError, quoted
from wsf.keys.certificates import Certificate
from wsf.keys.key_info import read_key_info, write_certificate, write_key_value
from wsf.message.assertions.statements import Action, AuthorizationDecision, Citations, Decision
from wsf.message.assertions.subjects import Method
from wsf.message.tokens import Token
from wsf.saml.bounds import MOST_CITATIONS, MOST_KEYS, listed
from wsf.xml.algorithms import PublicKey
from wsf.xml.names import DS, SAML1, SAML2, XSI, Element, Namespace, local_name, tag_of
from wsf.xml.parsing import parse
from wsf.xml.reading import attribute, children, optional_child, resolve_qname, text_of
from wsf.xml.times import format_time, parse_time
from wsf.xml.writing import serialize, verbatim

_METHOD_PREFIX = {
    SAML1: "urn:oasis:names:tc:SAML:1.0:cm:",
    SAML2: "urn:oasis:names:tc:SAML:2.0:cm:",
}
_ID_REFERENCE = {SAML1: "AssertionIDReference", SAML2: "AssertionIDRef"}
_DECISION = {SAML1: "AuthorizationDecisionStatement", SAML2: "AuthzDecisionStatement"}
_ABSTRACT = {
    *(SAML1.tag(name) for name in ("Statement", "SubjectStatement", "Condition")),
    *(SAML2.tag(name) for name in ("Statement", "Condition")),
}
_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")


def kind_of(element: Element) -> str:
    """The tag of a statement or condition; for an abstract one, the tag that its type goes with."""
    declared = element.get(XSI.tag("type"))
    if declared is None:
        return tag_of(element)
    kind = resolve_qname(element, declared).removesuffix("Type")
    # A known element of a derived type may mean more than we would read from it.
    return kind if element.tag in _ABSTRACT or element.tag == kind else ""


def required_time(element: Element, name: str) -> datetime:
    return parse_time(attribute(element, name))


def optional_time(element: Element, name: str) -> datetime | None:
    value = element.get(name)
    return None if value is None else parse_time(value)


def time_text(moment: datetime | None) -> str | None:
    if moment is not None and moment.tzinfo is None:
        raise ConfigError(f"the time {moment} has no zone; give it one, such as UTC")
    return None if moment is None else format_time(moment)


def required_text(element: Element) -> str:
    if text := text_of(element):
        return text
    raise XmlError(f"{local_name(element)} is empty")


def texts(parent: Element, tag: str, most: int = MOST_CITATIONS) -> tuple[str, ...]:
    """Each different one, in order."""
    return tuple(dict.fromkeys(map(text_of, listed(parent, tag, most=most))))


def text_elements(saml: Namespace, name: str, values: Iterable[str]) -> list[Element]:
    return [saml.element(name, value) for value in values]


def integer(text: str, name: str) -> int:
    if not _INTEGER.fullmatch(text.strip()):
        raise XmlError(f"{name} is {quoted(text)}, not an integer")
    return int(text)


def read_method(saml: Namespace, uri: str) -> Method | str:
    return next((each for each in Method if method_uri(saml, each) == uri), uri)


def method_uri(saml: Namespace, method: Method | str) -> str:
    return _METHOD_PREFIX[saml] + method.value if isinstance(method, Method) else method


def read_keys(parent: Element) -> tuple[Certificate | PublicKey, ...]:
    """The keys that are given in full. A mere name for a key confirms nobody."""
    keys: list[Certificate | PublicKey] = []
    for key_info in listed(parent, DS.tag("KeyInfo"), most=MOST_KEYS):
        hint = read_key_info(key_info)
        keys.extend(hint.certificates if hint.public_key is None else [hint.public_key])
    if len(keys) > MOST_KEYS:
        raise XmlError(f"{local_name(parent)} has over {MOST_KEYS} keys")
    return tuple(each for number, each in enumerate(keys) if each not in keys[:number])


def write_key(key: Certificate | PublicKey) -> Element:
    return write_certificate(key) if isinstance(key, Certificate) else write_key_value(key)


def read_values(saml: Namespace, element: Element) -> tuple[str | bytes, ...]:
    return tuple(_read_value(each) for each in children(element, saml.tag("AttributeValue")))


def _read_value(value: Element) -> str | bytes:
    if not len(value):
        return value.text or ""
    elements = children(value)
    is_one_element = len(value) == len(elements) == 1
    has_text = (value.text or "").strip() or (value[0].tail or "").strip()
    return serialize(elements[0] if is_one_element and not has_text else value)


def write_value(saml: Namespace, value: str | bytes) -> Element:
    if isinstance(value, str):
        return saml.element("AttributeValue", value)
    if parse(value).tag == saml.tag("AttributeValue"):
        return verbatim(value)
    return saml.element("AttributeValue", verbatim(value))


def read_citations(saml: Namespace, parent: Element | None) -> Citations:
    if parent is None:
        return Citations()
    tags = saml.tag("Assertion"), saml.tag("EncryptedAssertion")
    nested = listed(parent, *tags, most=MOST_CITATIONS)
    return Citations(
        ids=texts(parent, saml.tag(_ID_REFERENCE[saml])),
        uris=texts(parent, saml.tag("AssertionURIRef")),
        assertions=tuple(dict.fromkeys(map(Token.from_element, nested))),
    )


def write_citations(
    saml: Namespace, name: str, citations: Citations, *more: Element
) -> Element | None:
    if saml is SAML1 and citations.uris:
        raise not_in("1.1", "reference to an assertion by URI")
    if not all(saml.holds(tag_of(each.element)) for each in citations.assertions):
        raise ConfigError(f"{name} can hold only assertions of its own SAML version")
    content = [
        *text_elements(saml, _ID_REFERENCE[saml], citations.ids),
        *text_elements(saml, "AssertionURIRef", citations.uris),
        *(verbatim(each.xml) for each in citations.assertions),
        *more,
    ]
    return saml.element(name, *content) if content else None


def read_action(element: Element) -> Action:
    namespace = element.get("Namespace")
    return Action(text_of(element)) if namespace is None else Action(text_of(element), namespace)


def read_decision(saml: Namespace, element: Element) -> AuthorizationDecision:
    decision, resource = attribute(element, "Decision"), element.get("Resource")
    if decision not in {each.value for each in Decision}:
        raise XmlError(f"the Decision {quoted(decision)} is not Permit, Deny or Indeterminate")
    if resource is None:
        raise XmlError(f"{local_name(element)} has no Resource attribute")
    return AuthorizationDecision(
        resource,
        Decision(decision),
        tuple(read_action(each) for each in children(element, saml.tag("Action"))),
        read_citations(saml, optional_child(element, saml.tag("Evidence"))),
    )


def write_decision(
    saml: Namespace, statement: AuthorizationDecision, subject: Element | None = None
) -> Element:
    if not statement.actions:
        raise ConfigError("an authorization decision needs at least one action")
    return saml.element(
        _DECISION[saml],
        subject,
        *(
            saml.element("Action", each.name, Namespace=each.namespace)
            for each in statement.actions
        ),
        write_citations(saml, "Evidence", statement.evidence),
        Resource=statement.resource,
        Decision=statement.decision.value,
    )


def not_in(version: str, what: str) -> ConfigError:
    """To drop what a version cannot carry would widen the assertion without a word."""
    return ConfigError(f"SAML {version} has no {what}; leave it out, or use the other version")
