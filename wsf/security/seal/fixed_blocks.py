"""The parts of a message that are the same every time, serialized and canonicalized once."""

import secrets
from functools import lru_cache
from itertools import count
from typing import NamedTuple

from wsf.caching import cache_small
from wsf.keys.certificates import Certificate
from wsf.keys.key_info import X509_V3
from wsf.keys.token_references import (
    KeyReferenceStyle,
    certificate_token,
    implied_token,
    reference_by_id,
    reference_to_certificate,
    reference_to_token,
)
from wsf.message.messages import FixedHeader
from wsf.message.tokens import Token
from wsf.xml.ids import WSU_ID
from wsf.xml.names import DS, WSU, XENC, Element
from wsf.xml.signing import Part
from wsf.xml.writing import detached, serialize

_TOKEN_ID_ATTRIBUTES = ("ID", "AssertionID", "Id", WSU_ID)
_numbers = count(1)


def new_id_prefix() -> str:
    return f"id-{secrets.token_hex(6)}-"


FIXED_ID_PREFIX = new_id_prefix()


class FixedBlock(NamedTuple):
    xml: bytes
    parts: tuple[Part, ...] = ()
    """What a signature must cover of it."""
    key_info: bytes = b""
    """For a credential: the KeyInfo that names it."""
    unsigned_xml: bytes = b""
    """For a header: the same with no ID."""

    def with_id_prefix(self, prefix: str) -> "FixedBlock":
        old, new = FIXED_ID_PREFIX.encode(), prefix.encode()
        parts = tuple(
            Part(
                each.id.replace(FIXED_ID_PREFIX, prefix),
                each.canonical.replace(old, new),
                each.transforms,
            )
            for each in self.parts
        )
        return FixedBlock(self.xml.replace(old, new), parts, self.key_info.replace(old, new))


@cache_small(1024, lambda fixed: len(fixed.text or "") <= 2048)
def fixed_header(fixed: FixedHeader) -> FixedBlock:
    namespace, name, text, attributes = *fixed[:3], dict(fixed.attributes)
    header = namespace.declaring(WSU).element(name, text, **attributes)
    part = Part.of(_give_id(header), header)
    unsigned = serialize(namespace.element(name, text, **attributes))
    return FixedBlock(serialize(header), (part,), unsigned_xml=unsigned)


@lru_cache(maxsize=64)
def signing_certificate(
    certificate: Certificate, style: KeyReferenceStyle, *, str_transform: bool
) -> FixedBlock:
    if style == "none":
        return FixedBlock(b"")
    parts: tuple[Part, ...] = ()
    if style == "token":
        token = certificate_token(certificate)
        token_id = _give_id(token)
        xml, reference = serialize(token), reference_by_id(token_id, X509_V3)
        parts = (Part.of(token_id, token),)
    else:
        token = implied_token(certificate)
        xml, reference = b"", reference_to_certificate(certificate, style)
    if str_transform:
        parts = (Part.of_token(_give_id(reference), token),)
    return FixedBlock(xml, parts, _key_info(reference))


@cache_small(256, lambda token: len(token.xml) <= 64 * 1024)
def signed_token(token: Token, *, str_transform: bool) -> FixedBlock:
    xml, root = token.xml, token.element
    # An EncryptedAssertion has no ID, but the EncryptedData in it may.
    target = next(filter(_id_of, root.iterfind(XENC.tag("EncryptedData"))), root)
    token_id = _id_of(target)
    if token_id is None:  # so it has no signature of its own to break
        target = detached(root)
        token_id, xml = _give_id(target), serialize(target)
    key_info = _key_info(reference_to_token(root, token_id))
    if not str_transform:
        return FixedBlock(xml, (Part.of(token_id, target),), key_info)
    reference = reference_to_token(root, token_id)
    part = Part.of_token(_give_id(reference), target)
    return FixedBlock(xml + serialize(reference), (part,), key_info)


def _id_of(token: Element) -> str | None:
    return next(filter(None, map(token.get, _TOKEN_ID_ATTRIBUTES)), None)


def _key_info(reference: Element) -> bytes:
    return serialize(DS.element("KeyInfo", reference))


def _give_id(element: Element) -> str:
    element_id = f"{FIXED_ID_PREFIX}f{next(_numbers)}"
    element.set(WSU_ID, element_id)
    return element_id
