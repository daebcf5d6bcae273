"""Reads the wsse:Security header."""

from collections.abc import Collection, Sequence
from itertools import chain

from wsf.errors import XmlError
from wsf.keys.certificates import Certificate
from wsf.keys.derived import DERIVED_KEY_TOKENS
from wsf.keys.key_info import TOKEN_REFERENCE, read_key_info, read_token
from wsf.limits import Limits
from wsf.message.security_header import NO_SECURITY, SecurityHeader, Timestamp
from wsf.message.usernames import USERNAME_TOKEN
from wsf.security.check.latitude import Latitude
from wsf.soap.envelope import Envelope
from wsf.xml.effort import is_on_loop
from wsf.xml.encryption import ENCRYPTED_DATA, ENCRYPTED_KEY, data_references, is_of_attachment
from wsf.xml.names import DS, WSSE, WSSE11, WSU, XENC, Element, local_name
from wsf.xml.reading import by_tag, children, optional_child, sole_children, text_of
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
    as_sent = header[:]
    found = by_tag(as_sent)
    encrypted = found.get(ENCRYPTED_DATA)
    attached = list(filter(is_of_attachment, encrypted)) if encrypted else []
    limits.check("tokens", len(as_sent) - len(attached))
    items = as_sent if items is None else items
    others = [each for each in items if each not in attached] if attached else items
    if others is not as_sent:
        found = by_tag(others)
    if len(found) < len(others):
        _check_repeats(found, latitude.signatures)
    shown, timestamp = found.get(_KEY_INFO, _ABSENT)[0], found.get(TIMESTAMP, _ABSENT)[0]
    signatures = _read_signatures(found[_SIGNATURE], limits) if _SIGNATURE in found else []
    if signatures and not is_on_loop():  # so that a large message is indexed off the event loop
        _ = envelope.ids
    sealed = found.get(ENCRYPTED_DATA, []) if latitude.opens_items else []
    encrypted_keys = found.get(ENCRYPTED_KEY, [])
    lists = [*found.get(_REFERENCE_LIST, ()), *encrypted_keys]
    parts, is_signature_first = _listed(lists, items, signatures, sealed, opened)
    certificates, tokens = _read_credentials(others, sealed, limits)
    return SecurityHeader(
        element=header,
        items=tuple(items),
        sealed=tuple(sealed),
        username=found.get(USERNAME_TOKEN, _ABSENT)[0],
        confirmations=tuple(found.get(_CONFIRMATION, ())),
        encrypted_keys=tuple(encrypted_keys),
        encrypted_parts=parts,
        encrypted_attachments=tuple(attached),
        signed_after_encryption=is_signature_first,
        timestamp=None if timestamp is None else _read_timestamp(timestamp),
        signatures=tuple(signatures),
        shown_key=None if shown is None else read_key_info(shown, envelope.ids),
        certificates=certificates,
        tokens=tokens,
    )


def _check_repeats(found: dict[str, list[Element]], signatures: int) -> None:
    for tag in _SINGLE:
        if len(found.get(tag, ())) > 1:
            raise XmlError(f"Security has more than one {local_name(tag)}")
    if len(found.get(_SIGNATURE, ())) > signatures:
        most = "one Signature" if signatures == 1 else f"{signatures} Signatures"
        raise XmlError(f"Security has more than {most}")


def _listed(
    lists: list[Element],
    items: Sequence[Element],
    signatures: list[Signature],
    sealed: list[Element],
    opened: Collection[str],
) -> tuple[tuple[str, ...], bool]:
    """The encrypted parts outside this header, and whether they were signed as ciphertext."""
    if not lists:
        return (), False
    own = {*opened, *(f"#{each.get('Id')}" for each in sealed)}
    parts = {each: [uri for uri in data_references(each) if uri not in own] for each in lists}
    # A sender puts each step in front of the one before it.
    is_signature_first = bool(signatures) and any(
        items.index(signatures[0].element) < items.index(each) for each in lists if parts[each]
    )
    return tuple(chain(*parts.values())), is_signature_first


def _read_credentials(
    items: Sequence[Element], sealed: list[Element], limits: Limits
) -> tuple[tuple[Certificate, ...], tuple[Element, ...]]:
    """The certificates, and all other tokens."""
    credentials: list[Element] = []
    for item in items:
        if item.tag == TOKEN_REFERENCE:
            credentials += children(item, EMBEDDED)
        elif item.tag not in _NOT_TOKENS and item not in sealed:
            credentials.append(item)
    if not credentials:
        return (), ()
    limits.check("tokens", len(credentials))
    certificates: tuple[Certificate, ...] = ()
    tokens: tuple[Element, ...] = ()
    for each in credentials:
        if held := read_token(each).certificates:
            certificates += held
        else:
            tokens += (each,)
    return certificates, tokens


def _read_signatures(elements: list[Element], limits: Limits) -> list[Signature]:
    """The message's own comes first. It is the one that endorses no other."""
    signatures = [read_signature(each, limits) for each in elements]
    if len(signatures) < 2:
        return signatures
    ids = {f"#{each.element.get('Id')}" for each in signatures}
    return sorted(signatures, key=lambda each: any(x.uri in ids for x in each.references))


def read_timestamp(header: Element) -> Timestamp | None:
    element = optional_child(header, TIMESTAMP)
    return None if element is None else _read_timestamp(element)


def _read_timestamp(element: Element) -> Timestamp:
    times = sole_children(element, (_CREATED,), (_EXPIRES,))
    created = parse_time(text_of(times[_CREATED]))
    expires = parse_time(text_of(times[_EXPIRES])) if _EXPIRES in times else None
    if expires is not None and expires < created:
        raise XmlError("the Timestamp expires before it was created")
    return Timestamp(element, created, expires)
