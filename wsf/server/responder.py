"""Answers requests for one service. This is all that a server binding calls."""

from collections.abc import Callable
from dataclasses import replace

from wsf.addressing.correlation import AnswerNeedsId
from wsf.addressing.destinations import DestinationCheck
from wsf.errors import quoted
from wsf.message.channel import Channel
from wsf.message.destination import ANONYMOUS
from wsf.message.messages import Incoming
from wsf.message.policy import Peer
from wsf.pipeline.refusals import refusal_packet
from wsf.pipeline.steps import Pipeline, open_packet
from wsf.server.accepting import Acceptance, conversations_of
from wsf.server.handling import Answer, Answers
from wsf.server.load import charge_disk_to, charge_to
from wsf.server.outbox import Outbox
from wsf.server.routing import Routing, authorize
from wsf.server.service import Operation, Service
from wsf.settings import require
from wsf.soap.envelope import Envelope
from wsf.soap.faults import Fault
from wsf.soap.packaging import removed_on_failure, unpack
from wsf.soap.packet import ACCEPTED, Packet, StreamedPacket
from wsf.telemetry.audit import audit
from wsf.telemetry.spans import observed
from wsf.trust.provider import Provider


class _Lane:
    """The steps and handlers of one service."""

    def __init__(self, service: Service, provider: Provider, outbox: Outbox | None) -> None:
        accepted = Acceptance(service)
        accepted.check_usable(provider, delivers=outbox is not None)
        own = (
            DestinationCheck(can_deliver=outbox is not None),
            Routing(service, accepted),
            AnswerNeedsId(lambda request: service.operations[request.action or ""].one_way),
        )
        self.service, self.outbox = service, outbox
        self.pipeline = Pipeline(service.profile, (*own, *service.processors), accepted.for_request)
        self.answers = Answers(service, self.pipeline)
        self.rules = replace(
            self.pipeline.rules, allow=service.allow, validators=service.validators
        )


