"""The path of a message. Client and service run the same steps."""

from collections.abc import Collection, Iterable

from wsf.addressing.headers import OlderTo
from wsf.errors import LimitExceeded, XmlError
from wsf.limits import Limits
from wsf.message.messages import Incoming, Outgoing
from wsf.message.processor import Processor
from wsf.message.rules import Profile
from wsf.offload import offload_if_large
from wsf.security import faults
from wsf.security.authentication import Authentication
from wsf.security.confidentiality import Decryption, EncryptionRules
from wsf.security.freshness import Freshness, ReplayCheck
from wsf.security.header import SECURITY, read_security_header
from wsf.security.integrity import Integrity
from wsf.security.passwords import PasswordCheck
from wsf.security.sealing import seal
from wsf.soap.envelope import Envelope, read_envelope
from wsf.soap.packet import Packet
from wsf.xml.algorithms import UnsupportedAlgorithm
from wsf.xml.parsing import parse


class SecurityReader(Processor):
    understands = frozenset({SECURITY})

    async def inbound(self, message: Incoming) -> None:
        size, limits = len(message.packet.data), message.provider.limits
        try:
            message.security = await offload_if_large(
                size, read_security_header, message.envelope, limits
            )
        except LimitExceeded:
            raise
        except UnsupportedAlgorithm as error:
            raise faults.unsupported_algorithm(str(error)) from error
        except XmlError as error:
            raise faults.invalid_security(str(error)) from error


class Pipeline:
    def __init__(self, profile: Profile, processors: Iterable[Processor] = ()) -> None:
        # Authentication comes first, so that a forged message costs no digest and no decryption.
        built_in = (
            *profile.headers,
            SecurityReader(),
            Authentication(),
            Decryption(before_digests=True),
            Integrity(),
            Decryption(before_digests=False),
            EncryptionRules(),
            OlderTo(),
            *profile.rules,
            Freshness(),
            PasswordCheck(),
            ReplayCheck(),
        )
        steps = (*built_in, *processors)
        self.understood = frozenset(tag for step in steps for tag in step.understands)
        self._inbound = [step.inbound for step in steps if _has(step, "inbound")]
        self._outbound = [step.outbound for step in reversed(steps) if _has(step, "outbound")]

    async def receive(self, message: Incoming) -> None:
        message.envelope.check_understood(message.policy.understood)
        for step in self._inbound:
            await step(message)

    async def send(self, message: Outgoing) -> bytes:
        for step in self._outbound:
            await step(message)
        return await seal(message)


def _has(step: Processor, half: str) -> bool:
    return getattr(getattr(step, half), "__func__", None) is not getattr(Processor, half)


async def open_packet(packet: Packet, limits: Limits, roles: Collection[str] = ()) -> Envelope:
    def read() -> Envelope:
        return read_envelope(
            parse(packet.data, charset=packet.charset, limits=limits), limits, roles
        )

    return await offload_if_large(len(packet.data), read)
