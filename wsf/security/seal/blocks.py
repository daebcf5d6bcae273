"""Writes the header blocks and the Body of one message, signed and encrypted."""

import re

from wsf.errors import ConfigError, quoted
from wsf.message.messages import Outgoing
from wsf.security.seal import message_forms as forms
from wsf.security.seal.ciphertexts import Ciphertexts
from wsf.security.seal.ids import MessageIds
from wsf.security.seal.profile_headers import write_profile_headers
from wsf.security.seal.selection import Selection, select
from wsf.security.seal.signatures import Signing
from wsf.soap.envelope import write_envelope
from wsf.xml.c14n import INCLUSIVE
from wsf.xml.encryption import ENCRYPTED_DATA
from wsf.xml.ids import WSU_ID
from wsf.xml.names import SB1, Element, tag_of
from wsf.xml.parsing import reparse
from wsf.xml.paths import follow
from wsf.xml.signing import Part
from wsf.xml.writing import serialize

_BODY = -1
_OTHER_ESCAPE = re.compile(rb'&#|="[^"<]*&gt;')
_SB1_TAGS = SB1.tag("")


class Blocks:
    def __init__(
        self,
        message: Outgoing,
        ids: MessageIds,
        signings: list[Signing],
        ciphertexts: Ciphertexts | None,
    ) -> None:
        self._message, self._protection = message, message.protection
        self._ids, self._signings, self._ciphertexts = ids, signings, ciphertexts
        self._encrypted = Selection(message.protection.encrypted)

    def write(self, headers: list[bytes], content: bytes) -> tuple[list[bytes], bytes]:
        """`headers` and `content` are the message's own, serialized."""
        if self._protection.has_xpaths or self._protection.required:
            headers, content = self._select(headers, content)
        written = self._profile_headers(self._signings)
        for number, xml in enumerate(headers):
            written.append(self._header(number, tag_of(self._message.headers[number]), xml))
        return written, self._body(content)

    def _select(self, headers: list[bytes], content: bytes) -> tuple[list[bytes], bytes]:
        """XPaths need a tree. Signed elements get their IDs in it."""
        version, before = self._message.version, self._profile_headers([])
        body = forms.around(forms.plain_body(version), content)
        draft = reparse(write_envelope(version, before + headers, body))
        blocks = draft[0][:] if len(draft) > 1 else []
        if missing := self._protection.required.missing_from(draft, blocks):
            raise ConfigError(f"the policy requires {quoted(missing)}, which the message lacks")
        own = blocks[len(blocks) - len(headers) :]
        for signing in self._signings:
            signing.wanted = select(signing.wanted.parts, draft, own, give_ids=True)
        self._encrypted = select(self._encrypted.parts, draft, own, give_ids=False)
        return [serialize(each) for each in own], b"".join(map(serialize, draft[-1]))

    def _profile_headers(self, signings: list[Signing]) -> list[bytes]:
        return write_profile_headers(self._message, self._ids, signings, self._encrypted.parts)

    def _header(self, number: int, tag: str, xml: bytes) -> bytes:
        signers = [each for each in self._signings if each.wanted.parts.has_header(tag)]
        if signers:
            block, name = reparse(xml), "id" if tag.startswith(_SB1_TAGS) else WSU_ID
            given = block.get(name)
            block.set(name, given if given and self._ids.count(given) == 1 else self._ids.new())
            xml = serialize(block)
        return self._protected(number, xml, signers, self._encrypted.parts.has_header(tag))

    def _body(self, content: bytes) -> bytes:
        signers = [each for each in self._signings if each.wanted.parts.body]
        if signers:
            id_attribute = "id" if self._protection.body_id == "id" else WSU_ID
            empty = forms.signed_body(self._message.version, id_attribute).fill(self._ids.new())
        else:
            empty = forms.plain_body(self._message.version)
        is_encrypted = bool(self._encrypted.parts.body)
        return self._protected(_BODY, forms.around(empty, content), signers, is_encrypted)

    def _protected(self, number: int, xml: bytes, signers: list[Signing], hides: bool) -> bytes:
        if not self._signings and self._ciphertexts is None:
            return xml
        if self._protection.encrypt_before_signing:
            return self._signed(number, self._hidden(number, xml, hides), signers)
        return self._hidden(number, self._signed(number, xml, signers), hides)

    def _signed(self, number: int, xml: bytes, signers: list[Signing]) -> bytes:
        within = [each for each in self._signings if number in each.wanted.elements]
        if not signers and not within:
            return xml
        block = reparse(xml)
        for signing in within:
            paths = signing.wanted.elements[number]
            for element in dict.fromkeys(
                follow(block, path, stop_at=ENCRYPTED_DATA) for path in paths
            ):
                signing.parts.append(Part.of(_id_of(element), element))
        if signers:
            part = Part.of_serialized(_id_of(block), xml, block)
            for signing in signers:
                signing.parts.append(part)
        # Some peers digest text as it is spelled on the wire.
        return INCLUSIVE.apply(block) if _is_misspelled(xml) else xml

    def _hidden(self, number: int, xml: bytes, is_whole: bool) -> bytes:
        if self._ciphertexts is None:
            return xml
        elements = self._encrypted.elements.get(number, [])
        contents = self._encrypted.contents.get(number, [])
        if elements or contents:
            xml = self._ciphertexts.inside(xml, elements, contents)
        if not is_whole:
            return xml
        if number != _BODY:
            return self._ciphertexts.header(xml)
        start, end = xml.index(b">") + 1, xml.rindex(b"</")
        return b"".join((xml[:start], self._ciphertexts.content(xml[start:end]), xml[end:]))


def _id_of(element: Element) -> str:
    names = ("id",) if tag_of(element).startswith(_SB1_TAGS) else (WSU_ID, "id", "Id")
    return next(filter(None, map(element.get, names)), "")


def _is_misspelled(xml: bytes) -> bool:
    # `find`, because `in` first raises and swallows a TypeError.
    return xml.find(b"<!") >= 0 or (xml.find(b"&") >= 0 and _OTHER_ESCAPE.search(xml) is not None)
