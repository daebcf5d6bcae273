"""Reads the wsse:Security header."""

from wsf.errors import XmlError
from wsf.keys.key_info import NO_HINT, TOKEN_REFERENCE, read_key_info, read_token
from wsf.limits import Limits
from wsf.message.security_header import NO_SECURITY, SecurityHeader, Timestamp
from wsf.message.usernames import USERNAME_TOKEN
from wsf.soap.envelope import Envelope
from wsf.xml.encryption import ENCRYPTED_KEY, data_references
from wsf.xml.names import DS, WSSE, WSSE11, WSU, XENC, Element, local_name
from wsf.xml.reading import by_tag, child, children, optional_child, optional_text, text_of
from wsf.xml.signature import read_signature
from wsf.xml.times import parse_time

SECURITY = WSSE.tag("Security")
EMBEDDED = WSSE.tag("Embedded")
TIMESTAMP = WSU.tag("Timestamp")
_SIGNATURE = DS.tag("Signature")
_KEY_INFO = DS.tag("KeyInfo")
_REFERENCE_LIST = XENC.tag("ReferenceList")
_CONFIRMATION = WSSE11.tag("SignatureConfirmation")
_CREATED, _EXPIRES = WSU.tag("Created"), WSU.tag("Expires")
_SINGLE = (_SIGNATURE, _KEY_INFO, USERNAME_TOKEN, TIMESTAMP)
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
}


def read_security_header(envelope: Envelope, limits: Limits) -> SecurityHeader:
    header = envelope.header(SECURITY)
    if header is None:
        return NO_SECURITY
    limits.check("tokens", len(header))
    items = by_tag(header)
    for tag in _SINGLE:
        if len(items.get(tag, ())) > 1:
            raise XmlError(f"Security has more than one {local_name(tag)}")
    signature_element, shown, username, timestamp = [items.get(tag, _ABSENT)[0] for tag in _SINGLE]
    signature = None if signature_element is None else read_signature(signature_element, limits)
    credentials = [each for item in header for each in _credentials_in(item)]
    limits.check("tokens", len(credentials))
    encrypted_keys = items.get(ENCRYPTED_KEY, [])
    lists = [*items.get(_REFERENCE_LIST, ()), *filter(data_references, encrypted_keys)]
    # A sender puts each step in front of the one before it.
    is_signature_first = signature_element is not None and any(
        header.index(signature_element) < header.index(each) for each in lists
    )
    hints = {each: read_token(each) for each in credentials}
    return SecurityHeader(
        element=header,
        username=username,
        confirmations=tuple(items.get(_CONFIRMATION, ())),
        encrypted_keys=tuple(encrypted_keys),
        encrypted_parts=tuple([uri for each in lists for uri in data_references(each)]),
        signed_after_encryption=is_signature_first,
        timestamp=None if timestamp is None else _read_timestamp(timestamp),
        signature=signature,
        signing_key=read_key_info(signature.key_info, envelope.ids) if signature else NO_HINT,
        shown_key=None if shown is None else read_key_info(shown, envelope.ids),
        certificates=tuple([each for hint in hints.values() for each in hint.certificates]),
        tokens=tuple([token for token, hint in hints.items() if not hint.certificates]),
    )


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
