"""Reads a received assertion, and decides whether its issuer really made it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import cast

from wsf.errors import XmlError, quoted
from wsf.keys.certificates import Certificate, UntrustedKey
from wsf.keys.pairs import KeyPair
from wsf.limits import DEFAULT_LIMITS, Limits
from wsf.message.assertions.assertion import Assertion, AssertionRefused
from wsf.message.tokens import Token
from wsf.saml import saml1_reading, saml2_reading
from wsf.saml.bounds import MOST_ELEMENTS, check_size
from wsf.saml.privacy import unseal
from wsf.saml.signatures import verify_enveloped
from wsf.security.encryption import Decrypter, DecryptionFailed
from wsf.trust.allowances import Allow, with_whose
from wsf.trust.owners import Trust
from wsf.trust.partner import Partner
from wsf.xml.copying import check_copyable
from wsf.xml.names import SAML1, SAML2, Element

SAML1_ASSERTION = SAML1.tag("Assertion")
SAML2_ASSERTION = SAML2.tag("Assertion")
ENCRYPTED_ASSERTION = SAML2.tag("EncryptedAssertion")

# An issuer may give each attribute its own key. Only signed content gets this larger budget.
_MOST_SEALED_PARTS = 64
# All that a reader may keep as bytes: statements, conditions, names, citations and XML values.
_COPIED = "* | */*[local-name() != 'Attribute'] | */*/*[local-name() != 'AttributeValue' or *]"


@dataclass(frozen=True, slots=True, kw_only=True)
class VerifiedAssertion:
    """An assertion whose signature has been verified, so that its issuer did say this.

    `verify_assertion` leaves its conditions to be evaluated. Its subject is still to be confirmed.
    """

    assertion: Assertion
    """The assertion, decrypted. Only a proof key that is not for us stays `Sealed`."""
    issuer: Partner
    """The partner that issued it."""
    certificate: Certificate
    """The certificate whose key signed it."""
    token: Token
    """The assertion as it came, and so still encrypted if it was."""


def read_assertion(element: Element) -> Assertion:
    """Read what an assertion claims. Nothing is verified or decrypted. Raises `XmlError`."""
    check_size(element, MOST_ELEMENTS)
    return _read(element, None)


def verify_assertion(
    element: Element,
    trust: Trust,
    now: datetime,
    *,
    decryption_keys: Sequence[KeyPair] = (),
    limits: Limits = DEFAULT_LIMITS,
    allow: frozenset[Allow] = frozenset(),
) -> VerifiedAssertion:
    """Verify an assertion's signature and issuer, but not its conditions. It may be encrypted.

    `trust` is `provider.trust`. `allow` names weak algorithms to accept besides those that the
    issuer is allowed. Raises `AssertionRefused` or `DecryptionFailed`.
    """
    try:
        check_size(element, MOST_ELEMENTS)
        if element.tag == ENCRYPTED_ASSERTION:
            plain, issuer, certificate = _open(element, trust, now, decryption_keys, limits, allow)
        else:
            plain, issuer = element, _issuer_of(element, trust)
            certificate = verify_enveloped(plain, issuer, now, limits=limits, allow=allow)
        assertion = open_assertion(plain, decryption_keys, issuer.allow | allow, limits)
        token = Token.from_element(element)
    except (XmlError, UntrustedKey) as error:
        raise AssertionRefused(str(error)) from error
    except DecryptionFailed as error:
        error.args = (with_whose(str(error), None, "`allow` for the assertion's issuer"),)
        raise
    return VerifiedAssertion(
        assertion=assertion, issuer=issuer, certificate=certificate, token=token
    )


def open_assertion(
    element: Element, keys: Sequence[KeyPair], allow: frozenset[Allow], limits: Limits
) -> Assertion:
    """Read an assertion whose author is known, and decrypt what is sealed in it."""
    return _read(element, Decrypter(keys, allow, limits, budget=_MOST_SEALED_PARTS))


def _open(
    element: Element,
    trust: Trust,
    now: datetime,
    keys: Sequence[KeyPair],
    limits: Limits,
    allow: frozenset[Allow],
) -> tuple[Element, Partner, Certificate]:
    """The issuer's name is inside, so decrypt as any issuer may, then hold this one to its own."""
    of_any = {each for partner in trust if partner.may_issue for each in partner.allow}
    decrypter = Decrypter(keys, of_any | allow, limits)
    plain = unseal(element, decrypter, SAML2_ASSERTION)
    try:
        check_size(plain, MOST_ELEMENTS)
        issuer = _issuer_of(plain, trust)
        certificate = verify_enveloped(plain, issuer, now, limits=limits, allow=allow)
    except (AssertionRefused, XmlError, UntrustedKey) as error:
        if decrypter.relied_on:
            # CBC can be altered, and a second kind of failure would show that the result parsed.
            raise DecryptionFailed(f"the decrypted assertion is refused: {error}") from error
        raise
    if missing := sorted(decrypter.relied_on - issuer.allow - allow):
        raise DecryptionFailed(
            f"{quoted(issuer.id)} encrypted the assertion with {missing[0]}; "
            f"{missing[0].advice_for(issuer.id)}"
        )
    return plain, issuer, certificate


def _issuer_of(element: Element, trust: Trust) -> Partner:
    name = (saml2_reading if _is_saml2(element) else saml1_reading).read_issuer(element)
    partner = trust.get(name)
    if partner is None:
        raise AssertionRefused(
            f"the issuer {quoted(name)} is not a partner; if it should be, add it with `may_issue`"
        )
    if not partner.may_issue:
        raise AssertionRefused(
            f"the partner {quoted(name)} may not issue assertions; if it should, set `may_issue`"
        )
    return partner


def _read(element: Element, decrypter: Decrypter | None) -> Assertion:
    check_copyable(cast(list[Element], element.xpath(_COPIED)))
    if _is_saml2(element):
        return saml2_reading.read_assertion(element, decrypter)
    return saml1_reading.read_assertion(element, decrypter)


def _is_saml2(element: Element) -> bool:
    if element.tag not in (SAML1_ASSERTION, SAML2_ASSERTION):
        raise XmlError(f"{quoted(element.tag)} is not a SAML 1.1 or 2.0 Assertion")
    return element.tag == SAML2_ASSERTION
