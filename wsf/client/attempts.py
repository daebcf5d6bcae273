"""One try at a call: a new message, sent once."""

from dataclasses import KW_ONLY, dataclass

from wsf.client.inbox import Inbox
from wsf.client.recording import Recording
from wsf.client.reply_checks import read_reply
from wsf.errors import ConfigError, quoted
from wsf.message.destination import Destination
from wsf.message.endpoint import Endpoint
from wsf.message.messages import Incoming, Outgoing
from wsf.message.transport import Transport
from wsf.mime.attachment import Attachment
from wsf.pipeline.steps import Pipeline
from wsf.soap.header import Header, header_blocks
from wsf.soap.packaging import pack
from wsf.soap.packet import Packet
from wsf.soap.versions import SOAP_VERSIONS
from wsf.trust.provider import Provider
from wsf.xml.names import Element


@dataclass(frozen=True, slots=True)
class Call:
    action: str
    body: list[Element]
    headers: tuple[Element | Header, ...] = ()
    _: KW_ONLY
    attachments: tuple[Attachment, ...] = ()
    understands: frozenset[str] = frozenset()
    relates_to: str | None = None
    inbox: Inbox | None = None
    idempotent: bool = False
    one_way: bool = False
    recording: Recording | None = None


async def attempt(
    call: Call, endpoint: Endpoint, provider: Provider, pipeline: Pipeline, transport: Transport
) -> Incoming | None:
    """Return the checked reply or fault, or None for a one-way message that was accepted."""
    request, transport = new_request(call, endpoint, provider), call.recording or transport
    if call.inbox is None:
        answer = await _send(request, endpoint, pipeline, transport)
        if call.one_way and answer.is_acknowledgement:
            return None
        return await read_reply(answer, request, pipeline)
    if not endpoint.profile.has_addressing:
        raise ConfigError(f"the {endpoint.profile.name} profile has no ReplyTo; drop `reply_to`")
    with call.inbox.awaiting(request, pipeline) as awaited:
        async with call.inbox.sending.of(endpoint.address):
            answer = await _send(request, endpoint, pipeline, transport)
        if not answer.is_acknowledgement:
            return await read_reply(answer, request, pipeline)
        # Thousands of calls may be waiting, so each lets go of what its reply does not need.
        del answer
        for sent in (request.headers, request.fixed_headers, request.text_headers):
            sent.clear()
        reply = await awaited.reply
    if call.recording is not None:
        await call.recording.add_callback(reply.packet)
    return reply


def new_request(call: Call, endpoint: Endpoint, provider: Provider) -> Outgoing:
    version = SOAP_VERSIONS[endpoint.soap_version]
    return Outgoing(
        provider=provider,
        profile=endpoint.profile,
        version=version,
        action=call.action,
        body=list(call.body),
        headers=header_blocks(call.headers, version),
        attachments=list(call.attachments),
        mtom=endpoint.mtom,
        relates_to=call.relates_to,
        understands=call.understands,
        reply_to=call.inbox.address if call.inbox else None,
        destination=Destination(endpoint.address, endpoint.reference_parameters),
        partner=provider.trust.get(endpoint.provider_id),
        endpoint=endpoint,
    )


async def seal_request(request: Outgoing, pipeline: Pipeline) -> Packet:
    data = await pipeline.send(request)
    if request.policy.reply.is_signed and request.partner is None:
        named = request.endpoint.provider_id if request.endpoint else None
        raise ConfigError(
            f"the reply from {request.destination.address} could not be verified: set the "
            f"endpoint's `provider_id` (now {named!r}) to the ID of a partner; "
            f"the provider has {quoted([each.id for each in request.provider.trust])}"
        )
    packet = Packet.request(data, request.version, request.action)
    return await pack(packet, request.attachments, mtom=request.mtom)


async def _send(
    request: Outgoing, endpoint: Endpoint, pipeline: Pipeline, transport: Transport
) -> Packet:
    packet = await seal_request(request, pipeline)
    return await transport.send(endpoint.address, packet, request.policy.channel)
