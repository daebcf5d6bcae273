"""What signatures must cover of the Security header: one another, and the tokens of their keys."""

from collections.abc import Iterable

from wsf.keys.key_info import is_certificate_token
from wsf.message.messages import Incoming
from wsf.message.policy import Protection
from wsf.message.policy_tokens import X509Token
from wsf.security import faults
from wsf.security.check.coverage import check_headers, covers_token
from wsf.security.check.signers import SignedBy
from wsf.xml.names import Element, local_name


def check_endorsements(
    message: Incoming, protection: Protection, signatures: list[SignedBy]
) -> None:
    """`signatures` are in the order of the policy's `signing_tokens`."""
    security, endorsing = message.security, signatures
    endorsed = [security.timestamp.element] if security.timestamp else []
    if protection.is_signed:
        own, *endorsing = signatures
        endorsed = [own.signature.element]
        _require(own, security.confirmations)
        _check_certificates(message, protection, own)
    # A signature that the policy did not ask for has no role.
    for role, signed in zip(protection.endorsers, endorsing, strict=False):
        _require(signed, [*endorsed, message.envelope.body] if role.parts.body else endorsed)
        check_headers(message, role.parts, signed.covered)
    for signed in signatures if protection.protects_tokens else ():
        _require(signed, [] if signed.token is None else [signed.token])


def _check_certificates(message: Incoming, protection: Protection, own: SignedBy) -> None:
    """A signed supporting certificate. A sender may show the same one twice, and sign one copy."""
    if any(
        role.signed and isinstance(role.token, X509Token) and role.token.reference == "token"
        for role in protection.tokens
    ):
        shown = [each for each in message.security.items if is_certificate_token(each)]
        _require(own, shown if own.covered.isdisjoint(shown) else ())


def _require(signed: SignedBy, elements: Iterable[Element]) -> None:
    for element in elements:
        if not covers_token(signed.covered, element):
            raise faults.invalid_security(
                f"a signature does not cover the {local_name(element)}, as its policy asks"
            )
