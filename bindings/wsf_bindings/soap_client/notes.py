"""The notes on a failed call's exception: what the call used, and what to check."""

import hashlib
from collections.abc import Iterator

from wsf import Allow, Certificate, Fault, FaultCode, ReplyRefused, SecurityFault
from wsf.message.mechanism import find_mechanism
from wsf.trust.partner import encryption_certificate
from wsf_bindings.soap_client import needs
from wsf_bindings.soap_client.plans import Plan


def notes_on(error: Fault | ReplyRefused, plan: Plan, operation: str) -> Iterator[str]:
    if isinstance(error, ReplyRefused):
        if plan.policy is not None and f'"{Allow.SHA1}"' in str(error):
            yield (
                "At its defaults, WSS4J also leaves the Timestamp unsigned and encrypts in CBC "
                'mode. To accept all three, add "wss4j" to `allow`.'
            )
        return
    is_refusal = isinstance(error, SecurityFault) or error.name == "SecurityError"
    if plan.guessed and (is_refusal or error.code is FaultCode.MUST_UNDERSTAND):
        yield (
            f'The WSDL has no security policy, so the call used the mode "{plan.guessed}". If the '
            "credentials are right, the partner may want another `policy`, `timestamp` or "
            "`algorithms`."
        )
    if is_refusal:
        yield from _certificates_used(plan, operation)
    if error.received and not error.authenticated:
        yield '"[unauthenticated]" means that this fault is not signed. It is not about your login.'


def _certificates_used(plan: Plan, operation: str) -> Iterator[str]:
    """A partner seldom says which check failed, so as not to help an attacker."""
    endpoint, provider = plan.endpoints[operation], plan.provider
    policy = find_mechanism(endpoint.mechanism).policy
    partner = provider.trust.get(endpoint.provider_id)
    recipient = encryption_certificate(partner, provider.clock())
    if recipient and needs.encrypts_for_the_service(policy):
        yield (
            f"The request was encrypted for {_described(recipient)}. Check that `service_cert` is "
            "the partner's current certificate for messages, and not its TLS certificate."
        )
    if provider.key and (
        needs.signs_with_our_key(policy) or (partner and partner.send.always_sign)
    ):
        yield (
            f"The request was signed by {_described(provider.key.certificate)}. Check that the "
            "partner trusts this certificate of your `key`, and that your clock is right."
        )


def _described(certificate: Certificate) -> str:
    """With the fingerprint as keytool and openssl print it, for the partner to compare."""
    fingerprint = hashlib.sha256(certificate.der).digest().hex(":").upper()
    return (
        f"{certificate.subject} (valid until {certificate.not_after:%Y-%m-%d}, "
        f"SHA-256 fingerprint {fingerprint})"
    )
