"""Enveloping signatures: a ds:Signature whose one Object holds the message."""

from datetime import datetime

from wsf import Allow, Element, KeyPair, Limits, Partner, XmlError
from wsf.keys.key_info import read_key_info, write_certificate
from wsf.offload import offload_signature
from wsf.toolkit import DS, KeyUse, UntrustedKey, child, new_id, quoted, reparse, serialize
from wsf.xml.algorithms import DigestName, UnsupportedAlgorithm, method_for
from wsf.xml.ids import Ids
from wsf.xml.signature import read_signature
from wsf.xml.signing import Part, write_signature, write_signed_info
from wsf.xml.writing import wrap

SIGNATURE = DS.tag("Signature")


async def sign_enveloping(message: bytes, key: KeyPair, digest: DigestName) -> bytes:
    object_id, method = new_id(), method_for(key.private_key, digest)
    holder = wrap(DS.element("Object", Id=object_id), message)
    signed_info = write_signed_info([Part.of(object_id, reparse(holder))], method)
    value = await offload_signature(method, key.private_key, signed_info)
    key_info = serialize(write_certificate(key.certificate))
    return write_signature(signed_info, value, key_info + holder)


def enveloped_in(signature: Element) -> Element:
    """The only element that can be the message. Nothing vouches for it yet."""
    return child(child(signature, DS.tag("Object")), "*")


def verify_enveloping(element: Element, signer: Partner, now: datetime, limits: Limits) -> None:
    """That `signer` signed `enveloped_in(element)`. Raises `XmlError` or `UntrustedKey`."""
    signature = read_signature(element, limits)
    reference, *more = signature.references
    if more:
        raise XmlError("the signature has more than one Reference")
    if signature.uses_sha1 and Allow.SHA1 not in signer.allow:
        raise UnsupportedAlgorithm(f"it is signed with SHA-1; {Allow.SHA1.advice_for(signer.id)}")

    shown = read_key_info(signature.key_info).certificates
    claimed = (each for each in (*signer.certs, *shown) if signer.claims(each, KeyUse.SIGNING))
    certificate = next((each for each in claimed if signature.is_by(each.public_key)), None)
    if certificate is None:
        raise UntrustedKey(
            f"the signature was not made by a key of {quoted(signer.id)}; if the partner has a "
            "new key, add its certificate"
        )
    signer.check_key(certificate, KeyUse.SIGNING, now)

    message = enveloped_in(element)
    covered = signature.check(reference, Ids(element))
    if covered is not message and covered is not message.getparent():
        raise XmlError(f"the signature covers {quoted(reference.uri)}, which is not the message")
