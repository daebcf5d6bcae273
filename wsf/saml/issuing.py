"""Turns an assertion into a signed token."""

from collections.abc import Collection
from functools import lru_cache
from typing import get_args

from wsf.errors import ConfigError
from wsf.keys.certificates import Certificate, UntrustedKey
from wsf.keys.key_info import write_certificate
from wsf.keys.pairs import KeyPair
from wsf.message.assertions.assertion import Assertion
from wsf.message.assertions.statements import AttributeStatement
from wsf.message.assertions.subjects import Method, NameID, Subject
from wsf.message.tokens import Token
from wsf.saml import saml1_writing, saml2_writing
from wsf.saml.authorization import check_authorization
from wsf.saml.privacy import Privacy, Secret
from wsf.saml.proof_keys import with_sealed_secrets
from wsf.xml.algorithms import DigestName
from wsf.xml.encryption_algorithms import CipherName, KeyTransportName
from wsf.xml.names import SAML2
from wsf.xml.parsing import reparse
from wsf.xml.signing import Part, sign
from wsf.xml.writing import detached, serialize

_WRITERS = {"1.1": saml1_writing.write_assertion, "2.0": saml2_writing.write_assertion}
_SECRETS = get_args(Secret)


def issue(
    assertion: Assertion,
    key: KeyPair,
    *,
    digest: DigestName = "sha256",
    encrypt_for: Certificate | None = None,
    encrypt: Collection[Secret] | None = None,
    cipher: CipherName = "aes256-gcm",
    key_transport: KeyTransportName = "rsa-oaep",
) -> Token:
    """Sign an assertion, or raise `ConfigError` for one that should not be issued.

    With `encrypt_for`, the parts in `encrypt` are hidden from all but that certificate's holder:
    by default the names and the resource. "attributes" and "assertion" need SAML 2.0. A symmetric
    proof key is always encrypted for it.
    """
    _check(assertion)
    privacy = Privacy(encrypt_for, tuple(_secrets(encrypt_for, encrypt)), cipher, key_transport)
    element = _WRITERS[assertion.version](with_sealed_secrets(assertion, privacy), privacy)
    # All of it is parsed, so that a relying party's copy of the token has these very bytes.
    element = detached(element)
    part = Part.of(assertion.id, element, enveloped=True)
    signature = sign([part], key.private_key, digest=digest, key_info=_key_info(key.certificate))
    element.insert(1 if assertion.version == "2.0" else len(element), reparse(signature))
    sealed = privacy.seal("assertion", element, SAML2, "EncryptedAssertion")
    return Token.from_element(element if sealed is None else sealed)


@lru_cache(maxsize=16)
def _key_info(certificate: Certificate) -> bytes:
    return serialize(write_certificate(certificate))


def _secrets(recipient: Certificate | None, named: Collection[Secret] | None) -> Collection[Secret]:
    if named is None:
        return ("names", "resource")
    if named and recipient is None:
        raise ConfigError("encrypt: name the recipient's certificate with `encrypt_for`")
    if not set(named).issubset(_SECRETS):
        raise ConfigError(f"encrypt: list any of {', '.join(_SECRETS)}")
    return named


def _check(assertion: Assertion) -> None:
    if assertion.version not in _WRITERS:
        raise ConfigError(f"version: choose from {', '.join(_WRITERS)}")
    restrictions = assertion.conditions.audience_restrictions
    if not restrictions or not all(restrictions):
        raise ConfigError("the assertion needs an audience, or any recipient could reuse it")
    if not all(each.attributes for each in assertion.statements_of(AttributeStatement)):
        raise ConfigError("an attribute statement needs at least one attribute")
    for subject in (
        assertion.subject,
        assertion.proxy,
        *(each.subject for each in assertion.others),
    ):
        if subject is not None:
            _check_subject(subject)
    check_authorization(assertion)


def _check_subject(subject: Subject) -> None:
    name = subject.name
    # Readers trim a name, so "admin " would arrive as "admin".
    if isinstance(name, NameID) and (not name.value or name.value != name.value.strip()):
        raise ConfigError("a name may not be empty, or begin or end with white space")
    for confirmation in subject.confirmed_by(Method.HOLDER_OF_KEY):
        try:
            if not (confirmation.public_keys or confirmation.secret):
                raise ConfigError("a holder-of-key confirmation needs a key")
        except UntrustedKey as error:
            raise ConfigError(f"the confirmation key: {error}") from error
