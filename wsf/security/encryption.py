"""Encrypts XML for a partner's certificate, and decrypts it with our own keys."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, TypeAlias, TypeVar

from cryptography.hazmat.primitives.asymmetric import rsa

from wsf.errors import ConfigError, XmlError, quoted
from wsf.keys.certificates import Certificate
from wsf.keys.external import any_external
from wsf.keys.key_info import (
    NO_HINT,
    SAML1_ID,
    SAML2_ID,
    TOKEN_REFERENCE,
    KeyHint,
    read_key_info,
    write_certificate,
)
from wsf.keys.pairs import KeyPair
from wsf.keys.token_references import reference_to_certificate, reference_to_encrypted_key
from wsf.limits import DEFAULT_LIMITS, Limits
from wsf.trust.allowances import Allow
from wsf.xml.effort import leave_loop
from wsf.xml.encryption import (
    ENCRYPTED_KEY,
    data_references,
    read_encrypted_data,
    read_encrypted_key,
    write_encrypted_data,
    write_encrypted_key,
    write_reference_list,
)
from wsf.xml.encryption_algorithms import (
    CIPHERS,
    KEY_TRANSPORTS,
    RSA_1_5,
    Cipher,
    CipherName,
    KeyTransportName,
)
from wsf.xml.encryption_algorithms import DecryptionFailed as DecryptionFailed
from wsf.xml.ids import Ids
from wsf.xml.names import DS, WSSE, XENC, Element
from wsf.xml.private_keys import RsaKey, is_rsa
from wsf.xml.reading import by_tag, children, optional_child
from wsf.xml.writing import new_id

KeyPlacement: TypeAlias = Literal["header", "inside", "beside"]
"""Where the EncryptedKey goes: the Security header, the data's KeyInfo, or after the data."""

_KEY_TYPE = f"{XENC.uri}EncryptedKey"
_Result = TypeVar("_Result")
_KEY_INFO, _RETRIEVAL_METHOD = DS.tag("KeyInfo"), DS.tag("RetrievalMethod")
_KEY_IDENTIFIER, _REFERENCE = WSSE.tag("KeyIdentifier"), WSSE.tag("Reference")


@dataclass(frozen=True, slots=True)
class Encrypted:
    data: Element
    key: Element
    """With the placement "inside", this is already a part of `data`."""


def encrypt(
    plaintext: bytes,
    recipient: Certificate,
    *,
    content: bool,
    cipher: CipherName = "aes256-gcm",
    key_transport: KeyTransportName = "rsa-oaep",
    placement: KeyPlacement = "header",
) -> Encrypted:
    """Encrypt one serialized element or, with `content`, all that an element holds."""
    if cipher not in CIPHERS or key_transport not in KEY_TRANSPORTS:
        raise ConfigError(
            f"cannot encrypt with {cipher!r} and {key_transport!r}; choose from "
            f"{', '.join(CIPHERS)} and from {', '.join(KEY_TRANSPORTS)}"
        )
    algorithm = CIPHERS[cipher]
    secret, data_id, key_id = algorithm.new_key(), new_id(), new_id()
    named = _by_issuer_serial(recipient) if placement == "header" else write_certificate(recipient)
    key = wrap_key(secret, recipient, key_transport, key_id, named)
    if placement != "inside":
        key.append(write_reference_list([data_id]))
    key_info = DS.element("KeyInfo", key if placement == "inside" else _pointer(key_id, placement))
    cipher_value = algorithm.encrypt(secret, plaintext)
    data = write_encrypted_data(data_id, algorithm, cipher_value, key_info, content=content)
    return Encrypted(data, key)


def wrap_key(
    secret: bytes,
    recipient: Certificate | rsa.RSAPublicKey,
    key_transport: KeyTransportName,
    key_id: str,
    key_info: Element,
) -> Element:
    """An EncryptedKey. `key_info` names the recipient's key."""
    transport = KEY_TRANSPORTS[key_transport]
    wrapped = transport.wrap(rsa_key_of(recipient), secret)
    return write_encrypted_key(key_id, transport, wrapped, key_info)


def rsa_key_of(recipient: Certificate | rsa.RSAPublicKey) -> rsa.RSAPublicKey:
    public_key = recipient.public_key if isinstance(recipient, Certificate) else recipient
    if not isinstance(public_key, rsa.RSAPublicKey):
        raise ConfigError(f"cannot encrypt for {recipient}: its key is not RSA; name one that is")
    return public_key


