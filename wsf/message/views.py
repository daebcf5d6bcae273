"""What handlers and callers see of a message: verified facts only."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias, TypeVar, overload

from wsf.errors import XmlError
from wsf.keys.certificates import Certificate
from wsf.message.attachments import content_of
from wsf.message.channel import Channel
from wsf.message.destination import IS_REFERENCE_PARAMETER
from wsf.message.identity import Identity
from wsf.message.messages import Incoming
from wsf.mime.attachment import Attachment
from wsf.soap.header import Header, Headers
from wsf.trust.provider import Provider
from wsf.wire import Exchange
from wsf.xml.names import Element

_Header = TypeVar("_Header", bound=Header)
Content: TypeAlias = Element | Sequence[Element] | None
"""The content of a Body: usually one element."""


def elements_of(content: Content) -> list[Element]:
    if isinstance(content, Element):
        return [content]
    elements = list(content or ())
    if strays := [each for each in elements if not isinstance(each, Element)]:
        kind = type(content if isinstance(content, str | bytes | dict) else strays[0]).__name__
        raise TypeError(f"a body must be an lxml element, a list of them or None, not {kind}")
    return elements


class _Received:
    def __init__(self, message: Incoming) -> None:
        self._message = message

    @property
    def body(self) -> Element:
        """The first element in the Body."""
        if not len(self._message.envelope.body):
            raise XmlError("the Body is empty")
        return self._message.envelope.body[0]

    @property
    def elements(self) -> list[Element]:
        """All the elements in the Body."""
        return self._message.body

    @property
    def headers(self) -> list[Element]:
        """The header blocks.

        If the message is signed, only those that the signature covers are here.
        """
        return self._message.headers

    @overload
    def header(self, kind: str) -> Element | None: ...
    @overload
    def header(self, kind: type[_Header]) -> _Header | None: ...
    def header(self, kind: str | type[_Header]) -> Element | _Header | None:
        """Return the header block named `{namespace}name`, or the value of a `Header` class, or
        None.
        """
        return self._message.header(kind) if isinstance(kind, str) else kind.one_in(self.headers)

    @property
    def attachments(self) -> Mapping[str, Attachment]:
        """The attachments by Content-ID.

        In a signed message, only those that the signature covers.
        """
        return self._message.attachments

    @property
    def unverified_attachments(self) -> Mapping[str, Attachment]:
        """The attachments that the signature leaves out. Anyone on the way may have put them in."""
        return self._message.unverified_attachments

    def attachment(self, reference: Element | str) -> Attachment:
        """Return the content of an xs:base64Binary element, however it came, or what a cid: URI
        names.

        An element may also hold such a URI, as its text or its `href`.
        """
        return content_of(self._message, reference)

    @property
    def sender(self) -> str | None:
        """The provider ID that a key proved, or None."""
        return self._message.sender

    @property
    def message_id(self) -> str | None:
        """The ID that the sender gave the message, if any."""
        return self._message.message_id

    @property
    def relates_to(self) -> str | None:
        """The ID of the message that this one answers or follows, if any."""
        return self._message.relates_to

    @property
    def state(self) -> dict[str, Any]:
        """The dictionary in which processors keep what belongs to this exchange."""
        return self._message.state


class Request(_Received):
    """The verified request that a handler receives."""

    @property
    def action(self) -> str:
        """The URI that says which operation is called."""
        return self._message.action or ""

    @property
    def mechanism(self) -> str:
        """The URN of the mechanism that the request met."""
        return self._message.mechanism or ""

    @property
    def invoker(self) -> str | None:
        """On whose behalf the call is made: the subject of the token or, with none, the sender."""
        security = self._message.security
        has_token = security.tokens or security.username is not None or self.identity.token
        return self.identity.invoker if has_token else self.sender

    @property
    def issuer(self) -> str | None:
        """Who vouched for `invoker`. With several issuers, only the two together name someone."""
        return self.identity.issuer

    @property
    def identity(self) -> Identity:
        """Everything that the request's token established, such as the user's attributes."""
        return self._message.identity

    @property
    def target_identity(self) -> Identity | None:
        """Whose data the call is about, if the sender named someone.

        Her name is in its `invoker`.
        """
        return self._message.target_identity

    @property
    def reference_parameters(self) -> list[Element]:
        """The header blocks that the caller copied from our endpoint reference."""
        return [each for each in self.headers if each.get(IS_REFERENCE_PARAMETER) in ("true", "1")]

    @property
    def signing_certificate(self) -> Certificate | None:
        """The certificate whose key signed the request, or None."""
        signer = self._message.signer
        return signer.certificate if signer else None

    @property
    def channel(self) -> Channel:
        """The connection that the request came over."""
        return self._message.channel

    @property
    def http_request(self) -> Any:
        """aiohttp's `web.Request`, or the ASGI scope, with whatever middleware has put on it.

        No signature covers it. None if the request did not come over HTTP.
        """
        return self._message.channel.http_request

    @property
    def provider(self) -> Provider:
        """Our own provider."""
        return self._message.provider

    def __repr__(self) -> str:
        return f"<Request {self.action} from {self.sender}>"


class Reply(_Received):
    """The verified reply that a call returns."""

    def __init__(self, message: Incoming, wire: Exchange | None = None) -> None:
        super().__init__(message)
        self.wire = wire
        """The bytes sent and received, if the client was made with `wire=`."""

    @property
    def action(self) -> str | None:
        """The reply's WS-Addressing action, if it has one."""
        return self._message.action

    def close(self) -> None:
        """Remove its attachments now. Otherwise they go when nothing refers to them."""
        self._message.packet.keep(is_kept=False)
        self._message.packet.release()

    def __repr__(self) -> str:
        return f"<Reply {self.action} from {self.sender}>"


@dataclass(frozen=True)
class Response:
    """What a handler returns when its reply needs an action, headers or attachments of its own."""

    body: Content = None
    """The content of the reply's Body."""
    _: KW_ONLY
    action: str | None = None
    """The reply's action, in place of the usual one."""
    headers: Headers = ()
    """Header blocks to add, as elements or as `Header` values."""
    attachments: Iterable[Attachment] = ()
    """Attachments to send with the reply."""
    message_id: str | None = None
    """The reply's ID, for a handler that must know what the next request will relate to."""
