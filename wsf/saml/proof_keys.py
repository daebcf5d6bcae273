"""A symmetric proof key in a subject confirmation, encrypted for the relying party."""

from dataclasses import replace

from wsf.errors import ConfigError, XmlError
from wsf.keys.derived import SECRET_BYTES
from wsf.keys.token_references import reference_to_certificate
from wsf.message.assertions.assertion import Assertion
from wsf.message.assertions.subjects import Confirmation, Sealed
from wsf.saml.privacy import Privacy
from wsf.security.encryption import Decrypter, DecryptionFailed, wrap_key
from wsf.xml.encryption import ENCRYPTED_KEY
from wsf.xml.names import DS, Element, local_name
from wsf.xml.writing import serialize, verbatim


def read_secret(parent: Element, decrypter: Decrypter | None) -> bytes | Sealed | None:
    """One that is not for us stays `Sealed`: the subject may be confirmed in another way."""
    found = parent.findall(f"{DS.tag('KeyInfo')}/{ENCRYPTED_KEY}")
    if len(found) > 1:
        raise XmlError(f"{local_name(parent)} has more than one EncryptedKey")
    if not found:
        return None
    try:
        secret = None if decrypter is None else decrypter.unwrap(found[0], SECRET_BYTES)
    except DecryptionFailed:
        secret = None
    return secret or Sealed(serialize(found[0]))


def write_secret(secret: bytes | Sealed | None) -> Element | None:
    if isinstance(secret, bytes):
        raise ConfigError("a proof key is written only by `issue`, for the subject")
    return None if secret is None else DS.element("KeyInfo", verbatim(secret.xml))


def with_sealed_secrets(assertion: Assertion, privacy: Privacy) -> Assertion:
    subject = assertion.subject
    if subject is None or all(each.secret is None for each in subject.confirmations):
        return assertion
    sealed = tuple(_sealed(each, privacy) for each in subject.confirmations)
    return replace(assertion, subject=replace(subject, confirmations=sealed))


def _sealed(confirmation: Confirmation, privacy: Privacy) -> Confirmation:
    secret, recipient = confirmation.secret, privacy.recipient
    if not isinstance(secret, bytes):
        return confirmation
    if recipient is None:
        raise ConfigError("a proof key is encrypted; name the relying party with `encrypt_for`")
    if len(secret) not in SECRET_BYTES:
        raise ConfigError(f"a proof key has {SECRET_BYTES[0]} to {SECRET_BYTES[-1]} bytes")
    named = DS.element("KeyInfo", reference_to_certificate(recipient, "issuer-serial"))
    element = wrap_key(secret, recipient, privacy.key_transport, "", named)
    del element.attrib["Id"]  # SAML 1.1 repeats it in every statement
    return replace(confirmation, secret=Sealed(serialize(element)))