class Responder:
    """Runs a service for a server binding: it takes the bytes of a request, and returns
    an answer.
    """

    def __init__(
        self, service: Service, provider: Provider, *, outbox: Outbox | None = None
    ) -> None:
        require("service", service, Service, "a `Service`")
        require("provider", provider, Provider, "a `Provider`, as from `Provider.from_config`")
        require("outbox", outbox, Outbox | None, "`Outbox()`")
        self._own = _Lane(service, provider, outbox)
        self.service = service
        """The service whose handlers are run."""
        self.provider = provider
        """The provider whose keys and partners are used."""
        self._desk = self._own
        self._is_for_desk: Callable[[Envelope], bool] = lambda _: False
        self._operations: object = None
        self._follow_service()

    async def respond(self, packet: Packet, channel: Channel) -> Packet:
        """Check a request, run its handler and return the answer.

        Any error becomes a SOAP fault.
        """
        with observed("server", self.service.service_type) as attributes:
            tap = self.service.wiretap
            received = None if tap is None else await tap.copy(packet, self.provider)
            has_parts = packet.package is not None or packet.is_multipart
            respond = self._unpack_and_respond if has_parts else self._respond
            request, answer = await respond(packet, channel)
            if tap is not None and received is not None:
                address = next(iter(channel.addresses), self.service.service_type)
                tap.show(address, received, await tap.copy(answer, self.provider))
            if attributes is not None:
                attributes.update(self._outcome(request))
            return answer

    def refuse(self, packet: Packet, error: Exception, *, status: int | None = None) -> Packet:
        """Return the fault for something that could not be read as an envelope."""
        place, usual = self.service.service_type, self.service.fault_status
        return refusal_packet(place, packet, error, status, sender_status=usual)

    async def _unpack_and_respond(
        self, packet: Packet, channel: Channel
    ) -> tuple[Incoming | None, Packet]:
        try:
            packet = await unpack(packet, self.provider, channel.remote)
        except Exception as error:
            return None, self.refuse(packet, error)
        with removed_on_failure(packet):
            request, answer = await self._respond(packet, channel)
        if not isinstance(answer, StreamedPacket):  # which may still have to read its parts
            packet.release()
        return request, answer

    async def _respond(self, packet: Packet, channel: Channel) -> tuple[Incoming | None, Packet]:
        if packet.version is None:
            reason = f"the media type {quoted(packet.content_type)} is not SOAP; send text/xml"
            return None, self.refuse(packet, Fault(f"{reason} or application/soap+xml"), status=415)
        try:
            envelope = await open_packet(packet, self.provider.limits, self.service.roles)
            lane = self._lane_for(envelope)
        except Exception as error:
            return None, self.refuse(packet, error)
        request = Incoming(
            packet=packet,
            envelope=envelope,
            channel=channel,
            provider=self.provider,
            rules=lane.rules,
            now=self.provider.clock(),
        )
        try:
            operation = await self._admit(request, lane)
        except Exception as error:
            return request, await lane.answers.refuse(request, error)
        if lane.outbox is None:
            return request, (await lane.answers.handle(request, operation)).packet
        return request, await self._answer_anywhere(request, operation, lane.outbox)

    def _lane_for(self, envelope: Envelope) -> _Lane:
        self._follow_service()
        return self._desk if self._is_for_desk(envelope) else self._own

    def _follow_service(self) -> None:
        """A handler, with a policy of its own, may be registered after the service is mounted."""
        if self.service.operations is not self._operations:
            if conversations := conversations_of(self.service):
                # WS-Trust is slow to import, and few services need it.
                from wsf.server.conversations.desk import Desk, is_for_desk
                from wsf.server.conversations.seals import sealing_key

                sealing_key(self.provider)
                self._desk = _Lane(Desk(self.service, conversations), self.provider, None)
                self._is_for_desk = is_for_desk
            self._operations = self.service.operations

    async def _admit(self, request: Incoming, lane: _Lane) -> Operation:
        await lane.pipeline.receive(request)
        charge_to(request.partner)
        charge_disk_to(request.partner, request.packet)
        operation = lane.service.operations[request.action or ""]
        await authorize(operation, request)
        is_remote = request.reply_to.is_remote or request.fault_to.is_remote
        if is_remote and lane.outbox is not None:
            lane.outbox.check_room(request)
        request.authorized = True
        audit("accepted", self.service.service_type, request)
        return operation

    async def _answer_anywhere(
        self, request: Incoming, operation: Operation, outbox: Outbox
    ) -> Packet:
        async def deliver(answer: Answer) -> None:
            if answer.address != ANONYMOUS:
                is_mutual = request.channel.client_certificate and self.provider.tls_key
                peer = Peer.CLIENT_TLS if is_mutual else Peer.NULL
                if (tap := self.service.wiretap) is not None:
                    received = await tap.copy(replace(request.packet, package=None), self.provider)
                    tap.show(answer.address, received, await tap.copy(answer.packet, self.provider))
                await outbox.deliver(request, answer.address, answer.packet, peer)

        async def handle_and_deliver() -> None:
            await deliver(await self._own.answers.handle(request, operation))

        # The connection is held for as long as an answer might have to go back on it.
        if request.reply_to.is_remote and request.fault_to.address != ANONYMOUS:
            outbox.start(request, handle_and_deliver)
            return ACCEPTED
        answer = await self._own.answers.handle(request, operation)
        if answer.address == ANONYMOUS:
            return answer.packet
        outbox.start(request, lambda: deliver(answer))
        return ACCEPTED

    def _outcome(self, request: Incoming | None) -> dict[str, str]:
        if request is None:
            return {"error.type": "Unreadable"}
        values = {
            "rpc.method": request.action if request.action in self.service.operations else None,
            "wsf.mechanism": request.mechanism,
            "error.type": request.fault_name,
        }
        return {name: value for name, value in values.items() if value}
