"""The path of a message. Client and service run the same steps."""

from collections.abc import Collection, Iterable

from wsf.addressing.other_versions import OtherVersions
from wsf.errors import XmlError
from wsf.liberty.steering import steer
from wsf.limits import Limits
from wsf.message.messages import Incoming, Outgoing
from wsf.message.processor import Processor
from wsf.message.profile_advice import has_foreign_headers, with_profile_advice
from wsf.message.profiles import Profile
from wsf.message.rules import Rules
from wsf.offload import offload_if_large
from wsf.pipeline.profiles import PROFILE_STEPS
from wsf.security import faults
from wsf.security.check.checking import Accepted, check
from wsf.security.check.choices import NO_CHOICE
from wsf.security.check.decryption import ENCRYPTED_HEADER
from wsf.security.check.freshness import Freshness, ReplayCheck
from wsf.security.check.header import SECURITY
from wsf.security.check.passwords import PasswordCheck
from wsf.security.seal.preparing import prepare
from wsf.security.seal.sealing import seal
from wsf.soap.envelope import Envelope, read_envelope
from wsf.soap.faults import Fault
from wsf.soap.packet import Packet
from wsf.xml.parsing import parse


class Security(Processor):
    understands = frozenset({SECURITY})

    def __init__(self, accepted: Accepted) -> None:
        self._accepted = accepted

    async def inbound(self, message: Incoming) -> None:
        await check(message, self._accepted)

    outbound = staticmethod(prepare)


class Pipeline:
    """A service says which mechanisms are `accepted`."""

    steer = staticmethod(steer)
    """Reads from an answer where the caller may go next."""

    def __init__(
        self,
        profile: Profile,
        processors: Iterable[Processor] = (),
        accepted: Accepted = lambda _: NO_CHOICE,
    ) -> None:
        self.header_steps, rules, refusals = PROFILE_STEPS[profile]
        steps = (
            *self.header_steps,
            Security(accepted),
            OtherVersions(),
            *rules,
            Freshness(),
            PasswordCheck(),
            ReplayCheck(),
            *processors,
        )
        understood = frozenset(tag for step in steps for tag in step.understands)
        self.rules = Rules(profile=profile, refusals=refusals, understood=understood)
        self._inbound = [step.inbound for step in steps if _has(step, "inbound")]
        self._outbound = [step.outbound for step in reversed(steps) if _has(step, "outbound")]

    async def receive(self, message: Incoming) -> None:
        try:
            message.envelope.check_understood(message.rules.understood, later=ENCRYPTED_HEADER)
        except Fault as fault:
            if has_foreign_headers(message):
                fault.cause = with_profile_advice(fault.reason, message)
            raise
        try:
            for step in self._inbound:
                await step(message)
        except (Fault, XmlError) as error:
            # A second kind of fault, even for a replay, would show that a changed ciphertext
            # still decrypted. Once a message is admitted, it cannot be tried again.
            if not message.is_malleable or message.admitted:
                raise
            cause = error.cause or error.reason if isinstance(error, Fault) else str(error)
            raise faults.failed_check(cause) from error

    async def send(self, message: Outgoing) -> bytes:
        for step in self._outbound:
            await step(message)
        return await seal(message)


def _has(step: Processor, half: str) -> bool:
    return getattr(getattr(step, half), "__func__", None) is not getattr(Processor, half)


async def open_packet(packet: Packet, limits: Limits, roles: Collection[str] = ()) -> Envelope:
    return await offload_if_large(len(packet.data), _read, packet, limits, roles)


def _read(packet: Packet, limits: Limits, roles: Collection[str]) -> Envelope:
    return read_envelope(parse(packet.data, charset=packet.charset, limits=limits), limits, roles)
