"""Decides who sent a message.

The wire does not name a mechanism. A service tries those it accepts, strongest first, and takes the
first that the channel and the tokens fit. After that every key on show must hold, whether or not
the mechanism asked for it, and all of them must belong to the same provider.
"""

from typing import TYPE_CHECKING

from wsf.errors import ConfigError, quoted
from wsf.keys.certificates import Certificate, UntrustedKey
from wsf.message.identity import Holder
from wsf.message.mechanism import Mechanism, Peer, Possession
from wsf.message.messages import Incoming, Outgoing
from wsf.message.processor import Processor
from wsf.security import faults
from wsf.security.registry import find_mechanism
from wsf.security.signers import holder_that_signed, partner_that_signed
from wsf.trust.allowances import Allow
from wsf.trust.partner import KeyUse, Partner
from wsf.xml.names import local_name

if TYPE_CHECKING:
    from wsf.message.endpoint import Endpoint


class Authentication(Processor):
    async def inbound(self, message: Incoming) -> None:
        try:
            if message.request is None:
                await _authenticate_request(message)
            else:
                _authenticate_reply(message, message.request)
        except UntrustedKey as error:
            raise faults.failed_authentication(str(error)) from error
        signature = message.security.signature
        if signature and signature.uses_sha1 and Allow.SHA1 not in message.allow:
            raise faults.unsupported_algorithm(f"the signature uses SHA-1; {Allow.SHA1.advice}")
        if message.sender and message.claimed_sender not in (None, message.sender):
            raise message.policy.profile.refusals.wrong_sender(
                f"the message names the sender {quoted(message.claimed_sender)}, but its key "
                f"belongs to {quoted(message.sender)}"
            )

    async def outbound(self, message: Outgoing) -> None:
        if message.endpoint is not None:
            await _present(message, message.endpoint)
        elif message.request is not None and message.request.admitted:
            is_wanted = message.request.signer is not None or message.destination.is_remote
            message.signs = is_wanted and message.provider.key is not None
        if message.signs and message.provider.key is None:
            raise ConfigError("this call must be signed; give the provider a `key`")


async def _present(message: Outgoing, endpoint: "Endpoint") -> None:
    mechanism = find_mechanism(endpoint.mechanism)
    needs_signature = mechanism.proof.possession is Possession.SIGNATURE
    if needs_signature and endpoint.tls_shortcut:
        tls_key = message.provider.tls_key
        message.shows_certificate = tls_key.certificate if tls_key else None
    else:
        partner_wants_it = message.partner is not None and message.partner.send.always_sign
        message.signs = needs_signature or endpoint.sign or partner_wants_it
    message.token, message.username = endpoint.token, endpoint.username
    await mechanism.proof.present(message)
    if mechanism.proof.has_token and message.token is None:
        raise ConfigError(f"{mechanism.urn} needs a token; set the endpoint's `token`")
    if message.token is not None and not mechanism.proof.has_token:
        raise ConfigError(f"{mechanism.urn} carries no token; choose a mechanism that does")


async def _authenticate_request(message: Incoming) -> None:
    mechanism = await _choose_mechanism(message)
    message.mechanism = mechanism.urn
    signature = message.security.signature
    by_tls_key = signature is None or mechanism.proof.possession is Possession.TLS_KEY
    holder = None
    if message.identity.holders and by_tls_key:
        holder = _holder_of_tls_key(message, mechanism)
    tls_partner = _partner_on_channel(message, vouched_for=holder is not None)
    if signature is not None and message.identity.holders and holder is None:
        holder, message.signer = holder_that_signed(message, signature)
    elif signature is not None:
        expected = message.claimed_sender or (tls_partner.id if tls_partner else None)
        message.signer = partner_that_signed(message, signature, expected)
    signing_partner = message.signer.partner if message.signer else None
    _settle_sender(message, [signing_partner, tls_partner], holder)


