"""Checks the digests of what came beside an envelope, decrypts it, and holds it to the policy."""

import hmac
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial

from wsf.errors import XmlError, quoted
from wsf.message.messages import Incoming
from wsf.message.policy import Protection
from wsf.message.policy_parts import Parts
from wsf.mime import xop
from wsf.mime.attachment import Attachment
from wsf.mime.fields import id_in
from wsf.mime.octets import work_through
from wsf.mime.package import Package
from wsf.mime.spool import NoRoom
from wsf.security import faults
from wsf.security.attachments import decrypted, digest_of, protected_fields
from wsf.security.check.keyring import Keyring
from wsf.security.encryption import DecryptionFailed
from wsf.xml.encryption import read_encrypted_attachment
from wsf.xml.names import Element
from wsf.xml.signature import DigestMismatch, Expander, Signature

# One signature may cover an element and the Body around it. More would only make us work.
_UNMARKED = nullcontext()
_MOST_DIGESTS_OF_A_PART = 3
_ROOT_NAME = re.compile(rb"(?:\xef\xbb\xbf)?\s*+(?:<\?xml[^>]*+>\s*+)?<(?:[^\s:>]++:)?([^\s/>]++)")


def marked(message: Incoming) -> AbstractContextManager[Expander | None]:
    """For one signature. Inside, a mark stands for all content that is too large for the tree."""
    package = message.packet.package
    return _marked(package, message.envelope.body) if package and package.outside else _UNMARKED


@contextmanager
def _marked(package: Package, body: Element) -> Iterator[Expander]:
    marks, digests = xop.Marks(), Counter[str]()
    for include in list(body.iter(xop.INCLUDE)):
        holder, part_id = include.getparent(), id_in(include.get("href", ""), package.outside)
        if holder is not None and part_id is not None and len(holder) == 1:
            marks.put(holder, package.outside[part_id])

    def expand(canonical: bytes) -> Iterable[bytes]:
        digests.update(each.id for each in marks.parts_in(canonical))
        if max(digests.values(), default=0) > _MOST_DIGESTS_OF_A_PART:
            raise XmlError("the signature covers the same MTOM content again and again")
        return marks.as_base64(canonical)

    try:
        yield expand
    finally:
        marks.restore([body])


def check_attachments(message: Incoming, signature: Signature) -> dict[str, Attachment]:
    """Return those that it covers, with no header that it leaves out."""
    package, covered = message.packet.package, {}
    parts = package.parts if package else {}
    for reference in signature.references:
        if (extent := reference.attachment) is None:
            continue
        if (part_id := id_in(reference.uri, parts)) is None:
            raise XmlError(f"the signature covers {quoted(reference.uri)}, which is not attached")
        if part_id in covered:
            raise XmlError(f"the signature covers {quoted(reference.uri)} twice")
        part = parts[part_id]
        digest = digest_of(part, extent, reference.digest, message.provider.limits)
        if not hmac.compare_digest(digest, reference.value):
            raise DigestMismatch(
                f"the digest of the attachment {quoted(part_id)} does not match: it was changed "
                "after signing"
            )
        covered[part_id] = Attachment._of(part._octets, protected_fields(part.headers, extent))
        covered[part_id].signed, covered[part_id].encrypted = extent, part.encrypted
    return covered


async def open_attachments(message: Incoming, keyring: Keyring, refused: set[str]) -> None:
    """No plaintext may be XML whose root has one of the `refused` local names."""
    for element in message.security.encrypted_attachments:
        try:
            await _open(message, element, keyring, refused)
        except NoRoom:
            raise
        except (DecryptionFailed, XmlError) as error:
            raise faults.failed_check(f"an attachment cannot be decrypted: {error}") from error
        message.decrypted = True


async def _open(message: Incoming, element: Element, keyring: Keyring, refused: set[str]) -> None:
    data, package = read_encrypted_attachment(element), message.packet.package
    if package is None or (part_id := id_in(data.uri, package.parts)) is None:
        raise XmlError(f"{quoted(data.uri)} is not attached")
    part = package.parts[part_id]
    if part.encrypted or part_id in package.included:
        raise XmlError(f"{quoted(data.uri)} is encrypted twice, or is the content of an element")

    def work() -> Attachment:
        plain = keyring.use(element, data.cipher, partial(decrypted, part, data, package.spool))
        start = _ROOT_NAME.match(next(plain._octets.chunks(), b""))
        if start and data.extent == "content" and start[1].decode(errors="replace") in refused:
            raise DecryptionFailed("the ciphertext was taken from a token")
        return plain

    plain = package.parts[part_id] = await work_through(part._octets.size, work)
    # A signature over the ciphertext must also cover what says how to read it.
    plain.signed, plain.encrypted = part.signed if element in message.signed else None, True
    package.is_malleable |= data.cipher.is_cbc


def check_protection(
    message: Incoming,
    protection: Protection,
    package: Package,
    was_hidden: Callable[[Element], bool],
) -> None:
    envelope = message.envelope
    must_be_signed = protection.is_signed and protection.signed.attachments
    for name, part in package.attachments.items():
        if part.encrypted and package.is_malleable and _was_slipped_in(message, protection, part):
            raise faults.failed_check(f"nothing shows that {quoted(name)} was not changed")
        if must_be_signed:
            check_signed(name, part, protection.signed)
        if protection.encrypts_attachments and not part.encrypted:
            raise faults.invalid_security(f"the attachment {quoted(name)} must be encrypted")
    blocks = (envelope.body, *envelope.headers) if package.is_xop and message.decrypted else ()
    if any(was_hidden(each) for block in blocks for each in block.iter(xop.INCLUDE)):
        raise faults.invalid_security(
            "what was encrypted has an xop:Include, whose content therefore came in the clear; "
            "the sender must put it inline before it encrypts"
        )


def _was_slipped_in(message: Incoming, protection: Protection, part: Attachment) -> bool:
    """Added to a captured message, it would show by the answer whether its CBC padding holds."""
    is_signed_message = bool(message.security.signatures)
    return is_signed_message and not part.signed and not protection.encrypted.attachments


def check_signed(name: str, part: Attachment | None, wanted: Parts) -> None:
    extent = part.signed if part else None
    if extent is None or (extent == "content" and wanted.attachments == "complete"):
        what = "the headers of " if extent else ""
        raise faults.invalid_security(
            f"the signature does not cover {what}the attachment {quoted(name)}"
        )
