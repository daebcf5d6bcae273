"""Reads the wsse:Security header."""

from collections.abc import Collection, Sequence

from wsf.errors import XmlError
from wsf.keys.derived import DERIVED_KEY_TOKENS
from wsf.keys.key_info import TOKEN_REFERENCE, read_key_info, read_token
from wsf.limits import Limits
from wsf.message.security_header import NO_SECURITY, SecurityHeader, Timestamp
from wsf.message.usernames import USERNAME_TOKEN
from wsf.security.check.latitude import Latitude
from wsf.soap.envelope import Envelope
from wsf.xml.encryption import ENCRYPTED_DATA, ENCRYPTED_KEY, data_references, is_of_attachment
from wsf.xml.names import DS, WSSE, WSSE11, WSU, XENC, Element, local_name
from wsf.xml.reading import by_tag, child, children, optional_child, optional_text, text_of
from wsf.xml.signature import Signature, read_signature
from wsf.xml.times import parse_time

SECURITY = WSSE.tag("Security")
EMBEDDED = WSSE.tag("Embedded")
TIMESTAMP = WSU.tag("Timestamp")
_SIGNATURE = DS.tag("Signature")
_KEY_INFO = DS.tag("KeyInfo")
_REFERENCE_LIST = XENC.tag("ReferenceList")
_CONFIRMATION = WSSE11.tag("SignatureConfirmation")
_CREATED, _EXPIRES = WSU.tag("Created"), WSU.tag("Expires")
_SINGLE = (_KEY_INFO, USERNAME_TOKEN, TIMESTAMP)
_ABSENT = (None,)
_NOT_TOKENS = {
    USERNAME_TOKEN,
    ENCRYPTED_KEY,
    _REFERENCE_LIST,
    TIMESTAMP,
    TOKEN_REFERENCE,
    _SIGNATURE,
    _KEY_INFO,
    _CONFIRMATION,
    *DERIVED_KEY_TOKENS,
}


def read_security_header(
    envelope: Envelope,
    limits: Limits,
    latitude: Latitude,
    items: Sequence[Element] | None = None,
    opened: Collection[str] = (),
) -> SecurityHeader:
    """Once some of its children are decrypted, `items` stand for them, and `opened` were those."""
    header = envelope.header(SECURITY)
    if header is None:
        return NO_SECURITY
    limits.check("tokens", len(header) - limits.attachments)
    attached = list(filter(is_of_attachment, header.iterchildren(ENCRYPTED_DATA)))
    limits.check("tokens", len(header) - len(attached))
    items = header[:] if items is None else items
    others = [each for each in items if each not in attached] if attached else items
    found = by_tag(others)
    for tag in _SINGLE:
        if len(found.get(tag, ())) > 1:
            raise XmlError(f"Security has more than one {local_name(tag)}")
    if len(found.get(_SIGNATURE, ())) > latitude.signatures:
        most = "one Signature" if latitude.signatures == 1 else f"{latitude.signatures} Signatures"
        raise XmlError(f"Security has more than {most}")
    shown, username, timestamp = [found.get(tag, _ABSENT)[0] for tag in _SINGLE]
    signatures = _own_first([read_signature(each, limits) for each in found.get(_SIGNATURE, ())])
    sealed = found.get(ENCRYPTED_DATA, []) if latitude.opens_items else []
    credentials = [each for item in others if item not in sealed for each in _credentials_in(item)]
    limits.check("tokens", len(credentials))
    encrypted_keys = found.get(ENCRYPTED_KEY, [])
    own = {*opened, *(f"#{each.get('Id')}" for each in sealed)}
    lists = {
        each: parts
        for each in (*found.get(_REFERENCE_LIST, ()), *encrypted_keys)
        if (parts := [uri for uri in data_references(each) if uri not in own])
    }
    # A sender puts each step in front of the one before it.
    is_signature_first = bool(signatures) and any(
        items.index(signatures[0].element) < items.index(each) for each in lists
    )
    hints = {each: read_token(each) for each in credentials}
    return SecurityHeader(
        element=header,
        items=tuple(items),
        sealed=tuple(sealed),
        username=username,
        confirmations=tuple(found.get(_CONFIRMATION, ())),
        encrypted_keys=tuple(encrypted_keys),
        encrypted_parts=tuple([uri for parts in lists.values() for uri in parts]),
        encrypted_attachments=tuple(attached),
        signed_after_encryption=is_signature_first,
        timestamp=None if timestamp is None else _read_timestamp(timestamp),
        signatures=tuple(signatures),
        shown_key=None if shown is None else read_key_info(shown, envelope.ids),
        certificates=tuple([each for hint in hints.values() for each in hint.certificates]),
        tokens=tuple([token for token, hint in hints.items() if not hint.certificates]),
    )


def _own_first(signatures: list[Signature]) -> list[Signature]:
    """The message's own signature is the one that endorses no other."""
    if len(signatures) < 2:
        return signatures
    ids = {f"#{each.element.get('Id')}" for each in signatures}
    return sorted(signatures, key=lambda each: any(x.uri in ids for x in each.references))


def read_timestamp(header: Element) -> Timestamp | None:
    element = optional_child(header, TIMESTAMP)
    return None if element is None else _read_timestamp(element)


def _read_timestamp(element: Element) -> Timestamp:
    created = parse_time(text_of(child(element, _CREATED)))
    expires_text = optional_text(element, _EXPIRES)
    expires = None if expires_text is None else parse_time(expires_text)
    if expires is not None and expires < created:
        raise XmlError("the Timestamp expires before it was created")
    return Timestamp(element, created, expires)


def _credentials_in(item: Element) -> list[Element]:
    if item.tag == TOKEN_REFERENCE:
        return children(item, EMBEDDED)
    return [] if item.tag in _NOT_TOKENS else [item]
