"""Decides who sent a message.

The wire does not name a mechanism. A service tries those it accepts, strongest first, and takes the
first that the channel and the tokens fit. After that every key on show must hold, whether or not
the mechanism asked for it, and all of them must belong to the same provider.
"""

from collections.abc import Sequence

from wsf.errors import quoted
from wsf.keys.certificates import Certificate, UntrustedKey
from wsf.message.identity import Holder
from wsf.message.mechanism import Mechanism, Possession
from wsf.message.messages import Incoming, Outgoing
from wsf.message.policy import Peer
from wsf.security import faults
from wsf.security.check.signers import holder_that_signed, partner_that_signed
from wsf.trust.partner import KeyUse, Partner
from wsf.xml.names import local_name


async def authenticate(message: Incoming, mechanisms: Sequence[Mechanism]) -> None:
    try:
        if message.request is None:
            await _authenticate_request(message, mechanisms)
        else:
            _authenticate_reply(message, message.request)
    except UntrustedKey as error:
        raise faults.failed_authentication(str(error)) from error
    if message.sender and message.claimed_sender not in (None, message.sender):
        raise message.rules.refusals.wrong_sender(
            f"the message names the sender {quoted(message.claimed_sender)}, but its key "
            f"belongs to {quoted(message.sender)}"
        )


async def _authenticate_request(message: Incoming, mechanisms: Sequence[Mechanism]) -> None:
    mechanism = await _choose_mechanism(message, mechanisms)
    message.mechanism, message.policy = mechanism.urn, mechanism.policy
    signature = message.security.signature
    by_tls_key = signature is None or mechanism.proof.possession is Possession.TLS_KEY
    holder = None
    if message.identity.holders and by_tls_key:
        holder = _holder_of_tls_key(message, mechanism)
    tls_partner = _partner_on_channel(message, mechanisms, vouched_for=holder is not None)
    if signature is not None and message.identity.holders and holder is None:
        holder, message.signer = holder_that_signed(message, signature)
    elif signature is not None:
        expected = message.claimed_sender or (tls_partner.id if tls_partner else None)
        message.signer = partner_that_signed(message, signature, expected)
    signing_partner = message.signer.partner if message.signer else None
    _settle_sender(message, [signing_partner, tls_partner], holder)


async def _choose_mechanism(message: Incoming, mechanisms: Sequence[Mechanism]) -> Mechanism:
    peer, is_signed = message.channel.peer, message.security.signature is not None
    for mechanism in mechanisms:
        if mechanism.peer <= peer and (is_signed or not mechanism.policy.request.is_signed):
            identity = await mechanism.proof.verify(message)
            if identity is not None:
                message.identity = identity
                return mechanism
    message.wanted_mechanisms = tuple(dict.fromkeys(each.urn for each in mechanisms))
    carried = [
        {Peer.NULL: "no TLS", Peer.TLS: "TLS with no client certificate"}.get(peer, "mutual TLS"),
        "a signature" if message.security.signature else "no signature",
        f"the tokens {quoted([local_name(each) for each in message.security.tokens])}",
    ]
    accepted = ", ".join(message.wanted_mechanisms)
    raise message.rules.refusals.no_mechanism(
        f"the message came with {', '.join(carried)}, which fits none of {accepted}"
    )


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


def _partner_on_channel(
    message: Incoming, mechanisms: Sequence[Mechanism], *, vouched_for: bool
) -> Partner | None:
    certificate = message.channel.client_certificate
    _check_shown_key(message, certificate)
    # A server may ask for client certificates on behalf of its other routes.
    is_evidence = any(each.peer is Peer.CLIENT_TLS for each in mechanisms)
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
    message.partner, message.policy = request.partner, request.policy
    expected = request.endpoint.provider_id if request.endpoint else None
    signature = message.security.signature
    if signature is None:
        return
    message.signer = partner_that_signed(message, signature, expected or message.claimed_sender)
    message.partner = message.signer.partner
    message.sender = message.partner.id if message.partner else None
    if expected not in (None, message.sender):
        raise faults.failed_authentication(
            f"it is signed by {quoted(message.sender)}, but we called {quoted(expected)}"
        )
