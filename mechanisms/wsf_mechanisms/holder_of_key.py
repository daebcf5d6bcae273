"""SAML holder-of-key: an issuer vouches for whoever holds a key."""

from dataclasses import replace

from wsf import Certificate, Holder, Identity, Incoming, Possession, Proof, Token
from wsf.keys.token_references import reference_to_assertion
from wsf.saml import Assertion, Method, NameID, Subject, VerifiedAssertion
from wsf.security import faults
from wsf.server.presented_assertions import identity_in, in_force, verified_assertion
from wsf.xml.writing import serialize


class HolderOfKeyProof(Proof):
    has_token = True

    def __init__(self, version: str, possession: Possession, strength: int) -> None:
        self._version = version
        self.possession = possession
        self.strength = strength

    async def verify(self, message: Incoming) -> Identity | None:
        verified = await verified_assertion(message, self._version)
        presenter = _presenter(verified.assertion) if verified else None
        if verified is None or presenter is None:
            return None
        holders = _holders(presenter, message, is_proxy=presenter is verified.assertion.proxy)
        if not holders and any(each.secret for each in presenter.confirmations):
            raise faults.failed_check(
                "the token's proof key cannot be decrypted: it is not encrypted for any of our "
                "decryption keys, or uses RSA 1.5; give its issuer our current certificate"
            )
        if not holders:
            raise faults.invalid_token("the holder-of-key confirmation has no key that we can read")
        # Where both are accepted, a token for a signing key is SAMLV2's, not a failed peerSAMLV2.
        if self.possession is Possession.TLS_KEY and _is_left_to_the_signature(message, holders):
            return None
        if any(each.secret for each in holders):
            verified = replace(verified, token=_named_by_id(verified))
        return identity_in(verified, holders)


def _named_by_id(verified: VerifiedAssertion) -> Token:
    """A reply names the key by the assertion's ID, which an encrypted token does not show."""
    reference = reference_to_assertion(verified.assertion.version, verified.assertion.id)
    return replace(verified.token, reference=serialize(reference))


def _presenter(assertion: Assertion) -> Subject | None:
    """Whoever must hold the key: the subject, or a proxy that the subject is vouched for by."""
    subject, proxy = assertion.subject, assertion.proxy
    if subject is None:
        return None
    if proxy is not None and not subject.confirmed_by(Method.SENDER_VOUCHES):
        raise faults.invalid_token("a ProxySubject needs a subject confirmed by sender-vouches")
    presenter = proxy or subject
    return presenter if presenter.confirmed_by(Method.HOLDER_OF_KEY) else None


def _holders(presenter: Subject, message: Incoming, *, is_proxy: bool) -> list[Holder]:
    holders = []
    for confirmation in in_force(presenter.confirmed_by(Method.HOLDER_OF_KEY), message):
        name = confirmation.name or presenter.name
        # A principal's name is no provider ID, and must never pass for a sender.
        is_provider = isinstance(name, NameID) and (
            name.is_provider or (name.format is None and (is_proxy or name is confirmation.name))
        )
        provider_id = name.value if isinstance(name, NameID) and is_provider else None
        holders += [
            Holder(
                key=key,
                certificate=given if isinstance(given, Certificate) else None,
                name=provider_id,
            )
            for given, key in zip(confirmation.keys, confirmation.public_keys, strict=True)
        ]
        if isinstance(confirmation.secret, bytes):
            holders.append(Holder(secret=confirmation.secret, name=provider_id))
    return holders


def _is_left_to_the_signature(message: Incoming, holders: list[Holder]) -> bool:
    certificate = message.channel.client_certificate
    is_tls_key = certificate is not None and any(each.holds(certificate) for each in holders)
    return message.security.signature is not None and not is_tls_key
