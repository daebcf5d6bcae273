"""Reads messages: in the schema's form, and in each form that the examples of the text use.

Children may come in any order, and with or without the namespace. One that has no place is an
error, because whatever partners add belongs in an extension, which says whether it matters.
"""

from collections.abc import Callable, Mapping
from datetime import datetime
from enum import StrEnum
from typing import Any, TypeVar

from wsf import Element, XmlError
from wsf.toolkit import (
    attribute,
    check_copyable,
    check_size,
    local_name,
    quoted,
    serialize,
    text_of,
)
from wsf_services.authxml import messages
from wsf_services.authxml.entities import (
    Authentication,
    AuthenticationType,
    Extension,
    Importance,
    Principal,
    Profile,
    Session,
    Status,
)
from wsf_services.authxml.messages import KINDS, NAMESPACE, SUCCESS_CODES, VERSION, Heading, Message
from wsf_services.authxml.times import read_time

_Value = TypeVar("_Value")
_Word = TypeVar("_Word", bound=StrEnum)
_ALIASES = {"success": "success-code"}
_MOST_ELEMENTS = 10_000
_MOST_EXTENSIONS = 64


class _Children:
    """Hands out an element's children by name. Leaving the `with` refuses any that remain."""

    def __init__(self, parent: Element) -> None:
        self._parent = local_name(parent)
        self._unread: dict[str, list[Element]] = {}
        for each in parent:
            self._unread.setdefault(_name_of(each), []).append(each)

    def __enter__(self) -> "_Children":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if self._unread and failure is None:
            raise XmlError(f"{self._parent} may not hold {quoted(list(self._unread))}")

    def many(self, name: str, read: Callable[[Element], _Value]) -> tuple[_Value, ...]:
        return tuple(map(read, self._unread.pop(name, ())))

    def optional(self, name: str, read: Callable[[Element], _Value]) -> _Value | None:
        return self.one(name, read) if name in self._unread else None

    def one(self, name: str, read: Callable[[Element], _Value]) -> _Value:
        found = self._unread.pop(name, [])
        if len(found) != 1:
            raise XmlError(f"{self._parent} has {'more than one' if found else 'no'} {name}")
        return read(found[0])

    def extensions(self) -> tuple[Extension, ...]:
        return self.many("extension", _extension)


def kind_of(element: Element) -> type[Message]:
    kind = KINDS.get(_name_of(element))
    if kind is None:
        raise XmlError(f"{quoted(element.tag)} is not an AuthXML message")
    return kind


def read_heading(element: Element) -> Heading:
    return Heading(
        id=attribute(element, "id"),
        time=read_time(attribute(element, "time")),
        origin=attribute(element, "origin"),
        destination=attribute(element, "destination"),
    )


def read_message(element: Element) -> Message:
    kind, heading = kind_of(element), read_heading(element)
    if (version := attribute(element, "version")) != VERSION:
        raise XmlError(f"the version is {quoted(version)}; only {VERSION} is understood")
    check_size(element, _MOST_ELEMENTS)
    check_copyable(each for extension in element.iter("{*}extension") for each in extension)
    with _Children(element) as held:
        message = kind(heading=heading, extensions=held.extensions(), **_parts_of(kind, held))
    if len(set(message.all_extensions())) > _MOST_EXTENSIONS:
        raise XmlError(f"the message has over {_MOST_EXTENSIONS} extensions")
    return message


def _parts_of(kind: type[Message], held: _Children) -> dict[str, Any]:
    parts: dict[str, Any] = {}
    if issubclass(kind, messages.Response):
        parts["request_id"] = held.one("request-id", text_of)
        code = held.one("success-code", text_of)
        parts["success"] = _choice("success-code", code, SUCCESS_CODES)
    match kind:
        case messages.AccessRequest:
            parts["session"] = held.one("session", read_session)
            parts["realm"] = held.one("realm", text_of)
            parts["resource"] = held.optional("resource", text_of)
            parts["mapped_principal"] = held.optional("mapped-principal", _mapped_principal)
        case messages.AccessResponse:
            parts["access_token"] = held.optional("access-token", text_of)
        case messages.SessionRequest | messages.SessionNotification:
            parts["session"] = held.one("session", read_session)
        case messages.SessionResponse:
            parts["session"] = held.optional("session", read_session)
        case messages.PrincipalRequest:
            parts["principal"] = held.one("principal", read_principal)
        case messages.PrincipalResponse:
            parts["principal"] = held.optional("principal", read_principal)
    return parts


def read_session(element: Element) -> Session:
    with _Children(element) as held:
        return Session(
            attribute(element, "id"),
            held.one("principal", read_principal),
            status=held.optional("status", lambda each: _word("status", text_of(each), Status)),
            authentications=held.many("authentication", _authentication),
            touch_time=held.optional("touch-time", _time),
            touch_resource=held.optional("touch-resource", text_of),
            extensions=held.extensions(),
        )


def read_principal(element: Element) -> Principal:
    with _Children(element) as held:
        identity = attribute(element, "id"), attribute(element, "domain")
        return Principal(*identity, held.optional("profile", _profile), held.extensions())


def _mapped_principal(element: Element) -> Principal:
    """In the schema it is a principal; in the example it holds one."""
    if "id" in element.attrib or "domain" in element.attrib:
        return read_principal(element)
    with _Children(element) as held:
        return held.one("principal", read_principal)


def _profile(element: Element) -> Profile:
    with _Children(element) as held:
        fields = held.many("field", lambda each: (attribute(each, "name"), text_of(each)))
        return Profile(held.many("role", text_of), fields, held.extensions())


def _authentication(element: Element) -> Authentication:
    with _Children(element) as held:
        kind = _word("authentication type", held.one("type", text_of), AuthenticationType)
        return Authentication(kind, held.one("time", _time))


def _extension(element: Element) -> Extension:
    content = [element.text, *(x for each in element for x in (serialize(each), each.tail))]
    importance = _word("importance", element.get("importance", "required").strip(), Importance)
    return Extension(attribute(element, "type"), tuple(x for x in content if x), importance)


def _time(element: Element) -> datetime:
    return read_time(text_of(element))


def _word(what: str, value: str, words: type[_Word]) -> _Word:
    return _choice(what, value, {each.value: each for each in words})


def _choice(what: str, value: str, choices: Mapping[str, _Value]) -> _Value:
    if value not in choices:
        raise XmlError(f"the {what} is {quoted(value)}, not one of {', '.join(choices)}")
    return choices[value]


def _name_of(element: Element) -> str:
    if not isinstance(element.tag, str):
        raise XmlError("a message may not hold a processing instruction")
    # The examples put an extension's own default namespace on the extension element itself.
    if local_name(element) == "extension":
        return "extension"
    name = element.tag.removeprefix(f"{{{NAMESPACE}}}")
    return _ALIASES.get(name, name)
