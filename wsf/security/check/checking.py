"""Checks a received message against a policy."""

from collections.abc import Sequence

from wsf.errors import LimitExceeded, XmlError
from wsf.message.mechanism import Mechanism
from wsf.message.messages import Incoming
from wsf.offload import offload_if_large
from wsf.security import faults
from wsf.security.check.authentication import authenticate
from wsf.security.check.confirmations import check_confirmations
from wsf.security.check.decryption import check_encryption, decrypt_body
from wsf.security.check.header import read_security_header
from wsf.security.check.integrity import check_integrity
from wsf.security.tailoring import to_check
from wsf.trust.allowances import Allow
from wsf.xml.algorithms import UnsupportedAlgorithm


async def check(message: Incoming, mechanisms: Sequence[Mechanism]) -> None:
    """A request must meet one of `mechanisms`, and a reply the policy of its request."""
    await _read_header(message)
    # First, so that a forged message costs no digest and no decryption.
    await authenticate(message, mechanisms)
    _hold_to_policy(message)
    security = message.security
    if not security.signed_after_encryption:
        await decrypt_body(message)
    if security.signature is not None:
        await check_integrity(message, security.signature)
    if security.signed_after_encryption:
        await decrypt_body(message)
    check_confirmations(message)
    check_encryption(message)


async def _read_header(message: Incoming) -> None:
    size, limits = len(message.packet.data), message.provider.limits
    try:
        message.security = await offload_if_large(
            size, read_security_header, message.envelope, limits
        )
    except LimitExceeded:
        raise
    except UnsupportedAlgorithm as error:
        raise faults.unsupported_algorithm(str(error)) from error
    except XmlError as error:
        raise faults.invalid_security(str(error)) from error


def _hold_to_policy(message: Incoming) -> None:
    """Now that the sender is known, so are its allowances."""
    is_bound = message.channel.tls or bool(message.identity.holders)
    policy = to_check(message.policy, message.rules.profile, message.allow, is_token_bound=is_bound)
    if message.is_request:
        message.protection = policy.request
    else:
        message.protection = policy.reply if message.envelope.fault is None else policy.fault
    signature, weak = message.security.signature, message.protection.algorithms.weak
    if signature is None and message.protection.is_signed:
        raise faults.invalid_security(f"it is not signed; {Allow.UNSIGNED_REPLIES.advice}")
    if signature is not None and signature.uses_sha1 and Allow.SHA1 not in weak:
        raise faults.unsupported_algorithm(f"the signature uses SHA-1; {Allow.SHA1.advice}")
