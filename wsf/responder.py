"""Answers requests for one service. This is all that a server binding calls."""

from wsf.addressing.addresses import NOWHERE
from wsf.channel import Channel
from wsf.errors import ConfigError, quoted
from wsf.exchange import Request, Response, elements_of
from wsf.messages import Incoming, Outgoing
from wsf.pipeline import Pipeline, open_packet
from wsf.policy import Policy
from wsf.provider import Provider
from wsf.reporting import report
from wsf.routing import Routing, authorize
from wsf.security.mechanism import Possession
from wsf.security.sealing import write_envelope
from wsf.service import Service
from wsf.soap.fault_codec import http_status, write_fault
from wsf.soap.faults import AddressingFault, Fault
from wsf.soap.packet import Packet
from wsf.soap.versions import SOAP_1_1
from wsf.xml.names import WSA
from wsf.xml.writing import detached, serialize, wrap

_ACCEPTED = Packet(b"", status=202)


class Responder:
    def __init__(self, service: Service, provider: Provider) -> None:
        self.service = service
        self.provider = provider
        self._pipeline = Pipeline(service.profile, (Routing(service), *service.processors))
        # For faults that the user's processors have no business with, or that they caused.
        self._built_in = Pipeline(service.profile)
        strongest_first = sorted(
            service.mechanisms, key=lambda each: (each.proof.strength, each.peer), reverse=True
        )
        self._policy = Policy(
            profile=service.profile,
            understood=self._pipeline.understood,
            mechanisms=tuple(strongest_first),
            allow=service.allow,
            tls_shortcut=service.tls_shortcut,
            require_encryption=service.require_encryption,
            token_validators=service.token_validators,
        )
        signs = any(each.proof.possession is Possession.SIGNATURE for each in service.mechanisms)
        if signs and provider.key is None:
            raise ConfigError(
                f"{service.service_type} signs its replies; give the provider a `key`"
            )
        if service.require_encryption and not provider.decryption_keys:
            raise ConfigError(f"{service.service_type} decrypts; give the provider a `key`")

    async def respond(self, packet: Packet, channel: Channel) -> Packet:
        """Whatever goes wrong, the result is a SOAP message."""
        if packet.version is None:
            reason = f"the media type {quoted(packet.content_type)} is not SOAP; send text/xml"
            return self.refuse(packet, Fault(f"{reason} or application/soap+xml"), status=415)
        try:
            envelope = await open_packet(packet, self.provider.limits, self.service.roles)
        except Exception as error:
            return self.refuse(packet, error)
        request = Incoming(
            packet=packet,
            envelope=envelope,
            channel=channel,
            provider=self.provider,
            policy=self._policy,
            now=self.provider.clock(),
        )
        try:
            await self._pipeline.receive(request)
            return await self._answer(request)
        except Exception as error:
            return await self._answer_with_fault(request, error)

    def refuse(self, packet: Packet, error: Exception, *, status: int | None = None) -> Packet:
        """The fault for something that could not be read as an envelope."""
        version = packet.version or SOAP_1_1
        fault, reason = report(error, self.service, None)
        element, headers = write_fault(fault, reason, version)
        body = wrap(version.namespace.element("Body"), serialize(element))
        data = write_envelope(version, [serialize(each) for each in headers], body)
        return Packet.reply(data, version, status or http_status(fault, version))

    async def _answer(self, request: Incoming) -> Packet:
        operation = self.service.operations[request.action or ""]
        verified = Request(request)
        await authorize(operation, verified)
        result = await operation.handler(verified)
        response = result if isinstance(result, Response) else Response(result)
        if request.reply_to.address == NOWHERE:
            return _ACCEPTED
        reply = self._reply(request, response, operation.reply_action)
        reply.destination = request.reply_to
        return Packet.reply(await self._pipeline.send(reply), reply.version)

    async def _answer_with_fault(self, request: Incoming, error: Exception) -> Packet:
        if request.admitted:
            try:
                return await self._send_fault(request, error, self._pipeline)
            except Exception as second_error:
                error = RuntimeError("the fault could not be sent")
                error.__cause__ = second_error
        return await self._send_fault(request, error, self._built_in)

    async def _send_fault(self, request: Incoming, error: Exception, pipeline: Pipeline) -> Packet:
        version = request.envelope.version
        fault, reason = report(error, self.service, request.sender)
        element, headers = write_fault(fault, reason, version)
        action = f"{WSA.uri}/{'fault' if isinstance(fault, AddressingFault) else 'soap/fault'}"
        reply = self._reply(request, Response(element, headers=headers), action)
        if request.admitted:
            if request.fault_to.address == NOWHERE:
                return _ACCEPTED
            reply.destination = request.fault_to
        return Packet.reply(await pipeline.send(reply), version, http_status(fault, version))

    def _reply(self, request: Incoming, response: Response, default_action: str) -> Outgoing:
        reply = Outgoing(
            provider=self.provider,
            profile=self.service.profile,
            version=request.envelope.version,
            action=response.action or default_action,
            body=elements_of(response.body),
            headers=[detached(each) for each in response.headers],
            state=request.state,
            relates_to=request.message_id,
            partner=request.partner,
            request=request,
        )
        reply.message_id = response.message_id or reply.message_id
        return reply
