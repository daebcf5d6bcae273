"""Opens what a message has encrypted, as far as the keys at hand reach."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from xml.sax.saxutils import escape

from lxml import etree

from wsf.diagnosis.layout import Layout
from wsf.errors import WsfError
from wsf.keys.derived import DERIVED_KEY_TOKENS, SECRET_BYTES, read_derived_key
from wsf.keys.key_info import TOKEN_REFERENCE
from wsf.keys.pairs import KeyPair
from wsf.keys.token_references import EARLIER_KEY
from wsf.security.check.decryption import ENCRYPTED_HEADER
from wsf.security.encryption import Decrypter, DecryptionFailed
from wsf.trust.allowances import Allow
from wsf.xml.algorithms import SHA1
from wsf.xml.encryption import ENCRYPTED_KEY, read_encrypted_key
from wsf.xml.names import DS, WSSE, Element
from wsf.xml.parsing import parse
from wsf.xml.reading import base64_of
from wsf.xml.writing import new_id

_LAYERS = 2  # an element within an encrypted Body may be encrypted itself
_NEEDS_KEY = "give the recipient's private key with --key"


class Secrets:
    """The shared keys of a message. A reply may use the one that its `request` carried."""

    def __init__(self, root: Element, keys: Sequence[KeyPair], request: Element | None) -> None:
        self._keys = keys
        self._decrypter = Decrypter(keys, (Allow.CBC, Allow.RSA_1_5), budget=16)
        items = Layout(root).security_items
        self._named = {f"#{value}": each for each in items for value in each.attrib.values()}
        self._wrapped = [each for each in items if each.tag == ENCRYPTED_KEY]
        self._earlier = [] if request is None else list(request.iter(ENCRYPTED_KEY))

    def named_in(self, holder: Element | None, *, may_derive: bool = True) -> bytes:
        """The secret that a KeyInfo names. Raises an error that says what it would take."""
        target = self._target(holder)
        if target is not None and target.tag in DERIVED_KEY_TOKENS and may_derive:
            return read_derived_key(target, self.named_in(target, may_derive=False))
        if target is None or target.tag != ENCRYPTED_KEY:
            raise DecryptionFailed(
                "its key is the secret of a token or a conversation, which this does not support"
            )
        if not self._keys:
            raise DecryptionFailed(f"its key is encrypted; {_NEEDS_KEY}")
        return self._decrypter.unwrap(target, SECRET_BYTES)

    def open(self, data: Element) -> Element:
        if not self._keys:
            raise DecryptionFailed(_NEEDS_KEY)
        key_info = data.find(DS.tag("KeyInfo"))
        target = self._target(key_info)
        is_shared = target is not None and target not in self._wrapped
        secret = self.named_in(key_info) if is_shared else None
        return self._decrypter.open(data, self._wrapped, secret)

    def _target(self, holder: Element | None) -> Element | None:
        reference = None if holder is None else holder.find(f"{TOKEN_REFERENCE}/*")
        if reference is None or reference.get("ValueType") != EARLIER_KEY:
            is_direct = reference is not None and reference.tag == WSSE.tag("Reference")
            return (
                self._named.get(reference.get("URI", ""))
                if reference is not None and is_direct
                else None
            )
        for each in (*self._wrapped, *self._earlier):
            if SHA1.of(read_encrypted_key(each)[1]) == base64_of(reference):
                return each
        raise DecryptionFailed(
            "its key came in the request; give that with --request, and the service's --key"
        )


def decrypted(
    root: Element, keys: Sequence[KeyPair], request: Element | None
) -> Iterator[tuple[Element, list[str]]]:
    """With the Security header opened, then with all opened: a sender may have signed either.

    Each comes with the reasons why something in it is still encrypted.
    """
    reasons: list[str] = []
    for is_header, layers in ((True, 1), (False, _LAYERS)):
        for _ in range(layers):
            root = _opened(root, keys, request, is_header, reasons)
        yield root, list(dict.fromkeys(reasons))


def _opened(
    root: Element,
    keys: Sequence[KeyPair],
    request: Element | None,
    is_header: bool,
    reasons: list[str],
) -> Element:
    """A copy, made by way of text so that every prefix stays."""
    if not Layout(root).ciphertexts:
        return root
    copy = deepcopy(root)
    layout, secrets, plaintexts = Layout(copy), Secrets(copy, keys, request), {}
    for data in layout.ciphertexts:
        if (data in layout.security_items) is is_header:
            try:
                plaintexts[data] = _content_of(secrets.open(data))
            except WsfError as error:
                reasons.append(str(error))
    marks = {_mark_place_of(data): plaintext for data, plaintext in plaintexts.items()}
    text = etree.tostring(copy, encoding="utf-8")
    for mark, plaintext in marks.items():
        text = text.replace(mark, plaintext)
    try:
        return parse(text) if marks else root
    except WsfError as error:
        reasons.append(str(error))
        return root


def _mark_place_of(data: Element) -> bytes:
    wrapper = next(data.iterancestors(ENCRYPTED_HEADER), data)
    mark = etree.Comment(new_id())
    mark.tail = wrapper.tail
    if (parent := wrapper.getparent()) is not None:
        parent.replace(wrapper, mark)
    return etree.tostring(mark, with_tail=False)


def _content_of(holder: Element) -> bytes:
    text = escape(holder.text or "", {"\r": "&#13;"}).encode()
    return text + b"".join(etree.tostring(each, encoding="utf-8") for each in holder)
