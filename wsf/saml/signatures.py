"""Checks the enveloped signature of an assertion or a protocol message (SAML 2.0 core, 5.4)."""

from datetime import datetime

from wsf.errors import XmlError, quoted
from wsf.keys.certificates import Certificate, UntrustedKey
from wsf.keys.key_info import read_key_info
from wsf.limits import DEFAULT_LIMITS, Limits
from wsf.trust.allowances import Allow
from wsf.trust.partner import KeyUse, Partner
from wsf.xml.algorithms import UnsupportedAlgorithm
from wsf.xml.ids import Ids
from wsf.xml.names import DS, Element, local_name
from wsf.xml.reading import optional_child
from wsf.xml.signature import Signature, read_signature


def verify_enveloped(
    element: Element,
    signer: Partner,
    now: datetime,
    *,
    limits: Limits = DEFAULT_LIMITS,
    allow: frozenset[Allow] = frozenset(),
) -> Certificate:
    """Return the certificate with which `signer` signed this very element.

    Raises `XmlError` or `UntrustedKey`. The signer's rights are for the caller to check.
    """
    name = local_name(element)
    found = optional_child(element, DS.tag("Signature"))
    if found is None:
        raise XmlError(f"the {name} is not signed")
    signature = read_signature(found, limits)
    reference, *more = signature.references
    if more:
        raise XmlError(f"the signature of the {name} has more than one Reference")

    if not reference.enveloped or not _names(reference.uri, element):
        raise XmlError(
            f"the signature in the {name} is not an enveloped signature of that {name}: "
            f"it refers to {quoted(reference.uri)}"
        )
    if signature.uses_sha1 and Allow.SHA1 not in signer.allow | allow:
        raise UnsupportedAlgorithm(
            f"{quoted(signer.id)} signed the {name} with SHA-1; {Allow.SHA1.advice_for(signer.id)}"
        )
    certificate = _signing_certificate(signature, signer, now)
    signer.check_key(certificate, KeyUse.SIGNING, now)
    signature.check(reference, Ids(element))  # refuses the ID if a descendant has it too
    return certificate


def _names(uri: str, element: Element) -> bool:
    own_ids = (element.get(name) for name in ("ID", "AssertionID", "RequestID", "ResponseID"))
    return any(uri == f"#{value}" for value in own_ids if value)


def _signing_certificate(signature: Signature, signer: Partner, now: datetime) -> Certificate:
    """Nothing signs the KeyInfo, so our own copy of a certificate comes before the one in it."""
    hint = read_key_info(signature.key_info)
    pinned = [each for each in signer.certs if hint.is_empty or hint.matches(each)]
    pinned.sort(key=lambda each: not each.is_valid_at(now))
    candidates = pinned or [
        each for each in hint.certificates if signer.claims(each, KeyUse.SIGNING)
    ]
    for certificate in candidates:
        if signature.is_by(certificate.public_key):
            return certificate
    if candidates:
        raise UntrustedKey(f"the signature value was not made by a key of {quoted(signer.id)}")
    named = (
        f"the certificate {hint.certificates[0]}" if hint.certificates else "the signature's key"
    )
    raise UntrustedKey(
        f"{named} is not a signing key of {quoted(signer.id)}; if the partner has a new key, "
        "add its certificate"
    )
