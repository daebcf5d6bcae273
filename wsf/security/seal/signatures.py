"""Makes the signatures of one outgoing message."""

from dataclasses import dataclass, field

from wsf.errors import ConfigError
from wsf.message.messages import Outgoing
from wsf.offload import offload_signature
from wsf.security.seal.ids import MessageIds
from wsf.security.seal.keys import SigningKey
from wsf.security.seal.message_forms import key_info
from wsf.security.seal.selection import Selection
from wsf.xml.algorithms import digest_named, method_for
from wsf.xml.parsing import reparse
from wsf.xml.signing import Part, write_signature, write_signed_info


@dataclass(slots=True)
class Signing:
    """A signature to be made."""

    key: SigningKey
    wanted: Selection
    parts: list[Part] = field(default_factory=list)


async def sign(message: Outgoing, signings: list[Signing], ids: MessageIds) -> list[bytes]:
    """Return each Signature. If the first is the message's own, the others endorse it."""
    algorithms, written = message.protection.algorithms, []
    is_endorsed = message.protection.is_signed and len(signings) > 1
    for signing in signings:
        if not signing.parts:
            raise ConfigError("the policy signs the message, but names no part that it has")
        key, reference = signing.key.key, signing.key.token.reference
        method = method_for(
            key, algorithms.signature_digest or algorithms.digest, pss=algorithms.pss
        )
        signed_info = write_signed_info(signing.parts, method, digest_named(algorithms.digest))
        value = await offload_signature(method, key, signed_info)
        message.signature_values += (value,)
        own_id = ids.new() if is_endorsed else None
        written.append(write_signature(signed_info, value, key_info(reference), own_id))
        if own_id is not None and signing is signings[0]:
            endorsed = Part.of(own_id, reparse(written[0]))
            for each in signings[1:]:
                each.parts.insert(0, endorsed)
    return written
