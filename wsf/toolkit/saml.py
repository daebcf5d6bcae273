"""Helpers for a service or client that speaks a SAML 2.0 protocol."""

from collections.abc import Iterable
from datetime import datetime

from wsf.addressing.addresses import is_same_address
from wsf.errors import XmlError, quoted
from wsf.keys.key_info import write_certificate
from wsf.message.assertions.assertion import Version
from wsf.message.assertions.statements import Statement
from wsf.message.tokens import Token
from wsf.saml.bounds import MOST_CITATIONS, listed
from wsf.saml.signatures import verify_enveloped
from wsf.toolkit.status import Declined, Refusal
from wsf.trust.metadata import SOAP_BINDING, key_descriptors
from wsf.trust.provider import Provider
from wsf.xml.algorithms import DigestName
from wsf.xml.names import SAML2, SAMLP2, Element
from wsf.xml.reading import attribute, child, optional_text
from wsf.xml.signing import sign_enveloped
from wsf.xml.times import format_time, parse_time
from wsf.xml.writing import new_id, serialize, verbatim

__all__ = [
    "SOAP_BINDING",
    "Statement",
    "Version",
    "check_request",
    "key_descriptors",
    "new_message",
    "new_response",
    "signed",
    "tokens_in",
    "verify_enveloped",
]

_STATUS = "urn:oasis:names:tc:SAML:2.0:status:"
_ASSERTIONS = (SAML2.tag("Assertion"), SAML2.tag("EncryptedAssertion"))


def new_message(
    name: str, now: datetime, *content: Element | None, **attributes: str | None
) -> Element:
    """Make a SAML 2.0 protocol element with a new ID, the version and the time."""
    message = SAMLP2.declaring(SAML2)
    return message.element(
        name, *content, ID=new_id(), Version="2.0", IssueInstant=format_time(now), **attributes
    )


def new_response(
    provider: Provider,
    request_id: str | None,
    codes: tuple[str, ...] = ("Success",),
    tokens: Iterable[Token] = (),
    *,
    destination: str | None = None,
    message: str | None = None,
) -> Element:
    """Make a Response from `provider`.

    `codes` go from general to specific, without their prefix.
    """
    code = None
    for name in reversed(codes):
        code = SAMLP2.element("StatusCode", code, Value=_STATUS + name)
    return new_message(
        "Response",
        provider.clock(),
        SAML2.element("Issuer", provider.id),
        SAMLP2.element(
            "Status", code, SAMLP2.element("StatusMessage", message) if message else None
        ),
        *(verbatim(token.xml) for token in tokens),
        InResponseTo=request_id or None,
        Destination=destination,
    )


def signed(
    message: Element,
    provider: Provider,
    *,
    id_attribute: str = "ID",
    position: int = 1,
    digest: DigestName = "sha256",
) -> Element:
    """Sign a message, and return a node to send as it is.

    With no key, the message stays unsigned.
    """
    if provider.key is None:
        return message
    key_info = serialize(write_certificate(provider.key.certificate))
    message_id, key = attribute(message, id_attribute), provider.key.private_key
    return verbatim(
        sign_enveloped(
            message, message_id, key, position=position, digest=digest, key_info=key_info
        )
    )


def check_request(request: Element, provider: Provider, addresses: Iterable[str]) -> None:
    """Raise `Refusal` unless a request is SAML 2.0, fresh, and meant for one of `addresses`."""
    attribute(request, "ID")
    if (version := request.get("Version")) != "2.0":
        raise Refusal(f"its Version is {quoted(version)}", "VersionMismatch")
    age = provider.clock() - parse_time(attribute(request, "IssueInstant"))
    if not -provider.clock_skew <= age <= provider.max_age:
        raise Refusal("its IssueInstant is stale or in the future", "Requester", "RequestDenied")
    destination = request.get("Destination")
    if destination and not any(is_same_address(destination, each) for each in addresses):
        raise Refusal(f"its Destination is {quoted(destination)}", "Requester", "RequestDenied")


def tokens_in(response: Element, request: Element) -> list[Token]:
    """Return the unverified assertions of a successful response to `request`, or raise
    `Declined`.
    """
    # A service that could not read the request cannot name it, and its status is all we have.
    answers = response.get("InResponseTo")
    if answers not in (None, request.get("ID")):
        raise XmlError("it answers another request")
    status = child(response, SAMLP2.tag("Status"))
    values = (attribute(each, "Value") for each in status.iter(SAMLP2.tag("StatusCode")))
    codes = tuple(value.removeprefix(_STATUS) for value in values)
    if codes[:1] != ("Success",):
        message = optional_text(status, SAMLP2.tag("StatusMessage"))
        raise Declined("the SAML request failed", codes, message)
    if answers != request.get("ID"):
        raise XmlError("it reports success, but has no InResponseTo")
    return [
        Token.from_element(each) for each in listed(response, *_ASSERTIONS, most=MOST_CITATIONS)
    ]
