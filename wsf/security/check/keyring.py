"""Finds the secret that a KeyInfo in a received message names."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from wsf.errors import XmlError
from wsf.keys.derived import DERIVED_KEY_TOKENS, SECRET_BYTES, read_derived_key
from wsf.keys.key_info import TOKEN_REFERENCE
from wsf.keys.token_references import EARLIER_KEY
from wsf.message.messages import Incoming
from wsf.message.policy_tokens import EphemeralKey, IssuedToken
from wsf.message.shared_keys import SharedKey
from wsf.security.check.latitude import Latitude
from wsf.security.encryption import Decrypter, DecryptionFailed
from wsf.trust.allowances import Allow
from wsf.xml.algorithms import SHA1
from wsf.xml.encryption import ENCRYPTED_KEY, read_encrypted_key
from wsf.xml.encryption_algorithms import Cipher
from wsf.xml.names import DS, SAML1, SAML2, WSSE, Element
from wsf.xml.reading import base64_of, optional_child, sole_children

_KEY_INFO = DS.tag("KeyInfo")
_KEY_IDENTIFIER, _REFERENCE = WSSE.tag("KeyIdentifier"), WSSE.tag("Reference")
_ASSERTIONS = (SAML1.tag("Assertion"), SAML2.tag("Assertion"))
_Result = TypeVar("_Result")


class NoSecret(DecryptionFailed):
    """The key is said to be a token's, and no token has given us one."""


class Found(NamedTuple):
    secret: bytes
    source: SharedKey
    token: Element | None
    """What stands for the source in this message, if anything does."""
    is_derived: bool = False


class Keyring:
    def __init__(self, message: Incoming, latitude: Latitude) -> None:
        request = message.request
        allow = (
            message.allow | request.partner.allow if request and request.partner else message.allow
        )
        self.latitude = latitude
        self.under_other_keys: list[Element] = []
        """The plaintexts whose key was not a shared one."""
        self.carried: dict[Element, Element] = {}
        """The assertions that their issuer encrypted, by the ciphertext that the sender carried."""
        self._message = message
        self._allow = allow  # as it is before the sender is known
        self._decrypter: Decrypter | None = None
        self._ephemeral: Element | None = None
        if request is not None:
            message.shared_keys = request.shared_keys

    @property
    def decrypter(self) -> Decrypter:
        if self._decrypter is None:
            provider, allow = self._message.provider, self._allow | self.latitude.weak
            self._decrypter = Decrypter(provider.decryption_keys, allow, provider.limits)
        return self._decrypter

    def has_used_cbc(self) -> bool:
        return self._decrypter is not None and Allow.CBC in self._decrypter.relied_on

    def open(self, data: Element) -> Element:
        """The plaintext of an EncryptedData, in a holder that stands for its parent."""
        try:
            found = self._find(optional_child(data, _KEY_INFO), self.latitude.shares_keys)
        except XmlError as error:
            raise DecryptionFailed(str(error)) from error
        secret = None if found is None else found.secret
        decrypter = self.decrypter
        used_before = set(decrypter.ciphers)
        plaintext = decrypter.open(data, self._message.security.encrypted_keys, secret)
        if found is None:
            self.under_other_keys.append(plaintext)
            if _is_from_an_issuer(data, plaintext):  # whose cipher no policy of ours chooses
                decrypter.ciphers = used_before
                self.carried[data] = plaintext[0]
        return plaintext

    def use(self, data: Element, cipher: Cipher, opener: Callable[[bytes], _Result]) -> _Result:
        """The same for an EncryptedData whose plaintext is not XML, and so cannot be a token."""
        found = self._find(optional_child(data, _KEY_INFO), self.latitude.shares_keys)
        if found is None:
            self.under_other_keys.append(data.makeelement("plaintext"))
        keys = self._message.security.encrypted_keys
        return self.decrypter.use(data, cipher, keys, found.secret if found else None, opener)

    def for_signature(self, key_info: Element | None) -> Found:
        """Only a secret will do: anyone could make an HMAC with a public key."""
        try:
            found = self._find(key_info, self.latitude.shares_keys)
        except XmlError as error:
            raise DecryptionFailed(str(error)) from error
        if found is None:
            raise NoSecret("its KeyInfo names no secret that the policy provides for")
        return found

    def _find(
        self, holder: Element | None, unwraps: bool, *, may_derive: bool = True
    ) -> Found | None:
        """None if the key is one to unwrap for this use alone."""
        reference = None if holder is None else optional_child(holder, TOKEN_REFERENCE)
        if reference is None:
            return None
        forms = sole_children(reference, (), (_KEY_IDENTIFIER, _REFERENCE))
        identifier, direct = forms.get(_KEY_IDENTIFIER), forms.get(_REFERENCE)
        if identifier is not None and identifier.get("ValueType") == EARLIER_KEY:
            return self._earlier(base64_of(identifier))
        target = None if direct is None else self._target(direct.get("URI", ""))
        if target is not None and target.tag == ENCRYPTED_KEY:
            return self._unwrapped(target) if unwraps else None
        if target is not None and target.tag in DERIVED_KEY_TOKENS:
            base = self._find(target, unwraps, may_derive=False) if may_derive else None
            if base is None:
                raise DecryptionFailed("a derived key names no secret that it could come from")
            return Found(read_derived_key(target, base.secret), base.source, base.token, True)
        return self._of_token(target)

    def _target(self, uri: str) -> Element | None:
        """Keys are looked for in the Security header alone. A context is named by a bare URI."""
        if not uri.startswith("#"):
            return None
        name = uri[1:]
        for item in self._message.security.items:
            if name in item.values():
                return item
        return None

    def _earlier(self, digest: bytes) -> Found:
        for each in self._message.shared_keys:
            if each.kind is EphemeralKey and each.digest == digest:
                return Found(each.secret, each, None)
        raise DecryptionFailed("an EncryptedKeySHA1 does not name the key of this exchange")

    def _unwrapped(self, element: Element) -> Found | None:
        """With one such key in a message, its reply cannot be steered to another."""
        message = self._message
        if not message.is_request:  # anyone can encrypt a key for us
            return None
        if self._ephemeral is None:
            secret = self.decrypter.unwrap(element, SECRET_BYTES)
            digest = SHA1.of(read_encrypted_key(element)[1])
            message.shared_keys += (SharedKey(EphemeralKey, secret, digest),)
            self._ephemeral = element
        if element is not self._ephemeral:
            raise DecryptionFailed("the message has more than one ephemeral key")
        [shared] = [each for each in message.shared_keys if each.kind is EphemeralKey]
        return Found(shared.secret, shared, element)

    def _of_token(self, token: Element | None) -> Found:
        """A message has one token, so the reference need not be understood to be followed."""
        message = self._message
        for each in message.shared_keys:
            if each.kind is IssuedToken and (token is None or token in message.security.tokens):
                return Found(each.secret, each, next(iter(message.security.tokens), None))
        raise NoSecret("a key reference names no EncryptedKey here, and no token with a secret")


def _is_from_an_issuer(data: Element, plaintext: Element) -> bool:
    """A token service knows nothing of the message, so it puts the key inside the data."""
    is_assertion = len(plaintext) == 1 and plaintext[0].tag in _ASSERTIONS
    is_signed = is_assertion and plaintext[0].find(DS.tag("Signature")) is not None
    return is_signed and data.find(f"{_KEY_INFO}/{ENCRYPTED_KEY}") is not None
