"""Judges each signature, and finds the likely cause when one fails."""

from dataclasses import replace
from datetime import datetime
from functools import partial

from wsf.diagnosis.decryption import Secrets
from wsf.diagnosis.document import Document
from wsf.diagnosis.layout import Layout
from wsf.diagnosis.reformatting import PRETTY_PRINTED, Reformatting, is_indented
from wsf.diagnosis.report import PartReport, SignatureReport
from wsf.errors import WsfError, XmlError
from wsf.keys.certificates import Certificate, UntrustedKey, strong_key
from wsf.keys.key_info import NO_HINT, read_key_info
from wsf.mime import xop
from wsf.wire import MASK
from wsf.xml.algorithms import UnsupportedAlgorithm
from wsf.xml.encryption import ENCRYPTED_DATA
from wsf.xml.names import XENC, Element, local_name
from wsf.xml.signature import DigestMismatch, Signature, read_signature


class SignatureJudge:
    def __init__(
        self, document: Document, layout: Layout, secrets: Secrets, now: datetime, allow_sha1: bool
    ) -> None:
        self._document = document
        self._layout = layout
        self._secrets = secrets
        self._now = now
        self._allow_sha1 = allow_sha1
        self._reformatting = Reformatting(document)

    def judge(self, element: Element) -> SignatureReport:
        report = SignatureReport(subject=self._layout.subject_of(element))
        try:
            signature = read_signature(element)
            is_hmac = signature.method.family == "hmac"
            report = (self._by_secret if is_hmac else self._by_certificate)(signature, report)
        except UnsupportedAlgorithm as error:
            return replace(report, unchecked=str(error))
        except XmlError as error:
            return replace(report, problems=(str(error),))
        problems = list(report.problems)
        if signature.uses_sha1 and not self._allow_sha1:
            problems.append("it uses SHA-1, which only --legacy admits")
        return replace(
            report,
            algorithms=_algorithms(signature),
            parts=tuple(
                self._part(signature, position, is_signed=report.holds or bool(report.signer))
                for position in range(len(signature.references))
            ),
            problems=tuple(problems),
        )

    def _by_certificate(self, signature: Signature, report: SignatureReport) -> SignatureReport:
        signers = self._document.signers(signature)
        signer = max(signers, key=lambda each: each.is_valid_at(self._now), default=None)
        problems = self._key_problems(signer) if signer else [self._why_no_signer(signature)]
        return replace(report, signer=signer, problems=tuple(problems))

    def _by_secret(self, signature: Signature, report: SignatureReport) -> SignatureReport:
        try:
            secret = self._secrets.named_in(signature.key_info)
        except WsfError as error:
            return replace(report, unchecked=f"it is an HMAC, and {error}")
        if signature.is_by(secret):
            return replace(report, is_by_shared_key=True)
        problem = "the HMAC does not match: SignedInfo was changed, or another key made it"
        return replace(report, problems=(problem,))

    def _key_problems(self, signer: Certificate) -> list[str]:
        try:
            strong_key(signer.x509.public_key(), holder=signer)
            signer.check_validity(self._now)
        except UntrustedKey as error:
            return [str(error)]
        return []

    def _why_no_signer(self, signature: Signature) -> str:
        if cause := self._reformatting.of_signed_info(signature):
            return f"the signature value does not match SignedInfo: {cause} after signing"
        try:
            hint = read_key_info(signature.key_info, self._document.ids)
        except XmlError:
            hint = NO_HINT
        if named := self._document.named_by(hint):
            return (
                f"the signature value does not match the certificate {named[0]} that it names: "
                "SignedInfo was changed, or another key signed it"
            )
        if hint.certificates:
            return f"it names the certificate {hint.certificates[0]}, whose key was not given"
        return "none of the given certificates made it: another key did, or SignedInfo was changed"

    def _part(self, signature: Signature, position: int, *, is_signed: bool) -> PartReport:
        reference = signature.references[position]
        unchecked = partial(PartReport, uri=reference.uri, is_unchecked=True)
        if reference.attachment is not None:
            return unchecked(name="attachment", problem="checking attachments is not supported")
        try:
            element = self._document.check(signature, reference)
        except DigestMismatch:
            target = self._document.target(reference)
            if obstacle := self._obstacle_in(target):
                return unchecked(name=local_name(target), problem=obstacle)
            cause = self._reformatting.of_reference(signature, position)
            cause = cause or _guess_cause(target, signature, is_signed=is_signed)
            problem = f"the digest does not match: {cause} after signing"
            return PartReport(uri=reference.uri, name=local_name(target), problem=problem)
        except XmlError as error:
            if self._layout.ciphertexts and self._document.lacks(reference.uri):
                return unchecked(name="hidden", problem="it may be among the encrypted parts")
            if reference.uri.startswith("#xpointer("):
                return unchecked(name="unresolved", problem=str(error))
            return PartReport(uri=reference.uri, name="unresolved", problem=str(error))
        return PartReport(
            uri=reference.uri,
            name=local_name(element),
            element=element,
            problem=self._layout.misplacement(element, signature.element),
        )

    def _obstacle_in(self, target: Element) -> str | None:
        """Why what we have of an element may not be what was signed, through no fault of anyone."""
        if not set(self._layout.ciphertexts).isdisjoint(target.iter(ENCRYPTED_DATA)):
            return (
                "the digest does not match as it stands: it was encrypted or changed after signing"
            )
        if any(each.text == MASK for each in target.iter("*")):
            return "a password in it is masked; save the message again with --show-passwords"
        if target.find(f".//{xop.INCLUDE}") is not None:
            return "its MTOM content is not in the file; `wsf call --save` puts that inline"
        return None


def _guess_cause(target: Element, signature: Signature, *, is_signed: bool) -> str:
    # A formatter breaks SignedInfo as well; an edit of the content alone leaves it intact.
    if not is_signed and is_indented(signature.signed_info) and is_indented(target):
        return f"most likely {PRETTY_PRINTED}"
    if target.find(XENC.tag("EncryptedData")) is not None:
        return "it was encrypted or changed"
    return "it was changed"


def _algorithms(signature: Signature) -> tuple[str, ...]:
    references = signature.references
    of_elements = [each for each in references if each.attachment is None]
    forms = [signature.canonicalization, *(each.canonicalization for each in of_elements)]
    names = [
        signature.method.name,
        *(f"{each.digest.name} digests" for each in references),
        *("exclusive C14N" if each.exclusive else "inclusive C14N" for each in forms),
        *("STR-Transform" for each in references if each.through_token_reference),
    ]
    return tuple(dict.fromkeys(names))
