"""Reads and checks an XML Signature. Whose key made it is not decided here."""

import hmac
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from lxml import etree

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
from wsf.xml.canonical_cost import Budget, survey
from wsf.xml.copying import check_room_for_copy
from wsf.xml.effort import is_on_loop, leave_loop
from wsf.xml.ids import Ids
from wsf.xml.names import DS, EXC_C14N, WSS_2004, WSS_SWA, WSSE, Element, Extent, local_name
from wsf.xml.reading import base64_of, child, sole_children
from wsf.xml.relative_namespaces import RelativeNamespace
from wsf.xml.screening import WINDOW_BYTES
from wsf.xml.writing import undeclare_default_namespace

ENVELOPED_TRANSFORM = f"{DS.uri}enveloped-signature"
STR_TRANSFORM = f"{WSS_2004}-soap-message-security-1.0#STR-Transform"
ATTACHMENT_TRANSFORMS: dict[Extent, str] = {
    "content": f"{WSS_SWA}#Attachment-Content-Signature-Transform",
    "complete": f"{WSS_SWA}#Attachment-Complete-Signature-Transform",
}
_INCLUSIVE_C14N = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
# A same-document reference drops comments before any transform, so the variants are the same.
_CANONICALIZATIONS = {
    EXC_C14N.uri: EXCLUSIVE,
    f"{EXC_C14N.uri}WithComments": EXCLUSIVE,
    _INCLUSIVE_C14N: INCLUSIVE,
    f"{_INCLUSIVE_C14N}#WithComments": INCLUSIVE,
}
_SIGNED_INFO = DS.tag("SignedInfo")
_C14N_METHOD = DS.tag("CanonicalizationMethod")
_SIGNATURE_METHOD = DS.tag("SignatureMethod")
_REFERENCE = DS.tag("Reference")
_TRANSFORMS = DS.tag("Transforms")
_TRANSFORM = DS.tag("Transform")
_DIGEST_METHOD = DS.tag("DigestMethod")
_DIGEST_VALUE = DS.tag("DigestValue")
_SIGNATURE_VALUE = DS.tag("SignatureValue")
_KEY_INFO = DS.tag("KeyInfo")
_STEPS_PER_BYTE = 4
_STEPS_PER_ELEMENT = 100
# Names times references. Below this, no reference can repeat more than a megabyte of namespaces.
_FEW_NAMES = 16_000
_USUAL_REFERENCES = 8
_MOST_REPEATS_KEPT = 1_000_000
# Repeats that must be held in memory, because the form cannot be written in pieces.
_KEPT_WEIGHT = 32
# While it writes in pieces, lxml holds the interpreter's lock from one piece to the next.
_MOST_LOOK_UPS_IN_PIECES = 20_000
# A stranger can have us canonicalize SignedInfo, so a step there counts for many.
_SIGNED_INFO_WEIGHT = 100

TokenResolver = Callable[[Element], Element]
"""Returns the token that a SecurityTokenReference points to."""
Expander = Callable[[bytes], Iterable[bytes]]
"""Puts into a canonical form the content that was too large for the tree."""


class DigestMismatch(XmlError):
    """A signed element is not what the signer digested."""


@dataclass(slots=True)
class Reference:
    uri: str
    digest: Digest
    value: bytes
    canonicalization: Canonicalization
    enveloped: bool
    through_token_reference: bool
    """The STR-Transform: what is digested is the token that the target points to."""
    attachment: Extent | None = None
    """The URI names a MIME part, and this much of it is digested."""


