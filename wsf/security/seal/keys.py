"""The tokens of one outgoing message, and the keys that they stand for."""

from typing import NamedTuple

from wsf.errors import ConfigError
from wsf.keys.certificates import Certificate
from wsf.keys.derived import derive
from wsf.keys.key_info import X509_V3
from wsf.keys.token_references import (
    KeyReferenceStyle,
    certificate_token,
    reference_to_earlier_key,
)
from wsf.message.messages import Outgoing
from wsf.message.policy_tokens import AnyToken, EphemeralKey, IssuedToken, X509Token
from wsf.message.shared_keys import SharedKey
from wsf.security.encryption import rsa_key_of
from wsf.security.seal import message_forms as forms
from wsf.security.seal.fixed_blocks import (
    FixedBlock,
    recipient_reference,
    signed_token,
    signing_certificate,
)
from wsf.security.seal.ids import MessageIds
from wsf.xml.algorithms import SHA1, PrivateKey
from wsf.xml.encryption_algorithms import CIPHERS, KEY_TRANSPORTS
from wsf.xml.ids import WSU_ID
from wsf.xml.parsing import reparse
from wsf.xml.signing import Part
from wsf.xml.writing import base64_text, serialize

# Section 6.1 of WS-SecurityPolicy: no suite derives a longer key for signing.
_LONGEST_SIGNING_SECRET = 24


class Secret(NamedTuple):
    value: bytes
    reference: bytes
    """The SecurityTokenReference that names it."""
    derivation: bytes = b""
    """A DerivedKeyToken, to put before its first use."""


class WrappedKey(NamedTuple):
    secret: Secret
    id: str
    xml: bytes
    """The EncryptedKey that takes the secret to the recipient."""
    cipher_value: bytes


class SigningKey(NamedTuple):
    key: PrivateKey | bytes
    token: FixedBlock
    derivation: bytes = b""


class Keys:
    def __init__(self, message: Outgoing, ids: MessageIds) -> None:
        self.declared: list[bytes] = []
        """What the Security header must hold before any key is used."""
        self._message = message
        self._ids = ids
        self._cipher = CIPHERS[message.protection.algorithms.cipher]
        self._issued: FixedBlock | None = None
        self._ephemeral: FixedBlock | None = None

    def certificate(self, token: X509Token) -> FixedBlock:
        """Our own."""
        key, protection = self._message.provider.key, self._message.protection
        if key is None:
            raise ConfigError("this message must show our certificate; give the provider a `key`")
        above = key.chain if token.path else None
        block = signing_certificate(
            key.certificate, token.reference, protection.str_transform, above
        )
        return self._ids.own(block)

    def issued(self) -> FixedBlock:
        message = self._message
        token = message.token if message.request is None else message.request.identity.token
        if token is None:
            raise ConfigError("the policy names a token as a key, but there is none")
        context = message.policy.conversation
        # What the other end has is only named.
        if message.request is not None or (context is not None and not context.included):
            return FixedBlock(
                b"", reference=token.reference or signed_token(token, False).reference
            )
        self._issued = self._issued or self._ids.of_token(token, message.protection.str_transform)
        return self._issued

    def for_signing(self, token: AnyToken) -> SigningKey:
        block = self._block_of(token)
        if not isinstance(token, X509Token) and self._shared(token) is not None:
            secret = self.secret(token, min(self._cipher.key_bytes, _LONGEST_SIGNING_SECRET))
            return SigningKey(
                secret.value, block._replace(reference=secret.reference), secret.derivation
            )
        if self._message.provider.key is None:
            raise ConfigError("this call must be signed; give the provider a `key`")
        return SigningKey(self._message.provider.key.private_key, block)

    def is_shared(self, token: AnyToken) -> bool:
        return isinstance(token, EphemeralKey) or self._shared(token) is not None

    def secret(self, token: AnyToken, length: int) -> Secret:
        """`length` counts only if a key is derived."""
        reference, shared = self._block_of(token).reference, self._shared(token)
        if shared is None or not isinstance(token, EphemeralKey | IssuedToken):
            raise ConfigError(f"the policy's {type(token).__name__} has no secret")
        if token.derived is None:
            return Secret(shared.secret, reference)
        token_id = self._ids.new()
        key = derive(shared.secret, reference, token.derived, length, token_id)
        return Secret(key.secret, forms.token_reference(key.value_type).fill(token_id), key.token)

    def wrapped(self, style: KeyReferenceStyle) -> WrappedKey:
        """A new secret for the recipient."""
        recipient, secret = self._message.encrypt_for, self._cipher.new_key()
        if recipient is None:
            raise ConfigError("the policy encrypts, but we have no certificate to encrypt for")
        if not isinstance(recipient, Certificate):
            reference = self.issued().reference
        elif style == "token":
            token, token_id = certificate_token(recipient), self._ids.new()
            token.set(WSU_ID, token_id)
            self.declared.append(serialize(token))
            reference = forms.token_reference(X509_V3).fill(token_id)
        else:
            reference = recipient_reference(recipient, style)
        transport = KEY_TRANSPORTS[self._message.protection.algorithms.key_transport]
        key_id, value = self._ids.new(), transport.wrap(rsa_key_of(recipient), secret)
        empty = forms.encrypted_key(transport).fill(key_id)
        xml = forms.with_ciphertext(empty, reference, base64_text(value))
        return WrappedKey(Secret(secret, forms.key_reference().fill(key_id)), key_id, xml, value)

    def _shared(self, token: AnyToken) -> SharedKey | None:
        for each in self._message.shared_keys:
            if isinstance(token, each.kind):
                return each
        return None

    def _block_of(self, token: AnyToken) -> FixedBlock:
        if isinstance(token, X509Token):
            return self.certificate(token)
        if not isinstance(token, EphemeralKey):
            return self.issued()
        self._ephemeral = self._ephemeral or self._ephemeral_block(token)
        return self._ephemeral

    def _ephemeral_block(self, token: EphemeralKey) -> FixedBlock:
        if self._message.request is not None:
            shared = self._shared(token)
            if shared is None:
                raise ConfigError("the policy protects the reply with a key that never came")
            return FixedBlock(b"", reference=serialize(reference_to_earlier_key(shared.digest)))
        secret, key_id, xml, cipher_value = self.wrapped(token.reference)
        self._message.shared_keys += (SharedKey(EphemeralKey, secret.value, SHA1.of(cipher_value)),)
        self.declared.append(xml)
        parts = (Part.of(key_id, reparse(xml)),) if self._message.protection.protects_tokens else ()
        return FixedBlock(b"", parts, secret.reference)
