"""How a profile's headers are written and signed, worked out once for all messages like one."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from wsf.caching import cache_small
from wsf.errors import ConfigError
from wsf.message.messages import FixedHeader, Outgoing
from wsf.message.policy_parts import Headers, Parts
from wsf.security.seal.fixed_blocks import FixedBlock, fixed_header, is_small
from wsf.security.seal.ids import MessageIds
from wsf.security.seal.message_forms import text_header
from wsf.security.seal.signatures import Signing
from wsf.xml.forms import Form
from wsf.xml.names import Namespace
from wsf.xml.signing import Part


class _Table(NamedTuple):
    """Each header, with the numbers of the signatures that cover it."""

    fixed: list[tuple[FixedBlock, list[int]]]
    """Neighbours that the same signatures cover are one block."""
    texts: list[tuple[Form, list[int]]]


def write_profile_headers(
    message: Outgoing, ids: MessageIds, signings: Sequence[Signing], encrypted: Parts
) -> list[bytes]:
    """Adds each to the `signings` that want it."""
    table = _table(
        tuple(message.fixed_headers),
        tuple([each[:2] for each in message.text_headers]),
        tuple([each.wanted.parts.headers for each in signings]) if signings else (),
        encrypted.headers,
    )
    written = []
    for block, signers in table.fixed:
        if not signers:
            written.append(block.unsigned_xml)
            continue
        own = ids.own(block)
        written.append(own.xml)
        for number in signers:
            signings[number].parts += own.parts
    for place, (_, _, text) in enumerate(message.text_headers):
        form, signers = table.texts[place]
        if not signers:
            written.append(form.fill(text))
            continue
        header_id = ids.new()
        written.append(xml := form.fill(text, header_id))
        for number in signers:
            signings[number].parts.append(Part(header_id, xml))
    return written


@cache_small(1024, lambda fixed, *_: all(map(is_small, fixed)))
def _table(
    fixed: tuple[FixedHeader, ...],
    texts: tuple[tuple[Namespace, str], ...],
    signed: tuple[Headers, ...],
    encrypted: Headers,
) -> _Table:
    def signers_of(namespace: Namespace, name: str) -> list[int]:
        tag = namespace.tag(name)
        if Parts(headers=encrypted).has_header(tag):
            raise ConfigError(f"the policy encrypts the {name} header, which is unsupported")
        return [n for n, each in enumerate(signed) if Parts(headers=each).has_header(tag)]

    runs = groupby(fixed, lambda each: signers_of(each.namespace, each.name))
    blocks = [(_joined([*map(fixed_header, run)]), numbers) for numbers, run in runs]
    signers = {each: signers_of(*each) for each in texts}
    return _Table(blocks, [(text_header(*x, bool(signers[x])), signers[x]) for x in texts])


def _joined(blocks: list[FixedBlock]) -> FixedBlock:
    return FixedBlock(
        b"".join(each.xml for each in blocks),
        tuple(part for each in blocks for part in each.parts),
        unsigned_xml=b"".join(each.unsigned_xml for each in blocks),
    )