class Decrypter:
    """Decrypts the parts of one message, within one budget of private-key operations."""

    def __init__(
        self,
        keys: Sequence[KeyPair],
        allow: Collection[Allow] = (),
        limits: Limits = DEFAULT_LIMITS,
        *,
        budget: int = 4,
    ) -> None:
        self.limits = limits
        self.relied_on: set[Allow] = set()
        """The allowances that were needed, for a caller who learns only later who the sender is."""
        self._keys = keys
        self.allow = allow
        self.ciphers: set[Cipher] = set()
        """Those that were used."""
        self._budget = budget
        self._secrets: dict[tuple[Element, KeyPair, Sequence[int]], bytes] = {}
        self._spent = 0

    def decrypt(self, element: Element, encrypted_keys: Sequence[Element] = ()) -> list[Element]:
        """The plaintext's elements, parsed with the namespaces in scope around `element`.

        Its key is in its own KeyInfo or among `encrypted_keys`. The tree is left as it is.
        """
        return children(self.open(element, encrypted_keys))

    def open(
        self, element: Element, encrypted_keys: Sequence[Element], secret: bytes | None = None
    ) -> Element:
        """The same in a holder, with its text. `secret` is the key, if that is already known."""
        if any_external(self._keys):
            leave_loop()  # before anything is opened, since the work starts again in a thread
        try:
            data = read_encrypted_data(element)
            opener = partial(data.open, limits=self.limits)
            return self.use(element, data.cipher, encrypted_keys, secret, opener)
        except XmlError as error:
            raise DecryptionFailed(str(error)) from error

    def use(
        self,
        element: Element,
        cipher: Cipher,
        encrypted_keys: Sequence[Element],
        secret: bytes | None,
        opener: Callable[[bytes], _Result],
    ) -> _Result:
        """Give `opener` the key of the EncryptedData `element`, if its cipher is allowed."""
        size = cipher.key_bytes
        if cipher.is_cbc:
            self._require(Allow.CBC, f"the data is encrypted with {cipher.name}")
        self.ciphers.add(cipher)
        if secret is None:
            return self._with_any(_keys_for(element, encrypted_keys), (size,), opener)
        if len(secret) < size:
            raise DecryptionFailed(f"a key of {len(secret)} bytes is too short for {cipher.name}")
        return opener(secret[:size])

    def unwrap(self, encrypted_key: Element, sizes: Sequence[int]) -> bytes:
        """The secret in an EncryptedKey, which must have one of these lengths."""
        try:
            return self._with_any([encrypted_key], sizes, bytes)
        except XmlError as error:
            raise DecryptionFailed(str(error)) from error

    def _with_any(
        self, candidates: Sequence[Element], sizes: Sequence[int], use: Callable[[bytes], _Result]
    ) -> _Result:
        self.limits.check("tokens", len(candidates))
        failures: list[DecryptionFailed] = []
        for encrypted_key, own, private_key in self._pairings(candidates):
            try:
                return use(self._secret(encrypted_key, own, private_key, sizes))
            except DecryptionFailed as failure:
                failures.append(failure)
            except XmlError as error:
                failures.append(DecryptionFailed(f"the plaintext is refused: {error}"))
        if failures:
            raise DecryptionFailed("; ".join(dict.fromkeys(str(each) for each in failures)))
        ours = ", ".join(str(each.certificate) for each in self._keys) or "we have none"
        raise DecryptionFailed(
            f"the data is not encrypted for any of our RSA decryption keys ({ours}); "
            "give the partner our current encryption certificate"
        )

    def _pairings(self, candidates: Sequence[Element]) -> Iterator[tuple[Element, KeyPair, RsaKey]]:
        for encrypted_key in candidates:
            hint = _recipient_of(encrypted_key)
            for own in self._keys:
                is_meant = hint.is_empty or hint.matches(own.certificate)
                if is_meant and is_rsa(own.private_key):
                    yield encrypted_key, own, own.private_key

    def _secret(
        self, element: Element, own: KeyPair, private_key: RsaKey, sizes: Sequence[int]
    ) -> bytes:
        known_as = element, own, sizes
        if known_as not in self._secrets:
            try:
                transport, wrapped = read_encrypted_key(element)
            except XmlError as error:
                raise DecryptionFailed(str(error)) from error
            if transport.uri == RSA_1_5:
                self._require(Allow.RSA_1_5, "the key is transported with RSA 1.5")
            if self._spent >= self._budget:
                raise DecryptionFailed(f"it takes more than {self._budget} private-key operations")
            self._spent += 1
            self._secrets[known_as] = transport.unwrap(private_key, wrapped, sizes)
        return self._secrets[known_as]

    def _require(self, allowance: Allow, cause: str) -> None:
        if allowance not in self.allow:
            raise DecryptionFailed(f"{cause}; {allowance.advice}")
        self.relied_on.add(allowance)


def _keys_for(data: Element, offered: Sequence[Element]) -> list[Element]:
    """The EncryptedKeys that `data` holds or points to, else those that could be for it."""
    key_info = optional_child(data, _KEY_INFO)
    forms = {} if key_info is None else by_tag(key_info)
    if ENCRYPTED_KEY in forms:
        return forms[ENCRYPTED_KEY]
    if pointers := [*forms.get(_RETRIEVAL_METHOD, ()), *_in_references(forms, _REFERENCE)]:
        uris = {each.get("URI") for each in pointers}
        if named := [key for key in offered if f"#{key.get('Id', '')}" in uris]:
            return named
        raise XmlError(f"the key reference {quoted(uris.pop())} names no EncryptedKey here")
    listing = [key for key in offered if f"#{data.get('Id', '')}" in data_references(key)]
    if found := listing or [key for key in offered if not data_references(key)]:
        return found
    raise XmlError("no EncryptedKey belongs to the EncryptedData")


def _recipient_of(encrypted_key: Element) -> KeyHint:
    key_info = optional_child(encrypted_key, _KEY_INFO)
    forms = {} if key_info is None else by_tag(key_info)
    identifiers = _in_references(forms, _KEY_IDENTIFIER)
    if identifiers and identifiers[0].get("ValueType") in (SAML1_ID, SAML2_ID):
        return NO_HINT  # a reply, encrypted for the key in our own token
    if not _in_references(forms, _REFERENCE):
        return read_key_info(key_info)
    return read_key_info(key_info, Ids(encrypted_key.getroottree().getroot()))


def _in_references(forms: dict[str, list[Element]], tag: str) -> list[Element]:
    return [x for reference in forms.get(TOKEN_REFERENCE, ()) for x in reference if x.tag == tag]


def _by_issuer_serial(certificate: Certificate) -> Element:
    return DS.element("KeyInfo", reference_to_certificate(certificate, "issuer-serial"))


def _pointer(key_id: str, placement: KeyPlacement) -> Element:
    if placement == "beside":
        return DS.element("RetrievalMethod", URI=f"#{key_id}", Type=_KEY_TYPE)
    return reference_to_encrypted_key(key_id)
