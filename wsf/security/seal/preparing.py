"""Settles the policy, credentials and recipient's key for a message that we are about to seal."""

from wsf.errors import ConfigError
from wsf.message.endpoint import Endpoint
from wsf.message.mechanism import find_mechanism
from wsf.message.messages import Incoming, Outgoing
from wsf.message.policy import SecurityPolicy
from wsf.security.check.decryption import needs_encrypted_reply, reply_certificate
from wsf.security.tailoring import to_send, with_more, with_tls_shortcut
from wsf.trust.partner import DEFAULT_SEND_OPTIONS, encryption_certificate

_REFUSING = SecurityPolicy()


async def prepare(message: Outgoing) -> None:
    if message.endpoint is not None:
        await _prepare_request(message, message.endpoint)
    elif message.request is not None:
        _prepare_answer(message, message.request)
    if message.protection.is_signed and message.provider.key is None:
        raise ConfigError("this call must be signed; give the provider a `key`")


async def _prepare_request(message: Outgoing, endpoint: Endpoint) -> None:
    mechanism = find_mechanism(endpoint.mechanism)
    options = message.partner.send if message.partner else DEFAULT_SEND_OPTIONS
    policy = mechanism.policy
    if endpoint.tls_shortcut and policy.request.is_signed:
        policy, signs = with_tls_shortcut(policy), False
    else:
        signs = policy.request.is_signed or endpoint.sign or options.always_sign
    message.policy = with_more(
        policy,
        sign=signs,
        encrypt=endpoint.encrypt,
        # No connection of ours vouches for a callback.
        sign_reply=signs or message.reply_to is not None,
        encrypt_reply=endpoint.encrypt and (signs or not endpoint.is_https),
    )
    message.protection = to_send(message.policy, message.profile, options).request
    if message.protection.encrypted:
        message.encrypt_for = encryption_certificate(message.partner, message.provider.clock())
        if message.encrypt_for is None:
            raise ConfigError(
                f"cannot encrypt for {endpoint.provider_id!r}: `provider_id` must name a "
                "partner with a current RSA certificate in `encryption_certs` or `certs`"
            )
    message.token, message.username = endpoint.token, endpoint.username
    await mechanism.proof.present(message)
    if mechanism.proof.has_token and message.token is None:
        raise ConfigError(f"{mechanism.urn} needs a token; set the endpoint's `token`")
    if message.token is not None and not mechanism.proof.has_token:
        raise ConfigError(f"{mechanism.urn} carries no token; choose a mechanism that does")


def _prepare_answer(message: Outgoing, request: Incoming) -> None:
    """A request is answered in kind. One that was not admitted costs us no private key."""
    policy = _REFUSING
    if request.admitted:
        if needs_encrypted_reply(request):
            message.encrypt_for = reply_certificate(request)
        is_wanted = request.signer is not None or message.destination.is_remote
        policy = with_more(
            request.policy,
            sign_reply=is_wanted and message.provider.key is not None,
            encrypt_reply=message.encrypt_for is not None,
        )
    options = message.partner.send if message.partner else DEFAULT_SEND_OPTIONS
    policy = to_send(policy, message.profile, options)
    message.protection = policy.reply if request.fault_name is None else policy.fault
