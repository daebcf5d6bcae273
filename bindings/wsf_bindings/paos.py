"""PAOS, as an enhanced client (ECP) speaks it: a web site's request comes as an HTTP reply."""

from contextlib import suppress
from dataclasses import dataclass, field

import aiohttp
from yarl import URL

from wsf import (
    CallError,
    ConfigError,
    ConnectionLost,
    DeadlineExceeded,
    Element,
    Fault,
    FaultCode,
    Provider,
    UnexpectedReply,
    XmlError,
)
from wsf.errors import LimitExceeded, quoted
from wsf.soap.envelope import read_envelope, write_envelope
from wsf.soap.fault_codec import write_fault
from wsf.soap.versions import SOAP_1_1
from wsf.trust.tls import client_ssl_context
from wsf.xml.names import SAMLP2, SOAP11, Namespace
from wsf.xml.parsing import parse
from wsf.xml.reading import attribute, child
from wsf.xml.writing import serialize, wrap
from wsf_bindings.http.body import read_body

__all__ = ["Page"]

PAOS = Namespace("paos", "urn:liberty:paos:2003-08")
ECP = Namespace("ecp", "urn:oasis:names:tc:SAML:2.0:profiles:SSO:ecp")
PAOS_BINDING = "urn:oasis:names:tc:SAML:2.0:bindings:PAOS"
_MEDIA_TYPE = "application/vnd.paos+xml"
_OFFER = {"Accept": f"text/html; {_MEDIA_TYPE}", "PAOS": f'ver="{PAOS.uri}";"{ECP.uri}"'}
_MOST_REDIRECTS = 5


@dataclass(frozen=True)
class Page:
    """The page that `User.sign_on` got from a site. The site's cookies are in your session."""

    url: str
    """The URL of the page."""
    status: int
    """The HTTP status."""
    content_type: str
    """The page's media type."""
    body: bytes = field(repr=False)
    """The content of the page."""
    location: str | None = None
    """A redirect to another origin, which we do not follow."""


@dataclass(frozen=True)
class PaosRequest:
    url: str
    request: Element
    consumer_url: str
    message_id: str | None
    relay_state: Element | None


def ecp_header(namespace: Namespace, name: str, **attributes: str | None) -> Element:
    header = namespace.declaring(SOAP11).element(name, **attributes)
    header.set(SOAP_1_1.must_understand_attribute, "1")
    header.set(SOAP_1_1.role_attribute, SOAP_1_1.next_role)
    return header


class PaosClient:
    def __init__(
        self, provider: Provider, session: aiohttp.ClientSession, *, allow_insecure: bool
    ) -> None:
        self._limits = provider.limits
        self._tls = client_ssl_context(provider)
        self._session = session
        self._allow_insecure = allow_insecure

    async def get(self, url: str) -> Page | PaosRequest:
        page = await self._fetch(url, None)
        if page.content_type != _MEDIA_TYPE:
            return page
        try:
            envelope = read_envelope(parse(page.body, limits=self._limits), self._limits)
            envelope.check_understood(
                {PAOS.tag("Request"), ECP.tag("Request"), ECP.tag("RelayState")}
            )
            header = envelope.header(PAOS.tag("Request"))
            if header is None:
                raise XmlError("it has no paos:Request header")
            return PaosRequest(
                page.url,
                child(envelope.body, SAMLP2.tag("AuthnRequest")),
                str(URL(page.url).join(URL(attribute(header, "responseConsumerURL")))),
                header.get("messageID"),
                envelope.header(ECP.tag("RelayState")),
            )
        except (XmlError, Fault, ValueError) as error:
            raise UnexpectedReply(f"{url} sent a PAOS request that is not valid: {error}") from None

    async def answer(self, asked: PaosRequest, content: Element) -> Page:
        headers = [ecp_header(PAOS, "Response", refToMessageID=asked.message_id), asked.relay_state]
        blocks = [serialize(each) for each in headers if each is not None]
        body = wrap(SOAP11.element("Body"), serialize(content))
        return await self._fetch(asked.consumer_url, write_envelope(SOAP_1_1, blocks, body))

    async def refuse(self, asked: PaosRequest, reason: str) -> None:
        """Tell the site, unless that would take us to an origin that only the site has named."""
        if _is_same_origin(asked.consumer_url, asked.url):
            with suppress(CallError):
                await self.answer(
                    asked, write_fault(Fault(reason, code=FaultCode.SERVER), reason, SOAP_1_1)[0]
                )

    async def _fetch(self, url: str, data: bytes | None) -> Page:
        if not url.startswith("https:") and not self._allow_insecure:
            raise ConfigError(f"{quoted(url)} is not https; pass allow_insecure=True to go on")
        for _ in range(_MOST_REDIRECTS):
            page = await self._request(url, data)
            if page.location is None or not _is_same_origin(page.location, url):
                break
            url, data = page.location, None
        return page

    async def _request(self, url: str, data: bytes | None) -> Page:
        method, headers = (
            ("GET", _OFFER) if data is None else ("POST", {"Content-Type": _MEDIA_TYPE})
        )
        try:
            async with self._session.request(
                method,
                url,
                data=data,
                headers=headers,
                ssl=self._tls,
                allow_redirects=False,
                raise_for_status=False,
            ) as response:
                body = await read_body(response.content, response.content_length, self._limits)
                target = response.headers.get("Location") if 300 <= response.status < 400 else None
                location = str(URL(url).join(URL(target))) if target else None
                return Page(url, response.status, response.content_type, body, location)
        except LimitExceeded as error:
            raise UnexpectedReply(f"the page at {quoted(url)} is refused: {error}") from error
        except TimeoutError as error:
            raise DeadlineExceeded(f"{quoted(url)} did not answer in time") from error
        except (aiohttp.ClientError, ValueError) as error:
            raise ConnectionLost(f"the request to {quoted(url)} failed: {error}") from error


def _is_same_origin(one: str, other: str) -> bool:
    return URL(one).is_absolute() and URL(one).origin() == URL(other).origin()
