"""What a dialect must be able to do, and what several of them share."""

from typing import ClassVar, Protocol

from wsf import ConfigError, Element, Provider, XmlError
from wsf.saml import Assertion, Subject
from wsf.toolkit import local_name, quoted
from wsf_services.authority.messages import (
    AuthorizationQuery,
    Heading,
    Outcome,
    Query,
    QueryFailed,
    QueryStatus,
    Received,
    Who,
)


class Dialect(Protocol):
    """Readers raise `XmlError` or `QueryFailed`; writers `ConfigError` for what they cannot say."""

    requests: ClassVar[tuple[str, ...]]
    """The tags of its requests."""
    response: ClassVar[str]
    signature_position: ClassVar[int | None]
    """Where a message holds its signature. None if only WS-Security can sign it."""

    def write_request(self, heading: Heading, query: Query) -> Element: ...

    def read_heading(self, request: Element) -> Heading: ...

    def read_query(self, request: Element) -> Query: ...

    def write_response(self, asked: Heading, outcome: Outcome, provider: Provider) -> Element: ...

    def read_response(self, response: Element) -> Received: ...

    def read_assertion(self, element: Element) -> Assertion: ...


def cannot_say(dialect: str, what: str) -> ConfigError:
    return ConfigError(f"{dialect} has no {what}; leave it out, or use another dialect")


def check_version(found: str | None, expected: str) -> None:
    if found != expected:
        raise QueryFailed(
            QueryStatus.VERSION_MISMATCH, f"the version {quoted(found)} is not {expected}"
        )


def check_tag(element: Element, tag: str) -> None:
    if element.tag != tag:
        raise XmlError(f"{quoted(element.tag)} is not a {local_name(tag)} of the dialect in use")


def plain_subject(who: Who, dialect: str) -> Subject:
    if who.ticket is not None or who.assertion_ids:
        raise cannot_say(dialect, "subject that is a ticket or an assertion")
    return who.subject


def sole_resource(query: AuthorizationQuery, dialect: str) -> str:
    if len(query.resources) != 1:
        raise cannot_say(dialect, "query about several resources")
    return query.resources[0]


def at_least_one(found: list[Element], name: str) -> list[Element]:
    if not found:
        raise XmlError(f"there is no {name}")
    return found
