"""Puts an envelope and its attachments into one packet, and takes them out: MTOM and SwA."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Protocol, Self

from lxml import etree

from wsf.errors import XmlError, quoted
from wsf.limits import Limits
from wsf.mime import xop
from wsf.mime.attachment import Attachment
from wsf.mime.fields import CONTENT_TYPE, in_quotes, read_parameters
from wsf.mime.multipart import MultipartReader, write_multipart
from wsf.mime.octets import CHUNK_BYTES, base64_size, whole, work_through
from wsf.mime.package import Package
from wsf.mime.spool import MEMORY_BYTES, Spool, disk_of
from wsf.soap.packet import MULTIPART, Packet, StreamedPacket
from wsf.xml.names import XENC, Element, tag_of
from wsf.xml.parsing import parse


class Receiver(Protocol):
    @property
    def limits(self) -> Limits: ...


async def pack(packet: Packet, attachments: Sequence[Attachment], *, mtom: bool) -> Packet:
    """`packet` has the envelope alone."""
    if not attachments and not mtom:
        return packet
    media_type, action = _type_and_action(packet)
    if mtom:
        soap_type = in_quotes(media_type + action)
        root = Attachment(packet.data, f"{xop.MEDIA_TYPE}; charset=utf-8; type={soap_type}")
        kind = f'type="{xop.MEDIA_TYPE}"; start-info={soap_type}'
    else:
        root, kind = Attachment(packet.data, packet.content_type), f'type="{media_type}"'
    boundary, body = write_multipart([root, *attachments])
    content_type = f'{MULTIPART}; {kind}; boundary="{boundary}"; start="<{root.id}>"{action}'
    if body.size > MEMORY_BYTES:
        return StreamedPacket.of(body, replace(packet, content_type=content_type))
    return replace(
        packet, data=await work_through(body.size, whole, body), content_type=content_type
    )


class Unpacker:
    """Reads a multipart body as it arrives. `head` is its packet, whose data is not looked at.

    Its spool counts for `sender`, and is removed if the `with` block fails.
    """

    def __init__(self, head: Packet, receiver: Receiver, sender: Hashable) -> None:
        self._head, limits = head, receiver.limits
        self._parameters = read_parameters(head.content_type)[1]
        self._spool = Spool(disk_of(receiver), sender, limits.disk_in_progress)
        self._reader = MultipartReader(self._parameters, limits, self._spool)
        self._pending = bytearray()

    @property
    def memory_bytes(self) -> int:
        spooled = min(self._spool.size, MEMORY_BYTES)
        return self._reader.message_bytes + spooled + len(self._pending)

    async def feed(self, data: bytes) -> None:
        self._pending += data
        if len(self._pending) >= CHUNK_BYTES:
            await self._flush()

    async def finish(self) -> Packet:
        """A packet of the envelope alone, with the other parts as its `package`."""
        await self._flush()
        root_type = self._reader.finish().get(CONTENT_TYPE) or self._parameters.get("type", "")
        content_type, is_xop = _type_of_envelope(root_type, self._parameters)
        head, package = self._head, Package(self._reader.parts, self._spool, is_xop)
        data = self._reader.root.getvalue()
        return Packet(data, content_type, head.soap_action, head.status, package=package)

    async def _flush(self) -> None:
        data, self._pending = bytes(self._pending), bytearray()
        await work_through(len(data), self._reader.feed, data)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is not None:
            self._spool.close()


async def unpack(packet: Packet, receiver: Receiver, sender: Hashable) -> Packet:
    """The envelope as its sender saw it, whether or not a binding has split off the parts."""
    if packet.is_multipart:
        with Unpacker(packet, receiver, sender) as unpacker:
            async for chunk in packet.chunks():
                await unpacker.feed(chunk)
            packet = await unpacker.finish()
    package, limits = packet.package, receiver.limits
    if package is None or not package.is_xop:
        return packet
    with removed_on_failure(packet):
        size = unpacked_size(packet, limits)
        return await work_through(size, _with_content_inline, packet, package, limits)


@contextmanager
def removed_on_failure(packet: Packet) -> Iterator[None]:
    """An exception's frames would keep the spool for as long as anyone keeps the exception."""
    try:
        yield
    except BaseException:
        packet.release()
        raise


def unpacked_size(packet: Packet, limits: Limits) -> int:
    """About the most memory that a packet's bytes take, once `unpack` has done its work."""
    package, size = packet.package, len(packet.data)
    if package is None:
        return size
    spooled = package.spool.size
    inline = min(base64_size(spooled), limits.message_bytes - size) if package.is_xop else 0
    return size + min(spooled, MEMORY_BYTES) + inline


def _type_and_action(packet: Packet) -> tuple[str, str]:
    """The action is a parameter to append, or empty."""
    media_type, parameters = read_parameters(packet.content_type)
    action = parameters.get("action")
    return media_type, "" if action is None else f"; action={in_quotes(action)}"


def _type_of_envelope(root_type: str, outer: dict[str, str]) -> tuple[str, bool]:
    """Return its Content-Type as if it had come alone, and whether it is XOP."""
    media_type, own = read_parameters(root_type)
    is_xop = media_type == xop.MEDIA_TYPE
    inner = [read_parameters(each) for each in (own.get("type"), outer.get("start-info")) if each]
    if is_xop:
        media_type = inner[0][0] if inner else "text/xml"
    if media_type == MULTIPART:
        raise XmlError("the root part of a multipart body must be the envelope")
    # Each stack writes the action of SOAP 1.2 in another of these places.
    actions = {each.get("action", "") for each in (outer, own, *(x[1] for x in inner))} - {""}
    if len(actions) > 1:
        raise XmlError(f"the multipart body names several actions: {quoted(sorted(actions))}")
    kept = {"charset": own.get("charset"), "action": next(iter(actions), None)}
    written = (f"; {name}={in_quotes(value)}" for name, value in kept.items() if value)
    return media_type + "".join(written), is_xop


def _with_content_inline(packet: Packet, package: Package, limits: Limits) -> Packet:
    """Whatever could have come inline is put there, so that nothing else need know of XOP."""
    root = parse(packet.data, charset=packet.charset, limits=limits)
    holders = xop.holders_in([root], package.parts)
    if not holders:
        return packet
    included = {part.id for _, part in holders}
    if len(included) < len(holders):  # a small message could stand for a huge one
        raise XmlError("MTOM allows only one xop:Include for each part")
    # Includes become shorter or longer as they are rewritten, and other charsets grow.
    room = limits.message_bytes - len(_written(root)) - 200 * len(holders)
    outside: dict[str, Attachment] = {}
    holders.sort(key=lambda each: (_may_stay_outside(each[0], root), each[1]._octets.size))
    for holder, part in holders:
        if (size := base64_size(part._octets.size)) <= room:
            room -= size
            xop.put_inline(holder, part)
        elif _may_stay_outside(holder, root):
            outside[part.id] = part
            xop.put_include(holder, part)  # no signature covers what else the old one held
        else:
            limits.refuse("message_bytes")
    package.included, package.outside = included, outside
    media_type, action = _type_and_action(packet)
    return replace(packet, data=_written(root), content_type=f"{media_type}; charset=utf-8{action}")


def _may_stay_outside(holder: Element, root: Element) -> bool:
    """Only the application reads content as a stream. Tokens and ciphertexts need the tree."""
    return root[-1] in holder.iterancestors() and not XENC.holds(tag_of(holder))


def _written(root: Element) -> bytes:
    return etree.tostring(root.getroottree(), encoding="utf-8")
