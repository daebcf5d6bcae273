"""The parts of a message that are the same every time, serialized and canonicalized once."""

import os
from functools import lru_cache
from itertools import count
from typing import NamedTuple

from wsf.caching import cache_small
from wsf.keys.certificates import Certificate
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
from wsf.xml.names import WSU, XENC, Element
from wsf.xml.signing import Part
from wsf.xml.writing import detached, serialize

_TOKEN_ID_ATTRIBUTES = ("ID", "AssertionID", "Id", WSU_ID)
_numbers = count(1)


def new_id_prefix() -> str:
    return f"id-{os.urandom(6).hex()}-"


FIXED_ID_PREFIX = new_id_prefix()


class FixedBlock(NamedTuple):
    xml: bytes
    parts: tuple[Part, ...] = ()
    """What a signature must cover of it."""
    reference: bytes = b""
    """For a token: the SecurityTokenReference that names it as a key."""
    signed_reference: bytes = b""
    """One that must stand beside it for the STR-Transform."""
    foreign_id: str | None = None
    """Its ID, if that is not one of ours."""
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
        xml, named, signed = (
            each.replace(old, new) for each in (self.xml, self.reference, self.signed_reference)
        )
        return self._replace(xml=xml, parts=parts, reference=named, signed_reference=signed)


def is_small(fixed: FixedHeader) -> bool:
    return fixed.text is None or len(fixed.text) <= 2048


@cache_small(1024, is_small)
def fixed_header(fixed: FixedHeader) -> FixedBlock:
    namespace, name, text, attributes = *fixed[:3], dict(fixed.attributes)
    header = namespace.declaring(WSU).element(name, text, **attributes)
    part = Part.of(_give_id(header), header)
    unsigned = serialize(namespace.element(name, text, **attributes))
    return FixedBlock(serialize(header), _lasting(part), unsigned_xml=unsigned)


@lru_cache(maxsize=64)
def signing_certificate(
    certificate: Certificate,
    style: KeyReferenceStyle,
    str_transform: bool,
    above: tuple[Certificate, ...] | None,
) -> FixedBlock:
    if style == "none":
        return FixedBlock(b"")
    parts: tuple[Part, ...] = ()
    if style == "token":
        token = certificate_token(certificate, above)
        token_id = _give_id(token)
        xml, reference = serialize(token), reference_by_id(token_id, token.get("ValueType"))
        parts = _lasting(Part.of(token_id, token))
    else:
        token = implied_token(certificate)
        xml, reference = b"", reference_to_certificate(certificate, style)
    if str_transform:
        parts = _lasting(Part.of_token(_give_id(reference), token))
    return FixedBlock(xml, parts, serialize(reference))


@lru_cache(maxsize=256)
def recipient_reference(certificate: Certificate, style: KeyReferenceStyle) -> bytes:
    return serialize(reference_to_certificate(certificate, style))


@cache_small(256, lambda token, _: len(token.xml) <= 64 * 1024)
def signed_token(token: Token, str_transform: bool) -> FixedBlock:
    xml, root = token.xml, token.element
    # An EncryptedAssertion has no ID, but the EncryptedData in it may.
    target = next(filter(_id_of, root.iterfind(XENC.tag("EncryptedData"))), root)
    token_id = foreign_id = _id_of(target)
    if token_id is None:  # so it has no signature of its own to break
        target = detached(root)
        token_id, xml = _give_id(target), serialize(target)
    reference = reference_to_token(root, token_id)
    named = token.reference or serialize(reference)
    if not str_transform:
        return FixedBlock(xml, _lasting(Part.of(token_id, target)), named, foreign_id=foreign_id)
    part = Part.of_token(_give_id(reference), target)
    return FixedBlock(xml, _lasting(part), named, serialize(reference), foreign_id)


def _lasting(part: Part) -> tuple[Part]:
    return (part._replace(digest_values={}),)


def _id_of(token: Element) -> str | None:
    return next(filter(None, map(token.get, _TOKEN_ID_ATTRIBUTES)), None)


def _give_id(element: Element) -> str:
    element_id = f"{FIXED_ID_PREFIX}f{next(_numbers)}"
    element.set(WSU_ID, element_id)
    return element_id
