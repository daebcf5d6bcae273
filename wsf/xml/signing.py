"""Makes XML Signatures, always with exclusive C14N."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from wsf.xml.algorithms import Digest, DigestName, PrivateKey, SignatureMethod, method_for
from wsf.xml.c14n import EXCLUSIVE, protecting_types
from wsf.xml.forms import Form
from wsf.xml.names import DS, EXC_C14N, WSSE, Element, Extent
from wsf.xml.signature import (
    ATTACHMENT_TRANSFORMS,
    ENVELOPED_TRANSFORM,
    STR_TRANSFORM,
    canonical_token,
)
from wsf.xml.writing import base64_text, detached, serialize, tags_of, verbatim

_TYPE_ATTRIBUTE = b":type="
_LONGEST_REMEMBERED = 1024
_SIGNATURE_START, _SIGNATURE_END = tags_of(DS.element("Signature"))
_VALUE_START, _VALUE_END = tags_of(DS.element("SignatureValue"))


class Transforms(NamedTuple):
    prefixes: tuple[str, ...] = ()
    enveloped: bool = False
    through_token_reference: bool = False
    attachment: Extent | None = None


class Part(NamedTuple):
    """Something to sign: its ID and its canonical form. An attachment's ID is its URI."""

    id: str
    canonical: bytes
    transforms: Transforms = Transforms()
    digest: bytes | None = None
    """If it covers more than `canonical` holds."""
    digest_values: dict[Digest, str] | None = None
    """Those that are known, if many messages have this part."""

    def digest_value(self, digest: Digest) -> str:
        known = self.digest_values
        if known is not None and digest in known:
            return known[digest]
        value = base64_text(self.digest or digest.of(self.canonical))
        return value if known is None else known.setdefault(digest, value)

    @classmethod
    def of(cls, element_id: str, element: Element, *, enveloped: bool = False) -> "Part":
        canonicalization = protecting_types(element)
        transforms = Transforms(canonicalization.prefixes, enveloped)
        return cls(element_id, canonicalization.apply(element), transforms)

    @classmethod
    def of_serialized(cls, element_id: str, xml: bytes, element: Element) -> "Part":
        """Quicker than `of`, given the element's own bytes."""
        if xml.find(_TYPE_ATTRIBUTE) >= 0:
            return cls.of(element_id, element)
        return cls(element_id, EXCLUSIVE.apply(element))

    @classmethod
    def of_token(cls, reference_id: str, token: Element) -> "Part":
        """A token, signed by way of the SecurityTokenReference with that ID."""
        return cls(reference_id, canonical_token(token), Transforms(through_token_reference=True))


def sign(
    parts: Sequence[Part], key: PrivateKey, *, digest: DigestName = "sha256", key_info: bytes = b""
) -> bytes:
    """Return a serialized ds:Signature over `parts`, followed by the serialized `key_info`."""
    method = method_for(key, digest)
    signed_info = write_signed_info(parts, method)
    return write_signature(signed_info, method.sign(key, signed_info), key_info)


def write_signed_info(
    parts: Sequence[Part], method: SignatureMethod, digest: Digest | None = None
) -> bytes:
    """In canonical form, which is both what is signed and what is sent."""
    digest = digest or method.digest
    values: list[str] = []
    listed = 0
    for part in parts:
        values += part.id, part.digest_value(digest)
        if part.transforms.prefixes:
            listed += len(" ".join(part.transforms.prefixes))
    # The prefixes come from the payload, which may be a sender's own.
    form = _remembered_form if listed <= _LONGEST_REMEMBERED else _signed_info_form
    return form(method, digest, tuple([part.transforms for part in parts])).fill(*values)


def write_signature(
    signed_info: bytes, value: bytes, key_info: bytes, own_id: str | None = None
) -> bytes:
    start = tags_of(DS.element("Signature", Id=own_id))[0] if own_id else _SIGNATURE_START
    text = base64_text(value).encode()
    return b"".join((start, signed_info, _VALUE_START, text, _VALUE_END, key_info, _SIGNATURE_END))


def sign_enveloped(
    element: Element,
    element_id: str,
    key: PrivateKey,
    *,
    position: int,
    digest: DigestName = "sha256",
    key_info: bytes = b"",
) -> bytes:
    """Return `element` serialized, with its own signature as the child at `position`."""
    element = detached(element)
    part = Part.of(element_id, element, enveloped=True)
    element.insert(position, verbatim(sign([part], key, digest=digest, key_info=key_info)))
    return serialize(element)


def _signed_info_form(
    method: SignatureMethod, digest: Digest, transforms: tuple[Transforms, ...]
) -> Form:
    """Its values are each part's ID and digest in turn."""

    def build(*values: str) -> Element:
        references = (
            DS.element(
                "Reference",
                _write_transforms(each),
                DS.element("DigestMethod", Algorithm=digest.uri),
                DS.element("DigestValue", value),
                URI=part_id if each.attachment else f"#{part_id}",
            )
            for each, part_id, value in zip(transforms, values[::2], values[1::2], strict=True)
        )
        return DS.element(
            "SignedInfo",
            DS.element("CanonicalizationMethod", Algorithm=EXC_C14N.uri),
            DS.element("SignatureMethod", Algorithm=method.uri),
            *references,
        )

    return Form(build, 2 * len(transforms))


_remembered_form = lru_cache(maxsize=128)(_signed_info_form)


def _write_transforms(transforms: Transforms) -> Element:
    if transforms.attachment:
        last = DS.element("Transform", Algorithm=ATTACHMENT_TRANSFORMS[transforms.attachment])
    elif transforms.through_token_reference:
        method = DS.element("CanonicalizationMethod", Algorithm=EXC_C14N.uri)
        parameters = WSSE.element("TransformationParameters", method)
        last = DS.element("Transform", parameters, Algorithm=STR_TRANSFORM)
    else:
        last = DS.element("Transform", Algorithm=EXC_C14N.uri)
    if transforms.prefixes:
        prefixes = " ".join(transforms.prefixes)
        last.append(EXC_C14N.element("InclusiveNamespaces", PrefixList=prefixes))
    first = DS.element("Transform", Algorithm=ENVELOPED_TRANSFORM) if transforms.enveloped else None
    return DS.element("Transforms", first, last)
