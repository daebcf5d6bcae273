"""The WS-Security profile for SOAP with Attachments 1.1: what is digested, and what encrypted."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from types import SimpleNamespace

from wsf.errors import XmlError
from wsf.limits import Limits
from wsf.mime.attachment import Attachment
from wsf.mime.fields import (
    CONTENT_ID,
    CONTENT_TYPE,
    DISPOSITION,
    MOST_FIELD_BYTES,
    OCTET_STREAM,
    bare_id,
    in_quotes,
    is_field,
    read_extended_parameters,
    read_fields,
    read_parameters,
    write_fields,
    write_parameters,
)
from wsf.mime.octets import whole
from wsf.mime.spool import Spool
from wsf.xml.algorithms import Digest
from wsf.xml.c14n import EXCLUSIVE
from wsf.xml.cipher_streams import decrypt_stream, encrypt_stream
from wsf.xml.encryption import EncryptedAttachment
from wsf.xml.encryption_algorithms import Cipher, DecryptionFailed
from wsf.xml.names import Extent
from wsf.xml.parsing import parse

_DESCRIPTION = "Content-Description"
_PROTECTED = (_DESCRIPTION, DISPOSITION, CONTENT_ID, "Content-Location", CONTENT_TYPE)
_CASELESS = {
    *("charset", "filename", "padding", "size", "type"),
    *("creation-date", "modification-date", "read-date"),
}
_XML_TYPE = re.compile(r"(text|application)/xml.*|(application|image)/.*\+xml.*")
_QUOTED_OR_MARK = re.compile(r'"(?:[^"\\]|\\.)*+"|.', re.DOTALL)


def digest_of(part: Attachment, extent: Extent, digest: Digest, limits: Limits) -> bytes:
    hashed = digest.new(canonical_fields(part.headers) if extent == "complete" else b"")
    media_type = read_parameters(_uncommented(part.content_type))[0]
    if _XML_TYPE.fullmatch(media_type):
        if part._octets.size > limits.message_bytes:
            raise XmlError(
                f"a signed attachment of the type {media_type} is canonicalized in memory, so it "
                f"must fit message_bytes = {limits.message_bytes}; send it as {OCTET_STREAM}"
            )
        root = parse(whole(part._octets), limits=limits)
        EXCLUSIVE.write(root, SimpleNamespace(write=hashed.update))
    else:
        chunks = part._octets.chunks()
        for chunk in _with_crlf(chunks) if media_type.startswith("text/") else chunks:
            hashed.update(chunk)
    return hashed.digest()


def canonical_fields(fields: Mapping[str, str]) -> bytes:
    fields = {CONTENT_TYPE: "text/plain; charset=us-ascii", **protected_fields(fields)}
    lines = (f"{name}:{_canonical(name, fields[name])}\r\n" for name in sorted(fields))
    return "".join(lines).encode()


def protected_fields(fields: Mapping[str, str], extent: Extent = "complete") -> dict[str, str]:
    """What is left of a part's fields once we drop what no signature covers.

    Its ID and type stay in any case, since the content cannot be found or read without them.
    """
    names = _PROTECTED if extent == "complete" else (CONTENT_ID, CONTENT_TYPE)
    return {name: _as_read(name, value) for name, value in fields.items() if name in names}


def encrypted(part: Attachment, extent: Extent, cipher: Cipher, key: bytes) -> Attachment:
    """Spooled, since encrypting a file twice under one nonce is fatal if the file has changed."""
    hidden = [name for name in part.headers if extent == "complete" and name in _PROTECTED]
    head = write_fields({name: part.headers[name] for name in hidden}) if hidden else b""
    ciphertext = Spool().keep(encrypt_stream(cipher, key, chain([head], part._octets.chunks())))
    shown = {name: value for name, value in part.headers.items() if name not in hidden}
    own = {CONTENT_TYPE: OCTET_STREAM, CONTENT_ID: part.headers[CONTENT_ID]}
    return Attachment._of(ciphertext, shown | own)


def decrypted(part: Attachment, data: EncryptedAttachment, spool: Spool, key: bytes) -> Attachment:
    """Nothing of the plaintext is looked at before the whole ciphertext has proved sound."""
    start = spool.size
    plain = spool.keep(decrypt_stream(data.cipher, key, part._octets.chunks()))
    stated = {CONTENT_TYPE: data.content_type} if data.content_type else {}
    if not is_field(CONTENT_TYPE, data.content_type or ""):
        raise DecryptionFailed("an attachment's MimeType cannot be a MIME header")
    if data.extent == "content":
        return Attachment._of(plain, {**part.headers, **stated})
    head, mark, _ = (b"\r\n" + next(plain.chunks(), b"")[:MOST_FIELD_BYTES]).partition(b"\r\n\r\n")
    if not mark:
        raise DecryptionFailed("the plaintext of an attachment does not begin with its headers")
    fields = {CONTENT_ID: part.headers[CONTENT_ID]} | stated | read_fields(head)
    if bare_id(fields[CONTENT_ID]) != part.id:
        raise DecryptionFailed("an attachment was encrypted under another Content-ID")
    return Attachment._of(spool.since(start + len(head) + 2), fields)


def _as_read(name: str, value: str) -> str:
    """Without comments, repeated parameters and whatever else the canonical form passes over."""
    value = _uncommented(value)
    is_structured = name in (CONTENT_TYPE, DISPOSITION)
    return write_parameters(*read_extended_parameters(value)) if is_structured else value


def _canonical(name: str, value: str) -> str:
    if name == _DESCRIPTION:
        from email.errors import MessageError  # slow to import
        from email.header import decode_header, make_header

        try:
            return str(make_header(decode_header(value))).encode().decode()  # no lone surrogates
        except (MessageError, LookupError, ValueError):
            return value
    if name not in (CONTENT_TYPE, DISPOSITION):
        return value
    first, parameters = read_extended_parameters(value)
    written = (
        f";{key}={in_quotes(each.lower() if key in _CASELESS else each)}"
        for key, each in sorted(parameters.items())
    )
    return first + "".join(written)


def _uncommented(value: str) -> str:
    if "(" not in value:
        return value
    kept, depth = [], 0
    for piece in _QUOTED_OR_MARK.findall(value):
        depth += piece == "("
        if not depth:
            kept.append(piece)
        depth -= piece == ")" and depth > 0
    return "".join(kept).strip()


def _with_crlf(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Text is digested with every line break as CR LF."""
    follows_cr = False
    for chunk in chunks:
        rest = chunk.removeprefix(b"\n") if follows_cr else chunk
        yield rest.replace(b"\r\n", b"\n").replace(b"\r", b"\n").replace(b"\n", b"\r\n")
        follows_cr = chunk.endswith(b"\r")
