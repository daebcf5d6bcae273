"""Works out whose key made a message signature."""

from wsf.errors import quoted
from wsf.keys.certificates import Certificate, UntrustedKey, key_id
from wsf.keys.key_info import KeyHint
from wsf.message.identity import Holder, Signer
from wsf.message.messages import Incoming
from wsf.security import faults
from wsf.trust.partner import KeyUse, Partner
from wsf.xml.signature import Signature


def partner_that_signed(message: Incoming, signature: Signature, expected: str | None) -> Signer:
    """Trust comes first, so that a stranger's key costs us no verification."""
    trust = message.provider.trust
    problem: UntrustedKey | None = None
    for certificate in _candidates(message, trust.get(expected)):
        try:
            partner = trust.owner(certificate, KeyUse.SIGNING, message.now, claimed=expected)
            usable = partner.usable_copy(certificate)
            if signature.is_by(usable.public_key):
                return Signer(usable.key_id, usable, partner)
        except UntrustedKey as error:
            problem = error
    if problem is not None:
        raise problem
    raise faults.failed_check(
        "the signature value does not match: SignedInfo was changed, or another key signed it"
    )


def holder_that_signed(message: Incoming, signature: Signature) -> tuple[Holder, Signer]:
    for holder in message.identity.holders:
        if _key_info_allows(message, holder) and signature.is_by(holder.key):
            certificate = holder.certificate or _pinned_certificate(message, holder)
            owner = _owner_if_any(message, certificate, holder)
            return holder, Signer(holder.key_id, certificate, owner)
    raise faults.failed_authentication("the message is not signed with the key in its token")


def _key_info_allows(message: Incoming, holder: Holder) -> bool:
    """Section 6.3.2.2: a KeyInfo that does not point to the token must describe this key."""
    hint = message.security.signing_key
    if hint.is_empty or (hint.token is not None and not hint.certificates):
        return True
    if hint.public_key is not None:
        return key_id(hint.public_key) == holder.key_id
    if holder.certificate is not None and hint.matches(holder.certificate):
        return True
    return any(map(holder.holds, _described(message)))


def _described(message: Incoming) -> list[Certificate]:
    """A reference may mean a certificate that we have, or one that came in the message."""
    security = message.security
    return message.provider.trust.find_certificates(security.signing_key) or [
        each for each in security.certificates if security.signing_key.matches(each)
    ]


def _candidates(message: Incoming, expected: Partner | None) -> list[Certificate]:
    security = message.security
    if not security.signing_key.is_empty:
        if found := _described(message):
            return found
        raise faults.token_unavailable(
            "the signature refers to a certificate that is not pinned; add it to the partner's "
            "`certs`"
        )
    if found := [*(expected.certs if expected else ()), *security.certificates]:
        return found
    raise faults.token_unavailable(
        f"the signature has no KeyInfo, and no key is pinned for the sender "
        f"{quoted(message.claimed_sender)}"
    )


def _pinned_certificate(message: Incoming, holder: Holder) -> Certificate | None:
    found = message.provider.trust.find_certificates(KeyHint(public_key=holder.key))
    return found[0] if found else None


def _owner_if_any(
    message: Incoming, certificate: Certificate | None, holder: Holder
) -> Partner | None:
    """An issuer's word does not revive a key that we know to be expired or revoked."""
    if certificate is None:
        return None
    trust = message.provider.trust
    if trust.claimants(certificate, KeyUse.SIGNING):
        claimed = holder.name or message.claimed_sender
        return trust.owner(certificate, KeyUse.SIGNING, message.now, claimed=claimed)
    certificate.check_validity(message.now)
    return None
