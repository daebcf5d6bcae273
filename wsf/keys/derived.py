"""Derived keys, as in section 7 of WS-SecureConversation."""

import secrets
from functools import cache
from typing import NamedTuple

from cryptography.hazmat.primitives import hmac

from wsf.errors import XmlError, quoted
from wsf.xml.algorithms import SHA1
from wsf.xml.forms import Form
from wsf.xml.ids import WSU_ID
from wsf.xml.names import WSU, Element, Namespace, local_name
from wsf.xml.reading import decode_base64, sole_children, text_of
from wsf.xml.writing import base64_text

CONVERSATIONS = {
    "2005/02": Namespace("wsc", "http://schemas.xmlsoap.org/ws/2005/02/sc"),
    "1.3": Namespace("wsc", "http://docs.oasis-open.org/ws-sx/ws-secureconversation/200512"),
}
DERIVED_KEY_TOKENS = {each.tag("DerivedKeyToken"): each for each in CONVERSATIONS.values()}
SECRET_BYTES = range(16, 65)
"""The lengths that we take for any shared secret."""

_ALGORITHMS = (None, *(f"{each.uri}/dk/p_sha1" for each in CONVERSATIONS.values()))
_FIELDS = {
    token: tuple(map(namespace.tag, ("Nonce", "Label", "Length", "Generation", "Offset")))
    for token, namespace in DERIVED_KEY_TOKENS.items()
}
_LABEL = "WS-SecureConversation" * 2
_DEFAULT_LENGTH = 32
_NONCE_BYTES = 16
_LAST_OFFSET = 1024
_LONGEST_SEED = 1024


class DerivedKey(NamedTuple):
    secret: bytes
    token: bytes
    value_type: str


def p_sha1(secret: bytes, seed: bytes, length: int) -> bytes:
    """The expansion function of TLS 1.0. HMAC does not rest on SHA-1's collision resistance."""
    keyed = hmac.HMAC(secret, SHA1.hash)  # copying it is far quicker than keying anew
    output, chained = b"", seed
    while len(output) < length:
        link, block = keyed.copy(), keyed.copy()
        link.update(chained)
        chained = link.finalize()
        block.update(chained + seed)
        output += block.finalize()
    return output[:length]


def derive(secret: bytes, reference: bytes, version: str, length: int, token_id: str) -> DerivedKey:
    """A new key from `secret`, which the SecurityTokenReference `reference` names."""
    namespace, nonce = CONVERSATIONS[version], secrets.token_bytes(_NONCE_BYTES)
    empty = _token_form(namespace).fill(token_id, str(length), base64_text(nonce))
    token = empty.replace(b">", b">" + reference, 1)  # as its first child
    return DerivedKey(p_sha1(secret, _LABEL.encode() + nonce, length), token, f"{namespace.uri}/dk")


@cache
def _token_form(namespace: Namespace) -> Form:
    def build(token_id: str, length: str, nonce: str) -> Element:
        values = {"Offset": "0", "Length": length, "Nonce": nonce}
        content = (namespace.element(name, text) for name, text in values.items())
        return namespace.declaring(WSU).element("DerivedKeyToken", *content, **{WSU_ID: token_id})

    return Form(build, 3)


def read_derived_key(token: Element, secret: bytes) -> bytes:
    """The key that a DerivedKeyToken takes from `secret`."""
    tag = str(token.tag)
    algorithm = token.get("Algorithm") or token.get(DERIVED_KEY_TOKENS[tag].tag("Algorithm"))
    if algorithm not in _ALGORITHMS:
        raise XmlError(f"the key derivation {quoted(algorithm)} is not supported")
    found = sole_children(token, (), _FIELDS[tag])
    fields = {local_name(name): text_of(each) for name, each in found.items()}
    length = _number(fields, "Length", _DEFAULT_LENGTH)
    if length not in SECRET_BYTES:
        raise XmlError(
            f"a derived key has {length} bytes, not {SECRET_BYTES[0]} to {SECRET_BYTES[-1]}"
        )
    offset = _number(fields, "Offset", _number(fields, "Generation", 0) * length)
    if offset > _LAST_OFFSET:
        raise XmlError(f"a derived key has the offset {offset}, which is over {_LAST_OFFSET}")
    label, nonce = fields.get("Label") or _LABEL, decode_base64(fields.get("Nonce", ""), "Nonce")
    if not nonce or len(label) + len(nonce) > _LONGEST_SEED:
        raise XmlError(
            f"a derived key needs a Nonce, of up to {_LONGEST_SEED} bytes with its Label"
        )
    return p_sha1(secret, label.encode() + nonce, offset + length)[offset:]


def _number(fields: dict[str, str], name: str, default: int) -> int:
    if (text := fields.get(name)) is None:
        return default
    if not (text.isascii() and text.isdigit() and len(text) < 20):
        raise XmlError(f"the {name} of a derived key is {quoted(text)}, not a whole number")
    return int(text)
