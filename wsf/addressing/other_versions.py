"""Keeps a change of WS-Addressing version from undoing what a signature or a policy says."""

from wsf.addressing import faults
from wsf.addressing.addresses import ANONYMOUS_SPELLINGS
from wsf.addressing.headers import check_to, value_of
from wsf.addressing.versions import VERSIONS, Version, version_of
from wsf.message.messages import Incoming
from wsf.message.processor import Processor
from wsf.xml.names import WSA_DRAFTS

_OLDER_TO = frozenset(f"{{{uri}}}To" for uri in WSA_DRAFTS)


class OtherVersions(Processor):
    async def inbound(self, message: Incoming) -> None:
        if not message.signed or not message.is_request:
            return
        if not _OLDER_TO.isdisjoint(message.envelope.headers_by_tag):
            _check_signed_for_us(message)
        if message.rules.profile.also_answers is not None:
            read = version_of(message)
            for other in VERSIONS.values():
                if other is not read:
                    _check_not_displaced(message, read, other)


def _check_signed_for_us(message: Incoming) -> None:
    """A To that the profile does not read still says whom the message was signed for."""
    for header in message.envelope.headers:
        is_anonymous = (header.text or "").strip() in ANONYMOUS_SPELLINGS
        if header.tag in _OLDER_TO and header in message.signed and not is_anonymous:
            check_to(value_of(header, "To"), message.channel.addresses)


def _check_not_displaced(message: Incoming, read: Version, other: Version) -> None:
    """Anyone can add unsigned headers in the version that the signer and the policy left out."""
    envelope, protection = message.envelope, message.protection
    demanded = (protection.signed, *[each.parts for each in protection.endorsers])
    for name, tag in read.tags.items():
        if message.signed.issuperset(envelope.all_headers(tag)):
            continue
        twin = other.tags[name]
        is_signed = any(each in message.signed for each in envelope.all_headers(twin))
        if is_signed or any(each.has_header(twin) for each in demanded):
            cause = (
                f"the {name} of WS-Addressing {read.name} is unsigned, and stands in for that of "
                f"{other.name}, which {'is signed' if is_signed else 'the policy signs'}"
            )
            raise faults.invalid_header(name, None, cause)
