"""Settles who sent a SAML request, and that it is fresh, meant for us and new."""

from wsf import Element, Incoming, Partner, Processor, XmlError
from wsf.keys.key_info import read_key_info
from wsf.security import faults
from wsf.security.check.freshness import check_times, is_first_sight
from wsf.toolkit import (
    DS,
    KeyUse,
    UntrustedKey,
    check_copyable,
    check_size,
    is_same_address,
    optional_child,
    quoted,
    tag_of,
)
from wsf.toolkit.saml import verify_enveloped
from wsf_services.authority.dialects import dialect_of
from wsf_services.authority.messages import Heading

_MOST_ELEMENTS = 5000
_MOST_BYTES = 512 * 1024


class Admission(Processor):
    """The core has checked any TLS client key and WS-Security signature. A signature in the request
    itself is checked here, and all of them must be the same partner's."""

    async def inbound(self, message: Incoming) -> None:
        request = message.envelope.body[0]
        signature = optional_child(request, DS.tag("Signature"))
        if message.partner is None and signature is None:
            raise faults.failed_authentication(
                "the query came with no signature and no TLS client certificate"
            )
        check_size(request, _MOST_ELEMENTS, _MOST_BYTES)
        heading = dialect_of(tag_of(request)).read_heading(request)
        if signature is not None:
            partner = _signer(message, request, signature, heading)
            message.partner, message.sender = partner, partner.id
        if heading.issuer not in (None, message.sender):
            raise faults.failed_authentication(
                f"the query names the Issuer {quoted(heading.issuer)}, but its key belongs to "
                f"{quoted(message.sender)}"
            )
        await _check_heading(message, heading)
        check_copyable(request.iter("*"))


def _signer(message: Incoming, request: Element, signature: Element, heading: Heading) -> Partner:
    try:
        partner = message.partner or _claimed_signer(message, signature, heading)
        verify_enveloped(request, partner, message.now, limits=message.provider.limits)
    except (XmlError, UntrustedKey) as error:
        raise faults.failed_authentication(str(error)) from error
    if not partner.may_send:
        raise faults.failed_authentication(
            f"{quoted(partner.id)} may not send messages; set `may_send` if it should"
        )
    return partner


def _claimed_signer(message: Incoming, signature: Element, heading: Heading) -> Partner:
    trust = message.provider.trust
    if heading.issuer is not None:
        if (partner := trust.get(heading.issuer)) is None:
            raise UntrustedKey(f"the Issuer {quoted(heading.issuer)} is not a partner")
        return partner
    hint = read_key_info(optional_child(signature, DS.tag("KeyInfo")))
    for certificate in trust.find_certificates(hint):
        return trust.owner(certificate, KeyUse.SIGNING, message.now)
    raise UntrustedKey("the query has no Issuer, and its KeyInfo names no partner's key")


async def _check_heading(message: Incoming, heading: Heading) -> None:
    if heading.issued_at is not None:
        check_times(message, heading.issued_at, None)
    destination, ours = heading.destination, message.channel.addresses
    if destination is not None and not any(is_same_address(destination, each) for each in ours):
        raise faults.invalid_security(
            f"the query's Destination is {quoted(destination)}, not {quoted(list(ours))}"
        )
    if heading.id and not await is_first_sight(
        message, "replay", f"SAML {message.sender}", heading.id, owner=message.sender
    ):
        raise faults.invalid_security(f"the query {quoted(heading.id)} was received before")
