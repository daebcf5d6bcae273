"""How the answer to a request is protected. It is settled before the handler runs."""

from wsf.keys.certificates import Certificate
from wsf.message.messages import Incoming
from wsf.message.policy import SecurityPolicy
from wsf.security import faults
from wsf.security.tailoring import signing_like, with_more
from wsf.trust.allowances import Allow
from wsf.trust.partner import encryption_certificate


def answering_policy(request: Incoming, *, is_remote: bool) -> SecurityPolicy:
    """The request's policy, with whatever the request had beyond a minimum."""
    policy, signature = request.policy, request.security.signature
    can_sign = request.provider.key is not None
    if not policy.request.is_minimum:
        policy = policy if signature is None else signing_like(policy, signature.method)
        return with_more(policy, sign_reply=is_remote and can_sign)
    return with_more(
        policy,
        sign_reply=(signature is not None or is_remote) and can_sign,
        encrypt_reply=_is_owed_encryption(request) and reply_certificate(request) is not None,
        timestamp_reply=request.security.timestamp is not None,
    )


def check_answerable(request: Incoming) -> None:
    reply = request.policy.reply
    if reply.encrypts and any(
        isinstance(reply.recipient, each.kind) for each in request.shared_keys
    ):
        return
    is_owed = _is_owed_encryption(request) and Allow.UNENCRYPTED_REPLIES not in request.allow
    if (reply.encrypts or is_owed) and reply_certificate(request) is None:
        advice = "" if reply.encrypts else f" or, {Allow.UNENCRYPTED_REPLIES.advice}"
        raise faults.invalid_security(
            "the reply must be encrypted, but we have no RSA key of its sender's for the reply; "
            f"set its `encryption_certs`{advice}"
        )


def reply_certificate(request: Incoming) -> Certificate | None:
    partner, signer = request.partner, request.signer
    is_named = partner is not None and bool(partner.encryption_certs)
    # The key that signed is certainly at hand, which a pinned one may not be during a rollover.
    if not is_named and signer and signer.certificate and signer.certificate.is_rsa:
        return signer.certificate
    return encryption_certificate(partner, request.now)


def _is_owed_encryption(request: Incoming) -> bool:
    """A sender that does not sign may have no key at all. TLS then has to do."""
    is_in_kind = request.decrypted and request.policy.request.is_minimum
    return is_in_kind and (request.signer is not None or not request.channel.tls)
