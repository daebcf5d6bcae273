"""What a policy demands of a message's encryption, checked once all of it is decrypted."""

from collections.abc import Iterator

from wsf.message.messages import Incoming
from wsf.message.policy import Protection
from wsf.message.policy_parts import Algorithms
from wsf.message.policy_tokens import EphemeralKey, IssuedToken
from wsf.security import faults
from wsf.security.check.decryption import Decryption
from wsf.security.check.keyring import Keyring
from wsf.security.check.requirements import tokens_in
from wsf.security.encryption import Decrypter
from wsf.trust.allowances import Allow
from wsf.xml.encryption_algorithms import CIPHERS
from wsf.xml.names import Element, local_name, tag_of


def check_secrecy(
    message: Incoming, protection: Protection, decryption: Decryption, keyring: Keyring
) -> None:
    if protection.encrypted.body and not message.encrypted:
        raise faults.invalid_security(
            "the service requires the whole Body to be encrypted"
            if message.is_request
            else f"it is not encrypted; {Allow.UNENCRYPTED_REPLIES.advice}"
        )
    if protection.is_minimum:
        return
    if message.is_request and message.decrypted and not protection.encrypted:
        raise faults.invalid_security("it is encrypted, which its policy does not provide for")
    for element in _left_in_the_clear(message, protection, decryption):
        raise faults.invalid_security(
            f"its policy asks that the {local_name(element)} be encrypted"
        )
    _check_order(message, protection)
    _check_ciphers(keyring.decrypter, protection.algorithms)
    _check_one_key(message, protection, keyring)


def _left_in_the_clear(
    message: Incoming, protection: Protection, decryption: Decryption
) -> Iterator[Element]:
    wanted, envelope, security = protection.encrypted, message.envelope, message.security
    whole: list[Element] = []
    if wanted.headers:
        others = (each for each in envelope.headers if each is not security.element)
        whole += [each for each in others if wanted.has_header(tag_of(each))]
    for xpath in wanted.elements:
        whole += envelope.select(xpath.select)
    for role in protection.tokens:
        whole += tokens_in(message, role) if role.encrypted else ()
    if protection.encrypts_signatures:
        whole += [*(each.element for each in security.signatures), *security.confirmations]
    for each in whole:
        # The Body itself always stays in the clear.
        if not (each is envelope.body and message.encrypted) and not decryption.hid(each):
            yield each
    for xpath in wanted.contents:
        for each in envelope.select(xpath.select):
            if each not in decryption.contents and not decryption.hid(each):
                yield each


def _check_order(message: Incoming, protection: Protection) -> None:
    has_both = message.decrypted and protection.is_signed and protection.encrypted
    if has_both and message.security.signed_after_encryption != protection.encrypt_before_signing:
        order = "encrypt, then sign" if protection.encrypt_before_signing else "sign, then encrypt"
        raise faults.invalid_security(f"its policy's order is to {order}")


def _check_ciphers(decrypter: Decrypter, ours: Algorithms) -> None:
    """Another of the service's policies may have let these be tried."""
    for cipher in decrypter.ciphers:
        is_as_strong = not cipher.is_cbc and cipher.key_bytes >= CIPHERS[ours.cipher].key_bytes
        is_allowed = cipher.is_cbc and Allow.CBC in ours.also_read
        if not (cipher.name == ours.cipher or is_as_strong or is_allowed):
            advice = f"; {Allow.CBC.advice}" if cipher.is_cbc else ""
            raise faults.unsupported_algorithm(
                f"it uses {cipher.name}, and its policy {ours.cipher}{advice}"
            )
    if Allow.RSA_1_5 in decrypter.relied_on - ours.weaknesses - ours.also_read:
        raise faults.unsupported_algorithm(f"it uses RSA 1.5; {Allow.RSA_1_5.advice}")


def _check_one_key(message: Incoming, protection: Protection, keyring: Keyring) -> None:
    """Or anyone could sign, with a key of their own, a password or Body that they had captured.

    They need not read it: its digest is in the captured signature.
    """
    shared = (EphemeralKey, *(each.kind for each in message.shared_keys))
    if not isinstance(protection.recipient, shared):
        return
    role = protection.role_of(IssuedToken)
    is_worth_stealing = role is not None and role.encrypted and not message.identity.holders
    from_issuer = () if is_worth_stealing else message.security.tokens
    for plaintext in keyring.under_other_keys:
        if len(plaintext) != 1 or plaintext[0] not in from_issuer:
            raise faults.failed_check("a part of it is not encrypted with the key that signs it")
