"""Derived keys, as in section 7 of WS-SecureConversation."""

import secrets
from functools import cache
from typing import NamedTuple

from cryptography.hazmat.primitives import hmac

from wsf.errors import XmlError, quoted
from wsf.xml.algorithms import SHA1
from wsf.xml.forms import Form
from wsf.xml.ids import WSU_ID
from wsf.xml.names import WSU, Element, Namespace
from wsf.xml.reading import base64_of, child, optional_text
from wsf.xml.writing import base64_text

CONVERSATIONS = {
    "2005/02": Namespace("wsc", "http://schemas.xmlsoap.org/ws/2005/02/sc"),
    "1.3": Namespace("wsc", "http://docs.oasis-open.org/ws-sx/ws-secureconversation/200512"),
}
DERIVED_KEY_TOKENS = {each.tag("DerivedKeyToken"): each for each in CONVERSATIONS.values()}
SECRET_BYTES = range(16, 65)
"""The lengths that we take for any shared secret."""

_ALGORITHMS = (None, *(f"{each.uri}/dk/p_sha1" for each in CONVERSATIONS.values()))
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
    keyed = hmac.HMAC(secret, SHA1.hash)

    def mac(data: bytes) -> bytes:
        fresh = keyed.copy()  # far quicker than keying anew
        fresh.update(data)
        return fresh.finalize()

    output, chained = b"", seed
    while len(output) < length:
        chained = mac(chained)
        output += mac(chained + seed)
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
    namespace = DERIVED_KEY_TOKENS[str(token.tag)]
    algorithm = token.get("Algorithm") or token.get(namespace.tag("Algorithm"))
    if algorithm not in _ALGORITHMS:
        raise XmlError(f"the key derivation {quoted(algorithm)} is not supported")
    length = _number(token, namespace, "Length", _DEFAULT_LENGTH)
    if length not in SECRET_BYTES:
        raise XmlError(
            f"a derived key has {length} bytes, not {SECRET_BYTES[0]} to {SECRET_BYTES[-1]}"
        )
    generation = _number(token, namespace, "Generation", 0)
    offset = _number(token, namespace, "Offset", generation * length)
    if offset > _LAST_OFFSET:
        raise XmlError(f"a derived key has the offset {offset}, which is over {_LAST_OFFSET}")
    label = optional_text(token, namespace.tag("Label")) or _LABEL
    nonce = base64_of(child(token, namespace.tag("Nonce")))
    if not nonce or len(label) + len(nonce) > _LONGEST_SEED:
        raise XmlError(
            f"a derived key needs a Nonce, of up to {_LONGEST_SEED} bytes with its Label"
        )
    return p_sha1(secret, label.encode() + nonce, offset + length)[offset:]


def _number(token: Element, namespace: Namespace, name: str, default: int) -> int:
    text = optional_text(token, namespace.tag(name))
    if text is not None and not (text.isascii() and text.isdigit() and len(text) < 20):
        raise XmlError(f"the {name} of a derived key is {quoted(text)}, not a whole number")
    return default if text is None else int(text)
