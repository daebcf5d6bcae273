"""Settles the policy, credentials and recipient's key for a message that we are about to seal."""

from wsf.errors import ConfigError
from wsf.message.endpoint import Endpoint
from wsf.message.mechanism import Mechanism, find_mechanism
from wsf.message.messages import Incoming, Outgoing
from wsf.message.policy import Protection, SecurityPolicy
from wsf.message.policy_tokens import EphemeralKey, IssuedToken, PasswordToken
from wsf.message.shared_keys import SharedKey
from wsf.message.tokens import LateToken
from wsf.security.answering import answering_policy, reply_key
from wsf.security.tailoring import to_send, with_more, with_tls_shortcut
from wsf.soap.versions import SoapVersion
from wsf.trust.partner import DEFAULT_SEND_OPTIONS, encryption_certificate

_REFUSING = SecurityPolicy()


async def prepare(message: Outgoing) -> None:
    if message.endpoint is not None:
        await _prepare_request(message, message.endpoint)
    elif message.request is not None:
        _prepare_answer(message, message.request)


async def _prepare_request(message: Outgoing, endpoint: Endpoint) -> None:
    mechanism = find_mechanism(endpoint.mechanism)
    options = message.partner.send if message.partner else DEFAULT_SEND_OPTIONS
    policy = mechanism.policy
    if endpoint.tls_shortcut and policy.request.is_signed:
        policy, signs = with_tls_shortcut(policy), False
    else:
        signs = endpoint.sign or options.always_sign
    message.policy = with_more(
        policy,
        sign=signs,
        encrypt=endpoint.encrypt,
        # No connection of ours vouches for a callback.
        sign_reply=signs or message.reply_to is not None,
        encrypt_reply=endpoint.encrypt
        and (signs or policy.request.is_signed or not endpoint.is_https),
    )
    message.protection = to_send(message.policy, message.profile, options).request
    if isinstance(endpoint.token, LateToken):
        raise ConfigError("only a `Client` can fetch a token; give this endpoint a `Token`")
    message.token, message.username = endpoint.token, endpoint.username
    await mechanism.proof.present(message)
    _check_credentials(message, mechanism)
    if not endpoint.is_https:
        _check_safe_without_tls(message.protection, message.version)
    if message.token is not None and message.token.secret is not None:
        message.shared_keys = (SharedKey(IssuedToken, message.token.secret),)
    if _needs_certificate(message):
        message.encrypt_for = encryption_certificate(message.partner, message.provider.clock())
        if message.encrypt_for is None:
            raise ConfigError(
                f"cannot encrypt for {endpoint.provider_id!r}: `provider_id` must name a "
                "partner with a current RSA certificate in `encryption_certs` or `certs`"
            )


def _check_credentials(message: Outgoing, mechanism: Mechanism) -> None:
    if mechanism.proof.has_token and message.token is None:
        raise ConfigError(f"{mechanism.urn} needs a token; set the endpoint's `token`")
    if message.token is not None and not mechanism.proof.has_token:
        raise ConfigError(f"{mechanism.urn} carries no token; choose a mechanism that does")
    role = message.protection.role_of(PasswordToken)
    if role is not None and not role.optional and message.username is None:
        raise ConfigError(f"{mechanism.urn} needs a UsernameToken; set the endpoint's `username`")
    if role is None and message.username is not None:
        raise ConfigError(f"{mechanism.urn} carries no UsernameToken; drop `username`")


def _check_safe_without_tls(protection: Protection, version: SoapVersion) -> None:
    """The service would refuse it, or act and then give a reply that we must refuse."""
    if protection.signing_tokens and not (
        protection.has_bearer or _signs_body(protection, version)
    ):
        raise ConfigError(
            "the policy's signature leaves out the Body, so it proves nothing outside TLS; use "
            "an https address"
        )


def _signs_body(protection: Protection, version: SoapVersion) -> bool:
    wanted = [protection.signed, *(each.parts for each in protection.endorsers)]
    if any(each.body for each in wanted):
        return True
    empty = version.namespace.element("Envelope", version.namespace.element("Body"))
    return any(empty[0] in xpath.select(empty) for each in wanted for xpath in each.elements)


def _needs_certificate(message: Outgoing) -> bool:
    protection = message.protection
    if any(isinstance(each, EphemeralKey) for each in protection.key_tokens):
        return True
    is_shared = isinstance(protection.recipient, IssuedToken) and bool(message.shared_keys)
    return protection.encrypts and not is_shared


def _prepare_answer(message: Outgoing, request: Incoming) -> None:
    """A request that was not admitted costs us no private key."""
    policy = _REFUSING
    if request.admitted:
        policy = answering_policy(request, is_remote=message.destination.is_remote)
        message.shared_keys = request.shared_keys
    options = message.partner.send if message.partner else DEFAULT_SEND_OPTIONS
    policy = to_send(policy, message.profile, options)
    message.protection = policy.reply if request.fault_name is None else policy.fault
    if message.protection.encrypts:
        message.encrypt_for = reply_key(request)