@dataclass(slots=True, eq=False)
class Signature:
    element: Element
    signed_info: Element
    canonicalization: Canonicalization
    method: SignatureMethod
    references: tuple[Reference, ...]
    value: bytes
    key_info: Element | None
    budget: Budget
    few_names: int
    """Up to this many in the document, no canonical form can be large."""
    _signed_bytes: bytes | None = None

    @property
    def uses_sha1(self) -> bool:
        return self.method.digest is SHA1 or SHA1 in [each.digest for each in self.references]

    @property
    def signed_bytes(self) -> bytes:
        if self._signed_bytes is None:  # a sender can have us try many keys
            self._signed_bytes = self.canonicalization.apply(self.signed_info)
        return self._signed_bytes

    def is_by(self, key: PublicKey | bytes) -> bool:
        """Whether `key` signed the list of references. `check` ties that list to the content."""
        return self.method.verifies(key, self.value, self.signed_bytes)

    def check(
        self,
        reference: Reference,
        ids: Ids,
        resolve_token: TokenResolver | None = None,
        expand: Expander | None = None,
    ) -> Element:
        """Return the very element that `reference` covers, once its digest has matched."""
        target, form = ids.dereference(reference.uri), reference.canonicalization
        if reference.through_token_reference:
            if resolve_token is None:
                raise UnsupportedAlgorithm("the STR-Transform belongs in message signatures only")
            target = resolve_token(target)
        # Some peers list the enveloped transform everywhere; outside the target it is a no-op.
        is_inside = reference.enveloped and target in self.element.iterancestors()
        without = self.element if is_inside and not reference.through_token_reference else None
        if ids.names > self.few_names:
            digest = self._digest_of_many(reference, target, without, expand)
        else:
            if form is not EXCLUSIVE:
                self.budget.spend(form.namespace_steps(target, self.budget.limits))
            digest = self._digest(reference, target, without, expand)
        if not hmac.compare_digest(digest, reference.value):
            raise DigestMismatch(
                f"the digest of {local_name(target)} ({quoted(reference.uri)}) does not match: "
                "it was changed after signing"
            )
        return target

    def _digest(
        self,
        reference: Reference,
        target: Element,
        without: Element | None,
        expand: Expander | None,
    ) -> bytes:
        if reference.through_token_reference:
            data = canonical_token(target, reference.canonicalization)
        else:
            data = reference.canonicalization.apply(
                target, without=without, limits=self.budget.limits
            )
        self.budget.spend(len(data) * _STEPS_PER_BYTE)
        return reference.digest.over(expand(data)) if expand else reference.digest.of(data)

    def _digest_of_many(
        self,
        reference: Reference,
        target: Element,
        without: Element | None,
        expand: Expander | None,
    ) -> bytes:
        """With many names, the canonical form can be a hundred times the size of the message."""
        leave_loop()
        form, budget = reference.canonicalization, self.budget
        look_ups, found = form.namespace_steps(target, budget.limits), survey(target)
        budget.spend(look_ups or found.elements * _STEPS_PER_ELEMENT)
        if form.copies(target, without):
            check_room_for_copy(target, budget.limits)
        repeated = found.repeated_bytes if form.exclusive else 0
        if repeated <= _MOST_REPEATS_KEPT:
            budget.check(repeated * _STEPS_PER_BYTE)
            return self._digest(reference, target, without, expand)
        is_slow = look_ups > found.elements * _MOST_LOOK_UPS_IN_PIECES
        if reference.through_token_reference or found.has_ampersand or is_slow or expand:
            budget.check(repeated * _STEPS_PER_BYTE * _KEPT_WEIGHT)
            return self._digest(reference, target, without, expand)
        budget.check(repeated * _STEPS_PER_BYTE)
        digester = _Digester(reference.digest)
        try:
            form.write(target, digester, without=without)
        except RelativeNamespace:  # it may be one that the canonical form leaves out
            budget.check(repeated * _STEPS_PER_BYTE * _KEPT_WEIGHT)
            return self._digest(reference, target, without, expand)
        budget.spend(digester.size * _STEPS_PER_BYTE)
        return digester.finish()


class _Digester:
    """A file that keeps only the digest of what is written to it."""

    def __init__(self, digest: Digest) -> None:
        self.size = 0
        self._hash = digest.new(b"")
        self._pending = bytearray()  # each update gives up the interpreter, and must wait for it

    def write(self, data: bytes) -> None:
        self.size += len(data)
        self._pending += data
        if len(self._pending) > WINDOW_BYTES:
            self._hash.update(self._pending)
            self._pending.clear()

    def finish(self) -> bytes:
        self._hash.update(self._pending)
        return self._hash.digest()


def canonical_token(token: Element, canonicalization: Canonicalization = EXCLUSIVE) -> bytes:
    """The STR-Transform's output, which always states the default namespace, even an empty one."""
    prefixes = (*canonicalization.prefixes, DEFAULT_PREFIX)
    canonical = replace(canonicalization, prefixes=prefixes).apply(token)
    return canonical if token.nsmap.get(None) else undeclare_default_namespace(canonical)


