"""How the answer to a request is protected. It is settled before the handler runs."""

from cryptography.hazmat.primitives.asymmetric.rsa import RSAPublicKey

from wsf.keys.certificates import Certificate
from wsf.message.messages import Incoming
from wsf.message.policy import SecurityPolicy
from wsf.message.policy_tokens import IssuedToken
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
        encrypt_reply=_is_owed_encryption(request) and reply_key(request) is not None,
        timestamp_reply=request.security.timestamp is not None,
    )


def check_answerable(request: Incoming) -> None:
    reply = request.policy.reply
    if reply.encrypts and any(
        isinstance(reply.recipient, each.kind) for each in request.shared_keys
    ):
        return
    is_owed = _is_owed_encryption(request) and Allow.UNENCRYPTED_REPLIES not in request.allow
    if (reply.encrypts or is_owed) and reply_key(request) is None:
        advice = "" if reply.encrypts else f" or, {Allow.UNENCRYPTED_REPLIES.advice}"
        raise faults.invalid_security(
            "the reply must be encrypted, but we have no RSA key of its sender's for the reply; "
            f"set its `encryption_certs`{advice}"
        )


def reply_key(request: Incoming) -> Certificate | RSAPublicKey | None:
    """A bare key is that of the token's holder, and the reply names it by that token."""
    partner, signer, held = request.partner, request.signer, _held_key(request)
    if held and isinstance(request.policy.reply.recipient, IssuedToken):
        return held
    is_named = partner is not None and bool(partner.encryption_certs)
    # The key that signed is certainly at hand, which a pinned one may not be during a rollover.
    if not is_named and signer and signer.certificate and signer.certificate.is_rsa:
        return signer.certificate
    return encryption_certificate(partner, request.now) or held


def _held_key(request: Incoming) -> RSAPublicKey | None:
    signer, identity = request.signer, request.identity
    proved = [x.key for x in identity.holders if signer and x.key and x.key_id == signer.key_id]
    return next((x for x in proved if isinstance(x, RSAPublicKey) and identity.token), None)


def _is_owed_encryption(request: Incoming) -> bool:
    """A sender that does not sign may have no key at all. TLS then has to do."""
    is_in_kind = request.decrypted and request.policy.request.is_minimum
    return is_in_kind and (request.signer is not None or not request.channel.tls)
