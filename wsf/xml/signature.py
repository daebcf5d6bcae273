"""Reads and checks an XML Signature. Whose key made it is not decided here."""

import hmac
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from wsf.errors import XmlError, quoted
from wsf.limits import DEFAULT_LIMITS, Limits
from wsf.xml.algorithms import (
    DIGESTS,
    SHA1,
    SIGNATURE_METHODS,
    Digest,
    PublicKey,
    SignatureMethod,
    UnsupportedAlgorithm,
    read_algorithm,
)
from wsf.xml.c14n import DEFAULT_PREFIX, EXCLUSIVE, INCLUSIVE, Canonicalization
from wsf.xml.ids import Ids
from wsf.xml.names import DS, EXC_C14N, WSS_2004, WSSE, Element, local_name
from wsf.xml.reading import base64_of, child, children, optional_child
from wsf.xml.writing import undeclare_default_namespace

ENVELOPED_TRANSFORM = f"{DS.uri}enveloped-signature"
STR_TRANSFORM = f"{WSS_2004}-soap-message-security-1.0#STR-Transform"
_INCLUSIVE_C14N = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
# A same-document reference drops comments before any transform, so the variants are the same.
_CANONICALIZATIONS = {
    EXC_C14N.uri: EXCLUSIVE,
    f"{EXC_C14N.uri}WithComments": EXCLUSIVE,
    _INCLUSIVE_C14N: INCLUSIVE,
    f"{_INCLUSIVE_C14N}#WithComments": INCLUSIVE,
}

TokenResolver = Callable[[Element], Element]
"""Returns the token that a SecurityTokenReference points to."""


class DigestMismatch(XmlError):
    """A signed element is not what the signer digested."""


@dataclass(frozen=True, slots=True)
class Reference:
    uri: str
    digest: Digest
    value: bytes
    canonicalization: Canonicalization
    enveloped: bool
    through_token_reference: bool
    """The STR-Transform: what is digested is the token that the target points to."""


@dataclass(frozen=True)
class Signature:
    element: Element
    signed_info: Element
    canonicalization: Canonicalization
    method: SignatureMethod
    references: tuple[Reference, ...]
    value: bytes
    key_info: Element | None

    @property
    def uses_sha1(self) -> bool:
        return self.method.digest is SHA1 or any(each.digest is SHA1 for each in self.references)

    @cached_property
    def signed_bytes(self) -> bytes:
        return self.canonicalization.apply(self.signed_info)

    def is_by(self, key: PublicKey) -> bool:
        """Whether `key` signed the list of references. `check` ties that list to the content."""
        return self.method.verifies(key, self.value, self.signed_bytes)

    def check(
        self, reference: Reference, ids: Ids, resolve_token: TokenResolver | None = None
    ) -> Element:
        """Return the very element that `reference` covers, once its digest has matched."""
        target = ids.dereference(reference.uri)
        if reference.through_token_reference:
            if resolve_token is None:
                raise UnsupportedAlgorithm("the STR-Transform belongs in message signatures only")
            target = resolve_token(target)
            data = canonical_token(target, reference.canonicalization)
        else:
            # Some peers list the enveloped transform everywhere; outside the target it is a no-op.
            is_inside = reference.enveloped and target in self.element.iterancestors()
            without = self.element if is_inside else None
            data = reference.canonicalization.apply(target, without=without)
        if not hmac.compare_digest(reference.digest.of(data), reference.value):
            raise DigestMismatch(
                f"the digest of {local_name(target)} ({quoted(reference.uri)}) does not match: "
                "it was changed after signing"
            )
        return target


def canonical_token(token: Element, canonicalization: Canonicalization = EXCLUSIVE) -> bytes:
    """The STR-Transform's output, which always states the default namespace, even an empty one."""
    if token.nsmap.get(None):
        prefixes = (*canonicalization.prefixes, DEFAULT_PREFIX)
        return replace(canonicalization, prefixes=prefixes).apply(token)
    return undeclare_default_namespace(canonicalization.apply(token))


def read_signature(element: Element, limits: Limits = DEFAULT_LIMITS) -> Signature:
    signed_info = child(element, DS.tag("SignedInfo"))
    references = children(signed_info, DS.tag("Reference"))
    limits.check("references", len(references))
    if not references:
        raise XmlError("the signature has no Reference")
    method = child(signed_info, DS.tag("CanonicalizationMethod"))
    return Signature(
        element=element,
        signed_info=signed_info,
        canonicalization=_read_canonicalization(method, limits),
        method=read_algorithm(child(signed_info, DS.tag("SignatureMethod")), SIGNATURE_METHODS),
        references=tuple(_read_reference(reference, limits) for reference in references),
        value=base64_of(child(element, DS.tag("SignatureValue"))),
        key_info=optional_child(element, DS.tag("KeyInfo")),
    )


def _read_reference(element: Element, limits: Limits) -> Reference:
    """The transforms allowed are: enveloped or not, then one C14N, the STR-Transform or nothing."""
    uri = element.get("URI")
    if uri is None:
        raise XmlError("a signature Reference has no URI")
    listed = optional_child(element, DS.tag("Transforms"))
    transforms = [] if listed is None else children(listed)
    enveloped = bool(transforms) and transforms[0].get("Algorithm") == ENVELOPED_TRANSFORM
    last = transforms[enveloped] if transforms[enveloped:] else None
    if len(transforms) > enveloped + 1:
        chain = [transform.get("Algorithm") for transform in transforms]
        raise UnsupportedAlgorithm(f"the chain of transforms {quoted(chain)} is not supported")
    through_token_reference = last is not None and last.get("Algorithm") == STR_TRANSFORM
    if last is not None and through_token_reference:
        parameters = child(last, WSSE.tag("TransformationParameters"))
        last = child(parameters, DS.tag("CanonicalizationMethod"))
    return Reference(
        uri=uri,
        digest=read_algorithm(child(element, DS.tag("DigestMethod")), DIGESTS),
        value=base64_of(child(element, DS.tag("DigestValue"))),
        canonicalization=INCLUSIVE if last is None else _read_canonicalization(last, limits),
        enveloped=enveloped,
        through_token_reference=through_token_reference,
    )


def _read_canonicalization(method: Element, limits: Limits) -> Canonicalization:
    canonicalization = read_algorithm(method, _CANONICALIZATIONS)
    listed = optional_child(method, EXC_C14N.tag("InclusiveNamespaces")) if len(method) else None
    if listed is None or not canonicalization.exclusive:
        return canonicalization
    prefixes = listed.get("PrefixList", "").split()
    limits.check("namespaces", len(prefixes))
    return Canonicalization(prefixes=tuple(prefixes))
