"""What signatures must cover of the Security header: one another, and the tokens of their keys."""

from collections.abc import Iterable

from wsf.keys.key_info import is_certificate_token, read_token
from wsf.message.messages import Incoming
from wsf.message.policy import Protection
from wsf.message.policy_tokens import X509Token
from wsf.security import faults
from wsf.security.check.attachments import check_signed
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
        endorsers = dict(zip(protection.endorsers, endorsing, strict=False))
        for role in protection.tokens:
            if (
                role.signed
                and isinstance(role.token, X509Token)
                and role.token.reference == "token"
            ):
                _check_certificate(message, own, endorsers.get(role))
    # A signature that the policy did not ask for has no role.
    for role, signed in zip(protection.endorsers, endorsing, strict=False):
        _require(signed, [*endorsed, message.envelope.body] if role.parts.body else endorsed)
        check_headers(message, role.parts, signed.covered)
        if role.parts.attachments and (package := message.packet.package) is not None:
            for name in package.attachments:
                check_signed(name, signed.attached.get(name), role.parts)
    for signed in signatures if protection.protects_tokens else ():
        _require(signed, [] if signed.token is None else [signed.token])


def _check_certificate(message: Incoming, own: SignedBy, endorsing: SignedBy | None) -> None:
    """Signed, an endorser's certificate keeps another from putting their endorsement in its place.

    A sender may show the same certificate twice, and sign one copy.
    """
    signer = endorsing.signer if endorsing else None
    shown = [
        token
        for token in filter(is_certificate_token, message.security.items)
        if signer is None or signer.key_id in [x.key_id for x in read_token(token).certificates]
    ]
    if own.covered.isdisjoint(shown):
        raise faults.invalid_security(
            "the signature does not cover the supporting certificate, as its policy asks"
        )


def _require(signed: SignedBy, elements: Iterable[Element]) -> None:
    for element in elements:
        if not covers_token(signed.covered, element):
            raise faults.invalid_security(
                f"a signature does not cover the {local_name(element)}, as its policy asks"
            )
