"""Works out whose key made a message signature."""

from dataclasses import dataclass, field

from wsf.errors import XmlError, quoted
from wsf.keys.certificates import Certificate, UntrustedKey, key_id
from wsf.keys.key_info import KeyHint, read_key_info
from wsf.message.identity import Holder, Signer, secret_id
from wsf.message.messages import Incoming
from wsf.message.policy_tokens import AnyToken, IssuedToken, X509Token
from wsf.mime.attachment import Attachment
from wsf.security import faults
from wsf.security.check.keyring import Keyring, NoSecret
from wsf.security.encryption import DecryptionFailed
from wsf.trust.partner import KeyUse, Partner
from wsf.xml.names import Element
from wsf.xml.signature import Signature

_MISMATCH = "the signature value does not match: SignedInfo was changed, or another key signed it"


@dataclass(slots=True, eq=False)
class SignedBy:
    """A signature whose value holds."""

    signature: Signature
    signer: Signer | None
    """None for an ephemeral key, which anyone could have made."""
    kinds: tuple[type[AnyToken], ...]
    """The tokens of a policy that its key can stand for."""
    token: Element | None
    """The element that holds its key, if the message has one."""
    is_derived: bool = False
    covered: frozenset[Element] = frozenset()
    attached: dict[str, Attachment] = field(default_factory=dict)
    """Both are known once its digests have matched."""

    @property
    def is_hmac(self) -> bool:
        return self.signature.method.family == "hmac"


def hint_of(message: Incoming, signature: Signature) -> KeyHint:
    try:
        return read_key_info(signature.key_info, message.envelope.ids)
    except XmlError as error:
        raise faults.invalid_security(str(error)) from error


def secret_that_signed(message: Incoming, signature: Signature, keyring: Keyring) -> SignedBy:
    """The secret of a reply was our request's, which only its recipient could read."""
    try:
        found = keyring.for_signature(signature.key_info)
    except NoSecret as error:
        raise faults.unsupported_algorithm(
            f"the signature is {signature.method.name}, but {error}"
        ) from error
    except DecryptionFailed as error:
        raise faults.failed_check(f"the signature's key cannot be had: {error}") from error
    if not signature.is_by(found.secret):
        raise faults.failed_check(_MISMATCH)
    signer, secret = None, found.source.secret
    if message.request is not None:
        signer = Signer(secret_id(secret), None, message.request.partner)
    elif found.source.kind is IssuedToken:
        holder = next(each for each in message.identity.holders if each.secret is not None)
        signer = holder.signer or Signer(
            secret_id(secret),
            holder.certificate,
            _owner_if_any(message, holder.certificate, holder),
        )
    return SignedBy(signature, signer, (found.source.kind,), found.token, found.is_derived)


def partner_that_signed(
    message: Incoming, signature: Signature, hint: KeyHint, expected: str | None
) -> SignedBy:
    """Trust comes first, so that a stranger's key costs us no verification."""
    trust = message.provider.trust
    problem: UntrustedKey | None = None
    for certificate in _candidates(message, hint, trust.get(expected)):
        try:
            partner = trust.owner(certificate, KeyUse.SIGNING, message.now, claimed=expected)
            usable = partner.usable_copy(certificate)
            if signature.is_by(usable.public_key):
                signer = Signer(usable.key_id, usable, partner)
                return SignedBy(signature, signer, (X509Token,), hint.token)
        except UntrustedKey as error:
            problem = error
    if problem is not None:
        raise problem
    raise faults.failed_check(_MISMATCH)


def holder_that_signed(
    message: Incoming, signature: Signature, hint: KeyHint
) -> tuple[Holder, SignedBy]:
    for holder in message.identity.holders:
        if (
            holder.key is not None
            and _key_info_allows(message, hint, holder)
            and signature.is_by(holder.key)
        ):
            certificate = holder.certificate or _pinned_certificate(message, holder)
            owner = _owner_if_any(message, certificate, holder)
            kinds = (IssuedToken,) if owner is None else (IssuedToken, X509Token)
            token = hint.token if hint.certificates else next(iter(message.tokens), None)
            signer = Signer(holder.key_id, certificate, owner)
            return holder, SignedBy(signature, signer, kinds, token)
    raise faults.failed_authentication("the message is not signed with the key in its token")


def _key_info_allows(message: Incoming, hint: KeyHint, holder: Holder) -> bool:
    """Section 6.3.2.2: a KeyInfo that does not point to the token must describe this key."""
    if hint.is_empty or (hint.token is not None and not hint.certificates):
        return True
    if hint.public_key is not None:
        return key_id(hint.public_key) == holder.key_id
    if holder.certificate is not None and hint.matches(holder.certificate):
        return True
    return any(map(holder.holds, _described(message, hint)))


def _described(message: Incoming, hint: KeyHint) -> list[Certificate]:
    """A reference may mean a certificate that we have, or one that came in the message."""
    security = message.security
    return message.provider.trust.find_certificates(hint) or [
        each for each in security.certificates if hint.matches(each)
    ]


def _candidates(message: Incoming, hint: KeyHint, expected: Partner | None) -> list[Certificate]:
    security = message.security
    if not hint.is_empty:
        if found := _described(message, hint):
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
