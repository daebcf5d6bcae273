"""What a policy demands of a message's tokens, signers and headers."""

from wsf.errors import XmlError, quoted
from wsf.keys.key_info import is_certificate_token
from wsf.message.messages import Incoming
from wsf.message.policy import Protection, Supporting, When
from wsf.message.policy_parts import Algorithms
from wsf.message.policy_tokens import AnyToken, EphemeralKey, IssuedToken, PasswordToken, X509Token
from wsf.message.presented_passwords import read_username_token
from wsf.security import faults
from wsf.security.check.freshness import no_timestamp
from wsf.security.check.signers import SignedBy
from wsf.trust.allowances import Allow
from wsf.xml.algorithms import SHA1
from wsf.xml.names import Element


def check_signers(message: Incoming, protection: Protection, signatures: list[SignedBy]) -> None:
    """All that can be said before a digest is computed."""
    if not signatures and protection.signing_tokens:
        advice = "" if message.is_request else f"; {Allow.UNSIGNED_REPLIES.advice}"
        raise faults.invalid_security(f"it is not signed{advice}")
    for each in signatures:
        _check_hashes(each, protection.algorithms)
    wanted = protection.signing_tokens
    if len(signatures) not in (len(wanted), max(len(wanted), 1)):
        raise faults.invalid_security(
            f"it has {len(signatures)} signature(s), and its policy asks for {len(wanted)}"
        )
    if protection.is_minimum or not wanted:
        for each in signatures:
            if each.signer is None:
                raise faults.invalid_security("it is signed with a key that anyone could have made")
    else:
        in_policy_order(protection, signatures)
    if not protection.is_minimum:
        _check_presence(message, protection)


def in_policy_order(protection: Protection, signatures: list[SignedBy]) -> list[SignedBy]:
    """One for each of the policy's `signing_tokens`. Endorsing signatures come in any order."""
    left = list(signatures)
    ordered: list[SignedBy] = []
    for token in protection.signing_tokens:
        pool = left[:1] if protection.is_signed and not ordered else left
        found = next((each for each in pool if _is_by(each, token)), None)
        if found is None:
            derived = ", by way of a derived key" if _wants_derived(token) else ""
            raise faults.invalid_security(
                f"it lacks the signature by the {type(token).__name__} that its policy "
                f"asks for{derived}"
            )
        ordered.append(found)
        left.remove(found)
    return ordered


def check_required(message: Incoming, protection: Protection) -> None:
    """Once all is decrypted."""
    required, envelope = protection.required, message.envelope
    if required and (missing := required.missing_from(envelope.assembled(), envelope.headers)):
        raise faults.invalid_security(f"it lacks {quoted(missing)}, which its policy requires")


def tokens_in(message: Incoming, role: Supporting) -> list[Element]:
    security = message.security
    if isinstance(role.token, PasswordToken):
        return [] if security.username is None else [security.username]
    if isinstance(role.token, X509Token):
        return list(filter(is_certificate_token, security.items))[:1]
    return list(security.tokens)


def _is_by(signed: SignedBy, token: AnyToken) -> bool:
    lacks_derivation = signed.is_hmac and _wants_derived(token) and not signed.is_derived
    return isinstance(token, signed.kinds) and not lacks_derivation


def _wants_derived(token: AnyToken) -> bool:
    return isinstance(token, EphemeralKey | IssuedToken) and token.derived is not None


def _check_hashes(signed: SignedBy, ours: Algorithms) -> None:
    signature = signed.signature
    if not signature.uses_sha1 or Allow.SHA1 in ours.also_read:
        return
    is_method_weak = (
        signature.method.digest is SHA1 and (ours.signature_digest or ours.digest) != "sha1"
    )
    is_digest_weak = ours.digest != "sha1" and any(x.digest is SHA1 for x in signature.references)
    if is_method_weak or is_digest_weak:
        raise faults.unsupported_algorithm(f"the signature uses SHA-1; {Allow.SHA1.advice}")


def _check_password_form(username: Element, role: Supporting | None) -> None:
    """Alternatives may differ in nothing else."""
    if role is None or not isinstance(role.token, PasswordToken):
        raise faults.unsupported_token(
            "a UsernameToken came, which its policy does not provide for"
        )
    try:
        read_username_token(username, role.token)
    except XmlError as error:
        raise faults.invalid_token(str(error)) from error


def _check_presence(message: Incoming, protection: Protection) -> None:
    security, timestamp = message.security, message.security.timestamp
    if timestamp is None and protection.timestamp is When.ALWAYS:
        raise no_timestamp(message, protection)
    place = {"timestamp-first": 0, "timestamp-last": -1}.get(protection.layout)
    if timestamp and place is not None and security.items[place] is not timestamp.element:
        raise faults.invalid_security(f"its policy's layout is {protection.layout}")
    for role in protection.tokens if message.is_request else ():
        is_carried = not isinstance(role.token, X509Token) or role.token.reference == "token"
        is_shown_by_its_key = role.token in protection.signing_tokens
        if is_carried and not (role.optional or is_shown_by_its_key or tokens_in(message, role)):
            name = (
                "UsernameToken"
                if isinstance(role.token, PasswordToken)
                else type(role.token).__name__
            )
            raise faults.invalid_security(f"the service requires a {name}")
    if security.username is not None:
        _check_password_form(security.username, protection.role_of(PasswordToken))
    if protection.confirms_signatures and not message.is_request and not security.confirmations:
        raise faults.invalid_security("it has no SignatureConfirmation, which its policy asks for")