async def _choose_mechanism(message: Incoming) -> Mechanism:
    peer = Peer.of(message.channel)
    for mechanism in message.policy.mechanisms:
        if mechanism.peer <= peer and _can_show_possession(message, mechanism):
            identity = await mechanism.proof.verify(message)
            if identity is not None:
                message.identity = identity
                return mechanism
    message.needs_other_credentials = True
    carried = [
        {Peer.NULL: "no TLS", Peer.TLS: "TLS with no client certificate"}.get(peer, "mutual TLS"),
        "a signature" if message.security.signature else "no signature",
        f"the tokens {quoted([local_name(each) for each in message.security.tokens])}",
    ]
    accepted = ", ".join(each.urn for each in message.policy.mechanisms)
    raise message.policy.profile.refusals.no_mechanism(
        f"the message came with {', '.join(carried)}, which fits none of {accepted}"
    )


def _can_show_possession(message: Incoming, mechanism: Mechanism) -> bool:
    if mechanism.proof.possession is not Possession.SIGNATURE or message.security.signature:
        return True
    return message.policy.tls_shortcut and mechanism.peer is Peer.CLIENT_TLS


def _holder_of_tls_key(message: Incoming, mechanism: Mechanism) -> Holder:
    certificate = message.channel.client_certificate
    holders = [each for each in message.identity.holders if certificate and each.holds(certificate)]
    if certificate is None or not holders:
        raise faults.failed_authentication("the TLS client key is not the key in the token")
    if mechanism.proof.possession is Possession.SIGNATURE:
        # Section 6.3.2.2: in place of a signature, it takes the very certificate.
        holders = [each for each in holders if each.certificate in (None, certificate)]
    if not holders:
        raise faults.failed_authentication("the token has another certificate for the TLS key")
    (holders[0].certificate or certificate).check_validity(message.now)
    return holders[0]


def _partner_on_channel(message: Incoming, *, vouched_for: bool) -> Partner | None:
    certificate = message.channel.client_certificate
    _check_shown_key(message, certificate)
    # A server may ask for client certificates on behalf of its other routes.
    is_evidence = any(each.peer is Peer.CLIENT_TLS for each in message.policy.mechanisms)
    if certificate is None or not is_evidence:
        return None
    trust = message.provider.trust
    if vouched_for and not trust.claimants(certificate, KeyUse.TLS):
        return None
    return trust.owner(certificate, KeyUse.TLS, message.now, claimed=message.claimed_sender)


def _check_shown_key(message: Incoming, certificate: Certificate | None) -> None:
    """Section 6.3.1.2: the very certificate of the handshake, not another for the same key."""
    shown = message.security.shown_key
    if shown is None:
        return
    is_same = certificate is not None and (
        shown.certificates == (certificate,) if shown.certificates else shown.matches(certificate)
    )
    if not is_same:
        raise faults.failed_authentication("the KeyInfo does not name the TLS client certificate")


def _settle_sender(message: Incoming, proved: list[Partner | None], holder: Holder | None) -> None:
    partner = next((each for each in proved if each is not None), None)
    named = holder.name if holder else None
    if partner is None:
        # An issuer can name a stranger, but only our configuration says what a partner's keys are.
        message.sender = None if message.provider.trust.get(named) else named
        return
    if others := {named, *(each.id for each in proved if each)} - {None, partner.id}:
        raise faults.failed_authentication(
            f"one key belongs to {quoted(partner.id)}, but the signature or token is for "
            f"{quoted(others.pop())}"
        )
    if not partner.may_send:
        raise faults.failed_authentication(
            f"{quoted(partner.id)} may not send messages; set `may_send` if it should"
        )
    message.partner, message.sender = partner, partner.id


def _authenticate_reply(message: Incoming, request: Outgoing) -> None:
    message.partner = request.partner
    expected = request.endpoint.provider_id if request.endpoint else None
    signature = message.security.signature
    if signature is None:
        if request.expects_signature and Allow.UNSIGNED_REPLIES not in message.allow:
            raise faults.invalid_security(f"it is not signed; {Allow.UNSIGNED_REPLIES.advice}")
        return
    message.signer = partner_that_signed(message, signature, expected or message.claimed_sender)
    message.partner = message.signer.partner
    message.sender = message.partner.id if message.partner else None
    if expected not in (None, message.sender):
        raise faults.failed_authentication(
            f"it is signed by {quoted(message.sender)}, but we called {quoted(expected)}"
        )
