"""What every SAML 2.0 request and response has."""

from collections.abc import Iterable
from datetime import datetime

from wsf import Element, Provider, Token, XmlError, verbatim
from wsf.addressing.addresses import is_same_address
from wsf.errors import quoted
from wsf.keys.key_info import write_certificate
from wsf.saml.bounds import MOST_CITATIONS, listed
from wsf.xml.algorithms import DigestName
from wsf.xml.names import SAML2, SAMLP2
from wsf.xml.reading import attribute, child, optional_text
from wsf.xml.signing import sign_enveloped
from wsf.xml.times import format_time, parse_time
from wsf.xml.writing import new_id, serialize
from wsf_services.status import Declined

_STATUS = "urn:oasis:names:tc:SAML:2.0:status:"
_ASSERTIONS = (SAML2.tag("Assertion"), SAML2.tag("EncryptedAssertion"))


class SamlError(Exception):
    """Answered with a Response that has these status codes. `cause` is for the log only."""

    def __init__(self, cause: str, *codes: str) -> None:
        super().__init__(cause)
        self.codes = codes


def new_message(
    name: str, now: datetime, *content: Element | None, **attributes: str | None
) -> Element:
    message = SAMLP2.declaring(SAML2)
    return message.element(
        name, *content, ID=new_id(), Version="2.0", IssueInstant=format_time(now), **attributes
    )


def new_response(
    provider: Provider,
    request: Element,
    codes: tuple[str, ...] = ("Success",),
    tokens: Iterable[Token] = (),
    destination: str | None = None,
) -> Element:
    code = None
    for name in reversed(codes):
        code = SAMLP2.element("StatusCode", code, Value=_STATUS + name)
    return new_message(
        "Response",
        provider.clock(),
        SAML2.element("Issuer", provider.id),
        SAMLP2.element("Status", code),
        *(verbatim(token.xml) for token in tokens),
        InResponseTo=request.get("ID") or None,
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
    """A node to send as it is. With no key, the message stays unsigned."""
    if provider.key is None:
        return message
    key_info = serialize(write_certificate(provider.key.certificate))
    message_id, key = attribute(message, id_attribute), provider.key.private_key
    return verbatim(
        sign_enveloped(
            message, message_id, key, position=position, digest=digest, key_info=key_info
        )
    )


def check_fresh(request: Element, provider: Provider) -> None:
    age = provider.clock() - parse_time(attribute(request, "IssueInstant"))
    if not -provider.clock_skew <= age <= provider.max_age:
        raise SamlError("its IssueInstant is stale or in the future", "Requester", "RequestDenied")


def check_request(request: Element, provider: Provider, addresses: Iterable[str]) -> None:
    attribute(request, "ID")
    if (version := request.get("Version")) != "2.0":
        raise SamlError(f"its Version is {quoted(version)}", "VersionMismatch")
    check_fresh(request, provider)
    destination = request.get("Destination")
    if destination and not any(is_same_address(destination, each) for each in addresses):
        raise SamlError(f"its Destination is {quoted(destination)}", "Requester", "RequestDenied")


def tokens_in(response: Element, request: Element) -> list[Token]:
    """The assertions of a successful response to `request`, unverified. Raises `Declined`."""
    if response.get("InResponseTo") != request.get("ID"):
        raise XmlError("it answers another request")
    status = child(response, SAMLP2.tag("Status"))
    values = (attribute(each, "Value") for each in status.iter(SAMLP2.tag("StatusCode")))
    codes = tuple(value.removeprefix(_STATUS) for value in values)
    if codes[:1] != ("Success",):
        message = optional_text(status, SAMLP2.tag("StatusMessage"))
        raise Declined("the SAML request failed", codes, message)
    return [
        Token.from_element(each) for each in listed(response, *_ASSERTIONS, most=MOST_CITATIONS)
    ]
