"""A message on the wire: signed or not, and alone in the HTTP body or in a SOAP envelope."""

from dataclasses import dataclass

from wsf import Element, Limits, Packet, parse_xml
from wsf.offload import offload_if_large
from wsf.soap.envelope import check_no_instructions, read_envelope, write_envelope
from wsf.soap.versions import SoapVersion
from wsf.toolkit import child, local_name
from wsf.xml.writing import wrap
from wsf_services.authxml.signatures import SIGNATURE, enveloped_in

_PLAIN = "text/xml; charset=utf-8"


@dataclass(frozen=True, slots=True)
class Framed:
    """What was received. None of it is believed yet."""

    message: Element
    signature: Element | None
    size: int


async def parsed(packet: Packet, limits: Limits) -> Element:
    return await offload_if_large(
        len(packet.data), lambda: parse_xml(packet.data, charset=packet.charset, limits=limits)
    )


def is_envelope(root: Element) -> bool:
    return local_name(root) == "Envelope"


def unframe(root: Element, size: int, limits: Limits) -> Framed:
    check_no_instructions(root)
    if is_envelope(root):
        envelope = read_envelope(root, limits)
        envelope.check_understood(())
        root = child(envelope.body, "*")
    if root.tag == SIGNATURE:
        return Framed(enveloped_in(root), root, size)
    return Framed(root, None, size)


def frame_request(content: bytes, soap: SoapVersion | None) -> Packet:
    return Packet.request(_enclosed(content, soap), soap, "") if soap else Packet(content, _PLAIN)


def frame_response(content: bytes, soap: SoapVersion | None) -> Packet:
    return Packet.reply(_enclosed(content, soap), soap) if soap else Packet(content, _PLAIN)


def _enclosed(content: bytes, soap: SoapVersion) -> bytes:
    return write_envelope(soap, [], wrap(soap.namespace.element("Body"), content))