def read_signature(element: Element, limits: Limits = DEFAULT_LIMITS) -> Signature:
    """SignedInfo is canonicalized before anyone is trusted, so it may hold nothing unread."""
    parts = sole_children(element, (_SIGNED_INFO, _SIGNATURE_VALUE), (_KEY_INFO,))
    signed_info = parts[_SIGNED_INFO]
    limits.check("references", len(signed_info) - 2)
    if set(signed_info.keys()) - {"Id"}:
        raise XmlError("the signature's SignedInfo may have no attribute but Id")
    if len(signed_info) < 3:
        raise XmlError("the signature has no Reference, or lacks one of its methods")
    canonicalization, method, *references = signed_info
    if len(method) and method[0].tag == DS.tag("HMACOutputLength"):
        raise UnsupportedAlgorithm("a truncated HMAC is never accepted")
    signature = Signature(
        element=element,
        signed_info=signed_info,
        canonicalization=_read_canonicalization(_a(canonicalization, _C14N_METHOD), limits),
        method=read_algorithm(_empty(method, _SIGNATURE_METHOD), SIGNATURE_METHODS),
        references=tuple([_read_reference(each, limits) for each in references]),
        value=base64_of(parts[_SIGNATURE_VALUE]),
        key_info=parts.get(_KEY_INFO),
        budget=Budget(limits),
        few_names=_FEW_NAMES // max(_USUAL_REFERENCES, len(references)),
    )
    steps = signature.canonicalization.namespace_steps(signed_info, limits)
    if not is_on_loop():  # or it is too short to matter
        steps += len(etree.tostring(signed_info)) * _STEPS_PER_BYTE
    limits.check("canonical_steps", steps * _SIGNED_INFO_WEIGHT)
    return signature


def _read_reference(element: Element, limits: Limits) -> Reference:
    uri, size = _a(element, _REFERENCE).get("URI"), len(element)
    if uri is None or not 2 <= size <= 3:
        raise XmlError("a Reference must have a URI, optional Transforms, and a digest")
    chain = _a(element[0], _TRANSFORMS)[:3] if size == 3 else []
    if uri.startswith("cid:"):
        form, enveloped, is_of_token, extent = INCLUSIVE, False, False, _read_extent(chain)
    else:
        (form, enveloped, is_of_token), extent = _read_transforms(chain, limits), None
    digest = read_algorithm(_empty(element[-2], _DIGEST_METHOD), DIGESTS)
    value = base64_of(_a(element[-1], _DIGEST_VALUE))
    return Reference(uri, digest, value, form, enveloped, is_of_token, extent)


def _read_extent(chain: list[Element]) -> Extent:
    if len(chain) != 1:
        raise UnsupportedAlgorithm("a reference to an attachment must have exactly one transform")
    extents = {uri: extent for extent, uri in ATTACHMENT_TRANSFORMS.items()}
    return read_algorithm(_empty(chain[0], _TRANSFORM), extents)


def _read_transforms(chain: list[Element], limits: Limits) -> tuple[Canonicalization, bool, bool]:
    """What is allowed: enveloped or not, then one C14N, the STR-Transform or nothing."""
    if len(chain) == 1 and _a(chain[0], _TRANSFORM).get("Algorithm") == EXC_C14N.uri:
        form = _read_canonicalization(chain[0], limits) if len(chain[0]) else EXCLUSIVE
        return form, False, False
    algorithms = [_a(each, _TRANSFORM).get("Algorithm") for each in chain]
    enveloped = algorithms[:1] == [ENVELOPED_TRANSFORM] and not len(chain[0])
    if len(chain) > enveloped + 1:
        raise UnsupportedAlgorithm(f"the chain of transforms {quoted(algorithms)} is not supported")
    if algorithms[-1:] == [STR_TRANSFORM]:
        parameters = _a(child(chain[-1], "*"), WSSE.tag("TransformationParameters"))
        method = _a(child(parameters, "*"), _C14N_METHOD)
        return _read_canonicalization(method, limits), enveloped, True
    if len(chain) > enveloped:
        return _read_canonicalization(chain[-1], limits), enveloped, False
    return INCLUSIVE, enveloped, False


def _a(element: Element, tag: str) -> Element:
    if element.tag != tag:
        raise XmlError(f"the signature has {quoted(local_name(element))} for {local_name(tag)}")
    return element


def _empty(element: Element, tag: str) -> Element:
    if len(element):
        raise XmlError(f"the signature's {local_name(tag)} may hold no element")
    return _a(element, tag)


def _read_canonicalization(method: Element, limits: Limits) -> Canonicalization:
    canonicalization = read_algorithm(method, _CANONICALIZATIONS)
    if not len(method):
        return canonicalization
    listed = _empty(child(method, "*"), EXC_C14N.tag("InclusiveNamespaces"))
    if not canonicalization.exclusive:
        return canonicalization
    prefixes = listed.get("PrefixList", "").split()
    limits.check("namespaces", len(prefixes))
    return Canonicalization(prefixes=tuple(prefixes))
