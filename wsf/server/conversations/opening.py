"""Reads from an admitted request all that its conversation may later claim."""

from collections.abc import Iterator
from datetime import datetime

from wsf.message.identity import Identity
from wsf.message.messages import Incoming
from wsf.message.policy import Peer
from wsf.message.views import Request
from wsf.security import faults
from wsf.server.conversations.context import Context, Reliance
from wsf.trust.partner import KeyUse, Partner
from wsf.xml.names import DS


async def context_for(message: Incoming, scope: str, secret: bytes, latest: datetime) -> Context:
    """It ends at `latest`, or with the first of the request's credentials to expire."""
    identity, signer = message.identity, message.signer
    if identity.use_limit is not None:
        raise faults.invalid_token("a token that limits its uses cannot open a conversation")
    # A partner whose signature left out the Body is known, but is not the sender.
    partner = message.partner if message.sender else None
    certificate = signer.certificate if signer else None
    ends = [latest, *_ends_of(identity)]
    if certificate is not None and partner is None:  # a partner's is checked at every call
        ends.append(certificate.not_after)
    keys = list(_keys_of(partner, message)) if partner else []
    return Context(
        secret=secret,
        expires=min(ends),
        scope=scope,
        addresses=message.channel.addresses,
        sender=message.sender,
        is_partner=partner is not None,
        certificate=certificate,
        identity=Identity(
            invoker=Request(message).invoker,
            issuer=identity.issuer,
            attributes=identity.attributes,
            resource=identity.resource,
            proxy_chain=identity.proxy_chain,
        ),
        is_asserted=identity.assertion is not None,
        relied_on=(*keys, *await _issuers_key(message)),
    )


def _ends_of(identity: Identity) -> Iterator[datetime]:
    if (assertion := identity.assertion) is None:
        return
    if assertion.conditions.not_on_or_after is not None:
        yield assertion.conditions.not_on_or_after
    confirmations = assertion.subject.confirmations if assertion.subject else ()
    ends = [each.not_on_or_after for each in confirmations if each.not_on_or_after]
    if ends and len(ends) == len(confirmations):
        yield max(ends)


def _keys_of(partner: Partner, message: Incoming) -> Iterator[Reliance]:
    signer, on_channel = message.signer, message.channel.client_certificate
    is_signer = signer is not None and signer.partner is partner
    rests_on_tls = message.policy.channel is Peer.CLIENT_TLS or not is_signer
    if rests_on_tls and on_channel is not None and partner.claims(on_channel, KeyUse.TLS):
        yield Reliance(partner.id, KeyUse.TLS, on_channel)
    if is_signer and signer and signer.certificate is not None:
        yield Reliance(partner.id, KeyUse.SIGNING, signer.certificate)
    elif any(each.method.family != "hmac" for each in message.security.signatures):
        # It endorsed a token's signature. Rely on every key that it can have used.
        shown = [x for x in message.security.certificates if partner.claims(x, KeyUse.SIGNING)]
        pinned = [each for each in partner.certs if partner.is_current(each, message.now)]
        yield from (Reliance(partner.id, KeyUse.SIGNING, each) for each in (*shown, *pinned))


async def _issuers_key(message: Incoming) -> list[Reliance]:
    if message.identity.assertion is None:
        return []
    from wsf.saml.verifying import ENCRYPTED_ASSERTION  # SAML is slow to import
    from wsf.server import presented_assertions as presented

    token = presented.sole_assertion(message)
    is_signed = token is not None and (
        token.tag == ENCRYPTED_ASSERTION or token.find(DS.tag("Signature")) is not None
    )
    verified = await presented.verified_assertion(message, "1.1", "2.0") if is_signed else None
    return [Reliance(verified.issuer.id, KeyUse.SIGNING, verified.certificate)] if verified else []
