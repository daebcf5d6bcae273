"""Writes messages in the schema's form and order, all in the AuthXML namespace."""

from collections.abc import Iterable
from datetime import datetime

from lxml import etree

from wsf import ConfigError, Element, verbatim
from wsf.toolkit import NOT_IN_XML, format_time, quoted, serialize
from wsf_services.authxml import messages
from wsf_services.authxml.entities import Extension, Principal, Session
from wsf_services.authxml.messages import NAMESPACE, SUCCESS_CODES, VERSION, Message

_CODES = {success: code for code, success in SUCCESS_CODES.items()}


def as_text(value: str) -> str:
    """For a value from a browser, which may hold characters that XML cannot carry."""
    return NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", value)


def is_name(value: str) -> bool:
    """Whether a partner would read this identifier as we write it."""
    return bool(value) and value == as_text(value).strip(" \t\r\n")


def write_message(message: Message) -> bytes:
    heading = message.heading
    root = _add(
        None,
        message.name,
        version=VERSION,
        time=format_time(heading.time),
        id=heading.id,
        origin=heading.origin,
        destination=heading.destination,
    )
    if isinstance(message, messages.Response):
        _add_text(root, "request-id", message.request_id)
        _add_text(root, "success-code", _CODES[message.success])
    match message:
        case messages.AccessRequest():
            _add_session(root, message.session)
            _add_text(root, "realm", message.realm)
            _add_text(root, "resource", message.resource)
            if message.mapped_principal:
                _add_principal(root, message.mapped_principal, "mapped-principal")
        case messages.AccessResponse():
            _add_text(root, "access-token", message.access_token)
        case messages.SessionRequest() | messages.SessionNotification():
            _add_session(root, message.session)
        case messages.SessionResponse(session=Session() as session):
            _add_session(root, session)
        case messages.PrincipalRequest() | messages.PrincipalResponse() if message.principal:
            _add_principal(root, message.principal)
    _add_extensions(root, message.extensions)
    return serialize(root)


def write_session(session: Session) -> bytes:
    return serialize(_add_session(None, session))


def write_principal(principal: Principal) -> bytes:
    return serialize(_add_principal(None, principal))


def _add_session(parent: Element | None, session: Session) -> Element:
    element = _add(parent, "session", id=session.id)
    _add_principal(element, session.principal)
    _add_text(element, "status", session.status)
    for each in session.authentications:
        event = _add(element, "authentication")
        _add_text(event, "type", each.type)
        _add_text(event, "time", each.time)
    _add_text(element, "touch-time", session.touch_time)
    _add_text(element, "touch-resource", session.touch_resource)
    _add_extensions(element, session.extensions)
    return element


def _add_principal(
    parent: Element | None, principal: Principal, name: str = "principal"
) -> Element:
    if not all(map(is_name, principal.identity)):  # or "alice " would be read as "alice"
        raise ConfigError(f"AuthXML cannot carry the name {quoted(principal.identity)} unchanged")
    element = _add(parent, name, id=principal.id, domain=principal.domain)
    if principal.profile is not None:
        profile = _add(element, "profile")
        for role in principal.profile.roles:
            _add_text(profile, "role", role)
        for field, value in principal.profile.fields:
            _add(profile, "field", name=field).text = value
        _add_extensions(profile, principal.profile.extensions)
    _add_extensions(element, principal.extensions)
    return element


def _add_extensions(parent: Element, extensions: Iterable[Extension]) -> None:
    for each in extensions:
        element = _add(parent, "extension", type=each.type, importance=each.importance)
        for item in each.content:
            if isinstance(item, bytes):
                element.append(verbatim(item))
            elif len(element):
                element[-1].tail = (element[-1].tail or "") + item
            else:
                element.text = (element.text or "") + item


def _add_text(parent: Element, name: str, value: str | datetime | None) -> None:
    if value is not None:
        _add(parent, name).text = format_time(value) if isinstance(value, datetime) else value


def _add(parent: Element | None, name: str, /, **attributes: str) -> Element:
    tag = f"{{{NAMESPACE}}}{name}"
    if parent is None:
        return etree.Element(tag, attributes, nsmap={None: NAMESPACE})
    return etree.SubElement(parent, tag, attributes)
