"""Decides who sent a message.

The wire does not name a mechanism. A service tries those it accepts, strongest first, and takes the
first that the channel and the tokens fit. After that every key on show must hold, whether or not
the mechanism asked for it, and all of them must belong to the same provider.
"""

from wsf.errors import quoted
from wsf.keys.certificates import Certificate, UntrustedKey
from wsf.keys.key_info import KeyHint
from wsf.message.identity import Holder
from wsf.message.mechanism import Mechanism, Possession
from wsf.message.messages import Incoming, Outgoing
from wsf.message.policy import Peer
from wsf.message.policy_tokens import IssuedToken
from wsf.message.shared_keys import SharedKey
from wsf.security import faults
from wsf.security.check.choices import Choice
from wsf.security.check.keyring import Keyring
from wsf.security.check.signers import (
    SignedBy,
    hint_of,
    holder_that_signed,
    partner_that_signed,
    secret_that_signed,
)
from wsf.trust.partner import KeyUse, Partner
from wsf.xml.names import local_name


async def choose_mechanism(message: Incoming, choice: Choice) -> list[Mechanism]:
    """The first that fits, with any others that differ from it only in what they protect."""
    security, peer = message.security, message.channel.peer
    may_be_signed = bool(security.signatures or security.sealed)
    is_hmac = bool(security.signatures) and security.signatures[0].method.family == "hmac"
    for chosen, alike, suite_allows in choice.candidates(peer, may_be_signed, is_hmac):
        # For the proof. The later checks may settle on another policy.
        message.policy, message.suite_allows = chosen.policy, suite_allows
        if (identity := await chosen.proof.verify(message)) is not None:
            message.mechanism, message.identity = chosen.urn, identity
            for holder in identity.holders:
                if holder.secret is not None:
                    message.shared_keys += (SharedKey(IssuedToken, holder.secret),)
                    break
            return alike
    message.wanted_mechanisms = tuple(dict.fromkeys(each.urn for each in choice.mechanisms))
    carried = [
        {Peer.NULL: "no TLS", Peer.TLS: "TLS with no client certificate"}.get(peer, "mutual TLS"),
        "a signature" if security.signatures else "no signature",
        f"the tokens {quoted([local_name(each) for each in security.tokens])}",
    ]
    accepted = ", ".join(message.wanted_mechanisms)
    raise message.rules.refusals.no_mechanism(
        f"the message came with {', '.join(carried)}, which fits none of {accepted}"
    )


def authenticate(
    message: Incoming, choice: Choice, chosen: list[Mechanism], keyring: Keyring
) -> list[SignedBy]:
    """Settles the sender from every key on show."""
    try:
        if message.request is None:
            signatures = _authenticate_request(message, choice, chosen[0], keyring)
        else:
            signatures = _authenticate_reply(message, message.request, keyring)
    except UntrustedKey as error:
        raise faults.failed_authentication(str(error)) from error
    if message.sender and message.claimed_sender not in (None, message.sender):
        raise message.rules.refusals.wrong_sender(
            f"the message names the sender {quoted(message.claimed_sender)}, but its key "
            f"belongs to {quoted(message.sender)}"
        )
    return signatures


def _authenticate_request(
    message: Incoming, choice: Choice, mechanism: Mechanism, keyring: Keyring
) -> list[SignedBy]:
    signatures, holders = message.security.signatures, message.identity.holders
    holder = None
    if holders and (not signatures or mechanism.proof.possession is Possession.TLS_KEY):
        holder = _holder_of_tls_key(message, mechanism)
    tls_partner = _partner_on_channel(message, choice, vouched_for=holder is not None)
    if not (signatures or holders or tls_partner):
        return []
    expected = message.claimed_sender or (tls_partner.id if tls_partner else None)
    hints = [None if x.method.family == "hmac" else hint_of(message, x) for x in signatures]
    has_key = bool(holders) and holder is None and any(each.key for each in holders)
    holders_hint = _hint_for_holder(hints) if has_key else None
    found = []
    for signature, hint in zip(signatures, hints, strict=True):
        if hint is None:
            signed = secret_that_signed(message, signature, keyring)
            holder = next(x for x in holders if x.secret) if IssuedToken in signed.kinds else holder
        elif hint is holders_hint and holder is None:
            holder, signed = holder_that_signed(message, signature, hint)
        else:
            signed = partner_that_signed(message, signature, hint, expected)
        found.append(signed)
    if holders and holder is None:
        raise faults.failed_authentication("the message is not signed with the key in its token")
    signers = [each.signer for each in found if each.signer is not None]
    message.signer = signers[0] if signers else None
    _settle_sender(message, [*[each.partner for each in signers], tls_partner], holder)
    return found


def _hint_for_holder(hints: list[KeyHint | None]) -> KeyHint | None:
    """The signature that names the token must be its holder's. If none does, the first."""
    given = [each for each in hints if each is not None]
    naming = [each for each in given if each.token is not None and not each.certificates]
    return next(iter(naming or given), None)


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


def _partner_on_channel(message: Incoming, choice: Choice, *, vouched_for: bool) -> Partner | None:
    certificate = message.channel.client_certificate
    if (shown := message.security.shown_key) is not None:
        _check_shown_key(shown, certificate)
    # A server may ask for client certificates on behalf of its other routes.
    if certificate is None or not choice.asks_for_client_key:
        return None
    trust = message.provider.trust
    if vouched_for and not trust.claimants(certificate, KeyUse.TLS):
        return None
    return trust.owner(certificate, KeyUse.TLS, message.now, claimed=message.claimed_sender)


def _check_shown_key(shown: KeyHint, certificate: Certificate | None) -> None:
    """Section 6.3.1.2: the very certificate of the handshake, not another for the same key."""
    is_same = certificate is not None and (
        shown.certificates == (certificate,) if shown.certificates else shown.matches(certificate)
    )
    if not is_same:
        raise faults.failed_authentication("the KeyInfo does not name the TLS client certificate")


def _settle_sender(message: Incoming, proved: list[Partner | None], holder: Holder | None) -> None:
    partners = list(filter(None, proved))
    named = holder.name if holder else None
    if not partners:
        # An issuer can name a stranger, but only our configuration says what a partner's keys are.
        message.sender = None if message.provider.trust.get(named) else named
        return
    partner = partners[0]
    if others := {named, *[each.id for each in partners]} - {None, partner.id}:
        raise faults.failed_authentication(
            f"one key belongs to {quoted(partner.id)}, but the signature or token is for "
            f"{quoted(others.pop())}"
        )
    if not partner.may_send:
        raise faults.failed_authentication(
            f"{quoted(partner.id)} may not send messages; set `may_send` if it should"
        )
    message.partner, message.sender = partner, partner.id


def _authenticate_reply(message: Incoming, request: Outgoing, keyring: Keyring) -> list[SignedBy]:
    message.partner, signature = request.partner, message.security.signature
    if signature is None:
        return []
    expected = request.endpoint.provider_id if request.endpoint else None
    if signature.method.family == "hmac":
        signed = secret_that_signed(message, signature, keyring)
    else:
        hint = hint_of(message, signature)
        signed = partner_that_signed(message, signature, hint, expected or message.claimed_sender)
    message.signer = signed.signer
    message.partner = signed.signer.partner if signed.signer else None
    message.sender = message.partner.id if message.partner else None
    if expected not in (None, message.sender):
        raise faults.failed_authentication(
            f"it is signed by {quoted(message.sender)}, but we called {quoted(expected)}"
        )
    return [signed]
