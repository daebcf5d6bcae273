"""The headers of ID-WSF 1.1, which has no WS-Addressing."""

from wsf.errors import XmlError
from wsf.liberty.idwsf2 import REFUSALS
from wsf.message.messages import Incoming, Outgoing
from wsf.message.processor import Processor
from wsf.message.profile_advice import with_profile_advice
from wsf.soap.envelope import Envelope
from wsf.soap.faults import AddressingFault, Fault, LibertyFault
from wsf.xml.names import LU, SB1, Element
from wsf.xml.reading import attribute
from wsf.xml.times import format_time, parse_time

_CORRELATION = SB1.tag("Correlation")
_PROVIDER = SB1.tag("Provider")
_NOT_UNDERSTOOD = "IDStarMsgNotUnderstood"


class CorrelationHeaders(Processor):
    understands = frozenset({_CORRELATION, _PROVIDER})

    async def inbound(self, message: Incoming) -> None:
        try:
            if (correlation := message.envelope.header(_CORRELATION)) is not None:
                message.id_header = correlation
                message.message_id = attribute(correlation, "messageID")
                message.relates_to = correlation.get("refToMessageID")
                message.created = parse_time(attribute(correlation, "timestamp"))
        except XmlError as error:
            raise LibertyFault(_NOT_UNDERSTOOD, str(error)) from error
        try:
            if (provider := message.envelope.header(_PROVIDER)) is not None:
                message.claimed_sender = attribute(provider, "providerID")
        except XmlError as error:
            raise REFUSALS.wrong_sender(str(error)) from error

    async def outbound(self, message: Outgoing) -> None:
        if message.request is not None:
            message.relates_to = message.relates_to or _message_id(message.request.envelope)
        correlation = _header(
            message,
            "Correlation",
            messageID=message.message_id,
            refToMessageID=message.relates_to,
            timestamp=format_time(message.provider.clock()),
        )
        message.headers += correlation, _header(message, "Provider", providerID=message.provider.id)


class CorrelationRules(Processor):
    async def inbound(self, message: Incoming) -> None:
        if message.message_id is None:
            reason = "the message has no Correlation header"
            raise LibertyFault(_NOT_UNDERSTOOD, reason, cause=with_profile_advice(reason, message))


def restate(fault: Fault) -> Fault:
    """A status is a QName here, and there are no addressing faults."""
    if isinstance(fault, AddressingFault):
        status, others = _NOT_UNDERSTOOD, []
    elif isinstance(fault, LibertyFault) and fault.detail[0].tag == LU.tag("Status"):
        status, others = fault.status, list(fault.detail[1:])
    else:
        return fault
    detail = [SB1.element("Status", code=f"{SB1.prefix}:{status}"), *others]
    return LibertyFault(
        status,
        fault.reason,
        code=fault.code,
        detail=detail,
        headers=fault.headers,
        cause=fault.cause,
    )


def _header(message: Outgoing, name: str, **attributes: str | None) -> Element:
    version = message.version
    header = SB1.declaring(version.namespace).element(name, **attributes)
    header.set(version.must_understand_attribute, "1")
    header.set(version.role_attribute, version.next_role)
    return header


def _message_id(envelope: Envelope) -> str | None:
    """A request may be refused before its headers were read."""
    headers = envelope.all_headers(_CORRELATION)
    return headers[0].get("messageID") if len(headers) == 1 else None
