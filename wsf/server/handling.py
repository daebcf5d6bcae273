"""Runs the handler for a request that has passed, and seals its reply or fault."""

from typing import NamedTuple

import anyio

from wsf.addressing.versions import version_of
from wsf.errors import XmlError
from wsf.message.attachments import attachments_of
from wsf.message.destination import ANONYMOUS, NOWHERE, SAME_CONNECTION, Destination
from wsf.message.messages import Incoming, Outgoing
from wsf.message.views import Content, Request, Response, elements_of
from wsf.pipeline.refusals import refusal_packet, report
from wsf.pipeline.steps import Pipeline
from wsf.server.service import Operation, Service
from wsf.soap.fault_codec import http_status, write_fault
from wsf.soap.faults import AddressingFault, Fault, FaultCode, LibertyFault
from wsf.soap.header import header_blocks
from wsf.soap.packaging import pack
from wsf.soap.packet import ACCEPTED, Packet


class Answer(NamedTuple):
    packet: Packet
    address: str = ANONYMOUS


class Answers:
    """Whatever goes wrong in here, the result is an answer."""

    def __init__(self, service: Service, pipeline: Pipeline) -> None:
        self._service = service
        self._pipeline = pipeline
        # For faults that the user's processors have no business with, or that they caused.
        self._built_in = Pipeline(service.profile)

    async def handle(self, request: Incoming, operation: Operation) -> Answer:
        try:
            result = await _run(operation, request)
            if operation.one_way:
                return Answer(ACCEPTED)
            return await self._seal_reply(request, result, operation.reply_action)
        except Exception as error:
            return await self._fault(request, error, request.fault_to)

    async def refuse(self, request: Incoming, error: Exception) -> Packet:
        """A refusal never goes to another address: the request did not earn that."""
        is_heeded = request.admitted and not request.fault_to.is_remote
        destination = request.fault_to if is_heeded else SAME_CONNECTION
        return (await self._fault(request, error, destination)).packet

    async def _seal_reply(
        self, request: Incoming, result: Content | Response, action: str
    ) -> Answer:
        try:
            reply = _reply(request, result, action, request.reply_to, self._service.mtom)
            return await _sealed(reply, self._pipeline, 200)
        except XmlError as error:  # anywhere else, bad XML is the sender's
            raise Fault(
                "the service processed the request, but could not write its reply",
                code=FaultCode.SERVER,
                cause=f"the handler's reply cannot be sealed: {error}",
            ) from error

    async def _fault(self, request: Incoming, error: Exception, to: Destination) -> Answer:
        try:
            pipeline = self._pipeline if request.admitted else self._built_in
            return await self._seal_fault(request, error, to, pipeline)
        except Exception as second_error:
            failure = RuntimeError("the fault could not be sent")
            failure.__cause__ = second_error
            try:
                return await self._seal_fault(request, failure, to, self._built_in)
            except Exception as last_error:
                place = self._service.service_type
                return Answer(refusal_packet(place, request.packet, last_error, 500))

    async def _seal_fault(
        self, request: Incoming, error: Exception, to: Destination, pipeline: Pipeline
    ) -> Answer:
        version = request.envelope.version
        fault, reason = report(self._service.service_type, error, request)
        element, headers = write_fault(fault, reason, version)
        wsa = version_of(request)
        action = wsa.fault_action if isinstance(fault, AddressingFault) else wsa.other_fault_action
        reply = _reply(request, Response(element, headers=headers), action, to, self._service.mtom)
        return await _sealed(
            reply, pipeline, http_status(fault, version, self._service.fault_status)
        )


async def _run(operation: Operation, request: Incoming) -> Content | Response:
    if request.time_limit is None:
        return await operation.handler(Request(request))
    if request.time_limit > 0:
        with anyio.move_on_after(request.time_limit):
            return await operation.handler(Request(request))
    raise LibertyFault("ProcessingTimeout", f"there was no result in {request.time_limit} s")


def _reply(
    request: Incoming, result: Content | Response, action: str, to: Destination, mtom: bool
) -> Outgoing:
    version = request.envelope.version
    reply = Outgoing(
        provider=request.provider,
        profile=request.rules.profile,
        version=version,
        action=action,
        body=elements_of(result.body if isinstance(result, Response) else result),
        mtom=mtom or request.is_mtom,
        state=request.state,
        relates_to=request.message_id,
        destination=to,
        partner=request.partner,
        request=request,
    )
    if isinstance(result, Response):
        reply.action = result.action or action
        reply.headers = header_blocks(result.headers, version)
        reply.attachments = list(attachments_of(result.attachments))
        reply.message_id = result.message_id or reply.message_id
    return reply


async def _sealed(reply: Outgoing, pipeline: Pipeline, status: int) -> Answer:
    if reply.destination.address == NOWHERE:
        return Answer(ACCEPTED)
    data = await pipeline.send(reply)
    if reply.destination.is_remote:
        packet, address = (
            Packet.request(data, reply.version, reply.action),
            reply.destination.address,
        )
    else:
        packet, address = Packet.reply(data, reply.version, status), ANONYMOUS
    return Answer(await pack(packet, reply.attachments, mtom=reply.mtom), address)
