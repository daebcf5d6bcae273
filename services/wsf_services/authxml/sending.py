"""Sends requests and notifications, and checks what comes back."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import TypeVar

import anyio

from wsf import (
    CallError,
    ConfigError,
    DeadlineExceeded,
    Fault,
    Packet,
    Peer,
    ReplyRefused,
    Transport,
    UnexpectedReply,
    XmlError,
)
from wsf.soap.fault_codec import read_fault
from wsf.soap.versions import SOAP_VERSIONS
from wsf.toolkit import local_name, quoted, record
from wsf_bindings.http.client import HttpTransport, new_session
from wsf_services.authxml.entities import Session
from wsf_services.authxml.framing import Framed, frame_request, parsed, unframe
from wsf_services.authxml.messages import (
    Message,
    PrincipalRequest,
    PrincipalResponse,
    Response,
    SessionNotification,
    SessionRequest,
    SessionResponse,
    Unacceptable,
)
from wsf_services.authxml.party import Party
from wsf_services.authxml.reading import read_heading

_Response = TypeVar("_Response", bound=Response)
_log = logging.getLogger("wsf")


class Sender:
    def __init__(self, party: Party, timeout: float) -> None:
        self.transport: Transport | None = None
        self._party = party
        self._timeout = timeout

    @asynccontextmanager
    async def connected(self) -> AsyncIterator[None]:
        if self.transport is not None:
            yield
            return
        async with new_session() as session:
            self.transport = HttpTransport(self._party.provider, session)
            try:
                yield
            finally:
                self.transport = None

    async def ask(self, request: Message, kind: type[_Response]) -> _Response:
        packet, peer = await self._send(request), request.heading.destination
        facts = {"at": "AuthXML", "action": kind.name, "claimed_sender": peer}
        try:
            response = await self._read(await self._unframe(packet), request, kind)
        except (Fault, Unacceptable, XmlError) as error:
            record("refused", **facts)
            cause = error.cause or error.reason if isinstance(error, Fault) else error
            raise ReplyRefused(f"the response from {peer} is refused: {cause}") from None
        record("accepted", **facts, message_id=response.heading.id)
        return response

    async def notify(self, peer: str, session: Session) -> bool:
        """Whether it was acknowledged. Nothing signs that."""
        notification = SessionNotification(heading=self._party.heading_to(peer), session=session)
        try:
            await self._send(notification)
        except (CallError, ConfigError) as error:
            _log.warning("AuthXML could not notify %s: %s", peer, error)
            return False
        return True

    async def _send(self, message: Message) -> Packet:
        peer = message.heading.destination
        agreement = self._party.agreement(peer)
        if agreement.address is None:
            raise ConfigError(f"the agreement with {peer} has no `address` to send to")
        data = await self._party.write(message, signed=not agreement.client_tls)
        request = frame_request(data, SOAP_VERSIONS[agreement.soap] if agreement.soap else None)
        channel = Peer.CLIENT_TLS if agreement.client_tls else Peer.NULL
        if self.transport is None:
            raise ConfigError("the authority is not running; mount it, or enter its `running()`")
        with anyio.move_on_after(self._timeout) as waiting:
            packet = await self.transport.send(agreement.address, request, channel)
        if waiting.cancelled_caught:
            raise DeadlineExceeded(f"{agreement.address} did not answer in {self._timeout:g} s")
        if not 200 <= packet.status < 300:
            said = quoted(await self._complaint_in(packet))
            cause = f"{agreement.address} answered HTTP {packet.status}: {said}"
            raise UnexpectedReply(cause, status=packet.status)
        return packet

    async def _complaint_in(self, packet: Packet) -> str:
        with suppress(XmlError, Fault):
            element = (await self._unframe(packet)).message
            if local_name(element) == "Fault":
                return str(read_fault(element, [], authenticated=False))
        return packet.data[:200].decode(errors="replace").strip()

    async def _unframe(self, packet: Packet) -> Framed:
        limits = self._party.provider.limits
        return unframe(await parsed(packet, limits), len(packet.data), limits)

    async def _read(self, framed: Framed, request: Message, kind: type[_Response]) -> _Response:
        """It needs no replay record: it must name our request, whose ID was never used before."""
        party, peer = self._party, request.heading.destination
        if framed.signature is None and not party.agreements[peer].client_tls:
            raise Unacceptable("it is not signed; set `client_tls` to rely on TLS instead")
        await party.authenticate(framed, party.partner(peer))
        heading = read_heading(framed.message)
        if heading.origin != peer:
            raise Unacceptable(f"its origin is {quoted(heading.origin)}")
        party.check_heading(heading)
        response = await party.read(framed)
        if not isinstance(response, kind):
            raise Unacceptable(f"it is {response.name}, not {kind.name}")
        if response.request_id != request.heading.id:
            raise Unacceptable(f"it answers another request, {quoted(response.request_id)}")
        if not _is_about_the_same(request, response):
            raise Unacceptable("it is not about the session or principal that we asked for")
        await party.handle_extensions(response)
        return response


def _is_about_the_same(request: Message, response: Response) -> bool:
    match request, response:
        case SessionRequest(session=asked), SessionResponse(session=session):
            return session.identity == asked.identity if session else not response.success
        case PrincipalRequest(principal=wanted), PrincipalResponse(principal=principal):
            return principal.identity == wanted.identity if principal else not response.success
    return True
