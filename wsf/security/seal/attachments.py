"""Signs and encrypts what travels beside an outgoing envelope."""

from wsf.errors import ConfigError, XmlError, quoted
from wsf.message.messages import Outgoing
from wsf.message.policy_parts import Parts
from wsf.mime import xop
from wsf.mime.attachment import Attachment, new_part_id
from wsf.mime.octets import base64_size, work_through
from wsf.security.attachments import digest_of
from wsf.security.seal.ciphertexts import Ciphertexts
from wsf.security.seal.signatures import Signing
from wsf.xml.algorithms import digest_named
from wsf.xml.names import Element
from wsf.xml.signing import Part, Transforms
from wsf.xml.writing import detached


async def enclose(message: Outgoing) -> "Enclosures":
    size = sum([(await each._settle()).size for each in message.attachments])
    try:
        return await work_through(size, Enclosures, message, size)
    except XmlError as error:
        raise ConfigError(f"{error}; see the message's `attachments`") from None


class Enclosures:
    """Leaves in the message, for each xop:Include, the content itself or a mark to seal instead."""

    def __init__(self, message: Outgoing, size: int) -> None:
        self._message, self._size, self.marks = message, size, xop.Marks()
        self._digest = digest_named(message.protection.algorithms.digest)
        parts: dict[str, Attachment] = {}
        for each in message.attachments:
            if parts.setdefault(each.id, each)._octets is not each._octets:
                raise ConfigError(f"two attachments have the ID {quoted(each.id)}")
        message.headers = [*map(_copied_if_including, message.headers)]
        message.body = [*map(_copied_if_including, message.body)]
        inline, in_body = (xop.holders_in(each, parts) for each in (message.headers, message.body))
        if self._goes_inline([part for _, part in in_body]):
            inline, in_body = inline + in_body, []
        included = {part.id for _, part in (*inline, *in_body)}
        self._attached = [each for each in parts.values() if each.id not in included]
        for holder, part in inline:
            xop.put_inline(holder, part)
        for holder, part in in_body:  # MTOM gives every xop:Include a part of its own
            self.marks.put(holder, part if part.id in parts else part._with_id(new_part_id()))
            parts.pop(part.id, None)
        message.mtom |= bool(in_body)

    async def protect(self, signings: list[Signing], ciphertexts: Ciphertexts | None) -> None:
        """Adds to each signature, and leaves the parts as they are sent in the message."""
        protection = self._message.protection
        if protection.encrypt_before_signing:
            await self._encrypt(ciphertexts)
        for signing in signings:
            await work_through(self._size, self._sign, signing, ciphertexts)
        if not protection.encrypt_before_signing:
            await self._encrypt(ciphertexts)
        self._message.attachments = [*self.marks.parts.values(), *self._attached]

    def _goes_inline(self, parts: list[Attachment]) -> bool:
        message, hidden = self._message, self._message.protection.encrypted
        most = message.provider.limits.message_bytes
        fits = sum(base64_size(each._octets.size) for each in parts) < most
        if hidden.body or hidden.elements or hidden.contents:
            if not fits:
                raise ConfigError(
                    "an encrypted Body holds its MTOM content, which is over message_bytes = "
                    f"{most}; attach it without an xop:Include, and it is encrypted as a stream"
                )
            return True
        if parts and hidden.attachments:
            raise ConfigError(
                "the policy encrypts attachments but not the Body, of which MTOM content is a "
                "part; attach it without an xop:Include"
            )
        return fits and not message.is_request and not message.mtom  # the caller may not read it

    def _sign(self, signing: Signing, ciphertexts: Ciphertexts | None) -> None:
        parts = [
            each._replace(digest=self._digest.over(self.marks.as_base64(each.canonical)))
            for each in signing.parts
        ]
        wanted, limits = signing.wanted.parts, self._message.provider.limits
        if _covers_attachments(wanted):
            for each in self._attached:
                try:
                    digest = digest_of(each, wanted.attachment_extent, self._digest, limits)
                except XmlError as error:
                    raise ConfigError(f"cannot sign {quoted(each.id)}: {error}") from None
                transforms = Transforms(attachment=wanted.attachment_extent)
                parts.append(Part(each.uri, b"", transforms, digest))
            parts += ciphertexts.of_attachments if ciphertexts else ()
        signing.parts = parts

    async def _encrypt(self, ciphertexts: Ciphertexts | None) -> None:
        protection, endpoint = self._message.protection, self._message.endpoint
        is_asked_for = protection.encrypts_attachments or (
            endpoint is not None and endpoint.encrypt
        )
        if ciphertexts is not None and is_asked_for:
            extent = protection.encrypted.attachment_extent
            self._attached = [
                await work_through(each._octets.size, ciphertexts.attachment, each, extent)
                for each in self._attached
            ]


def _covers_attachments(parts: Parts) -> bool:
    """A signature over all that a message holds would be worth little without them."""
    return bool(parts.attachments or (parts.body and parts.headers == "all"))


def _copied_if_including(element: Element) -> Element:
    return element if next(element.iter(xop.INCLUDE), None) is None else detached(element)
