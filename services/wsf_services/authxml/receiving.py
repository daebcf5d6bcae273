"""Takes requests and notifications.

A message is admitted once it is authentic, meant for us, fresh and new. Before that, a refusal is
an unsigned HTTP error or SOAP fault. After it, a request that is wrong gets the response `false`.
"""

import logging
from collections.abc import Awaitable, Callable, Mapping
from typing import Any, TypeAlias

from wsf import Channel, Fault, FaultCode, Packet, SecurityFault, XmlError
from wsf.pipeline.refusals import refusal_packet, report
from wsf.security import faults
from wsf.soap.envelope import version_of
from wsf.soap.packet import ACCEPTED
from wsf.soap.versions import SOAP_1_2, SoapVersion
from wsf.toolkit import new_reference, quoted, record
from wsf_services.authxml.entities import Extension, Importance
from wsf_services.authxml.framing import Framed, frame_response, is_envelope, parsed, unframe
from wsf_services.authxml.messages import RESPONSE_TO, Heading, Message, Response, Unacceptable
from wsf_services.authxml.party import Party
from wsf_services.authxml.reading import kind_of, read_heading

Handlers: TypeAlias = Mapping[type[Message], Callable[[Any], Awaitable[Response | None]]]
REASON = "urn:wsf:authxml:reason"
_PLACE = "AuthXML"
_log = logging.getLogger("wsf")


class Receiver:
    def __init__(self, party: Party, handlers: Handlers) -> None:
        self.provider = party.provider
        self._party = party
        self._handlers = handlers

    async def respond(self, packet: Packet, channel: Channel) -> Packet:
        if packet.version is None:
            reason = f"the media type is {quoted(packet.content_type)}; send text/xml"
            return self.refuse(packet, Fault(reason), status=415)
        soap, limits = _announced_soap(packet), self.provider.limits
        try:
            root = await parsed(packet, limits)
            if is_envelope(root):
                soap = packet.version  # which stands if the envelope is of no known version
            soap = version_of(root) if is_envelope(root) else None
            framed = unframe(root, len(packet.data), limits)
            response = await self._answer(framed, await self._admit(framed, channel), channel)
            if response is None:
                return ACCEPTED
            signed = framed.signature is not None
            return frame_response(await self._party.write(response, signed=signed), soap)
        except Exception as error:
            return _refusal(error, soap, None)

    def refuse(self, packet: Packet, error: Exception, *, status: int | None = None) -> Packet:
        return _refusal(error, _announced_soap(packet), status)

    async def _admit(self, framed: Framed, channel: Channel) -> Heading:
        if issubclass(kind := kind_of(framed.message), Response):
            raise XmlError(f"the {kind.name} answers no request that we made on this connection")
        heading = read_heading(framed.message)
        if framed.signature is None and channel.client_certificate is None:
            raise faults.failed_authentication(
                "the message came with no signature and no TLS client certificate"
            )
        partner = self._party.partner(heading.origin)
        await self._party.authenticate(framed, partner, channel.client_certificate)
        if not partner.may_send:
            raise faults.failed_authentication(
                f"{quoted(partner.id)} may not send messages; set `may_send` if it should"
            )
        self._party.check_heading(heading)
        await self._party.check_first_sight(heading)
        return heading

    async def _answer(self, framed: Framed, heading: Heading, channel: Channel) -> Response | None:
        kind = kind_of(framed.message)
        facts = {
            "at": _PLACE,
            "action": kind.name,
            "message_id": heading.id,
            "sender": self._party.agreements[heading.origin].provider_id,
            "remote": channel.remote,
        }
        try:
            if kind not in self._handlers:
                raise Unacceptable(f"{self._party.name} takes no {kind.name}")
            response = await self._handlers[kind](await self._party.read(framed))
        except (Unacceptable, XmlError) as error:
            if kind not in RESPONSE_TO:
                cause = f"the {kind.name} of {quoted(heading.origin)}: {error}"
                raise Fault(str(error), cause=cause) from error
            return self._failure(RESPONSE_TO[kind], heading, error, facts)
        record("accepted" if response is None or response.success else "refused", **facts)
        return response

    def _failure(
        self, kind: type[Response], asked: Heading, error: Exception, facts: dict[str, str | None]
    ) -> Response:
        reference = new_reference()
        _log.warning(
            "%s answered a request from %s with false (reference %s): %s",
            *(_PLACE, asked.origin, reference, error),
        )
        record("refused", **facts, reference=reference)
        reason = Extension(REASON, (f"{error} (reference {reference})",), Importance.INFORMATIONAL)
        return self._party.answer(asked, kind, False, extensions=(reason,))


def _announced_soap(packet: Packet) -> SoapVersion | None:
    """What the HTTP fields suggest, for a body that cannot speak for itself."""
    return packet.version if packet.version is SOAP_1_2 or packet.soap_action is not None else None


def _refusal(error: Exception, soap: SoapVersion | None, status: int | None) -> Packet:
    if soap is not None:
        return refusal_packet(_PLACE, Packet(b"", soap.media_type), error, status)
    fault, reason = report(_PLACE, error, None)
    if status is None:
        is_ours = fault.code is FaultCode.SERVER
        status = 500 if is_ours else 403 if isinstance(fault, SecurityFault) else 400
    return Packet(f"{fault.name}: {reason}\n".encode(), "text/plain; charset=utf-8", status=status)
