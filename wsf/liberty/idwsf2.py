"""The headers that every ID-WSF 2.0 message has."""

from functools import lru_cache, partial

from wsf.addressing.correlation import require_addressing
from wsf.errors import quoted
from wsf.message.messages import FixedHeader, Incoming, Outgoing
from wsf.message.processor import Processor
from wsf.message.profile_advice import with_profile_advice
from wsf.message.rules import Refusals
from wsf.soap.faults import LibertyFault
from wsf.trust.allowances import Allow
from wsf.xml.names import SB, SBF

FRAMEWORK_VERSION = "2.0"
_FRAMEWORK = SBF.tag("Framework")
_OUR_FRAMEWORK = FixedHeader(SBF, "Framework", attributes=(("version", FRAMEWORK_VERSION),))
_SENDER = SB.tag("Sender")

REASONS = {
    "StaleMsg": "the message is too old, or from the future",
    "DuplicateMsg": "the message was received before",
    "ProviderIDNotValid": "the provider ID is not valid",
    "InappropriateCredentials": "the credentials do not fit any accepted mechanism",
    "FrameworkVersionMismatch": f"the message is not ID-WSF {FRAMEWORK_VERSION}",
}


def refusal(status: str, cause: str) -> LibertyFault:
    return LibertyFault(status, REASONS[status], cause=cause)


REFUSALS = Refusals(
    stale=partial(refusal, "StaleMsg"),
    duplicate=partial(refusal, "DuplicateMsg"),
    wrong_sender=partial(refusal, "ProviderIDNotValid"),
    no_mechanism=partial(refusal, "InappropriateCredentials"),
)


class LibertyHeaders(Processor):
    understands = frozenset({_FRAMEWORK, _SENDER})

    async def inbound(self, message: Incoming) -> None:
        sender = message.envelope.header(_SENDER)
        if sender is not None:
            message.claimed_sender = sender.get("providerID", "").strip()
            if not message.claimed_sender:
                raise REFUSALS.wrong_sender("sb:Sender has no providerID")

    async def outbound(self, message: Outgoing) -> None:
        message.fixed_headers += _our_headers(message.provider.id)


@lru_cache(maxsize=64)
def _our_headers(provider_id: str) -> tuple[FixedHeader, FixedHeader]:
    return _OUR_FRAMEWORK, FixedHeader(SB, "Sender", attributes=(("providerID", provider_id),))


class LibertyRules(Processor):
    async def inbound(self, message: Incoming) -> None:
        framework = message.envelope.header(_FRAMEWORK)
        if framework is None:
            if Allow.NO_HEADERS in message.allow:
                return
            cause = with_profile_advice("the message has no sbf:Framework header", message)
            if message.is_request:
                cause += f"; if it does mean ID-WSF, then {Allow.NO_HEADERS.advice}"
            raise refusal("FrameworkVersionMismatch", cause)
        if (version := framework.get("version")) != FRAMEWORK_VERSION:
            raise refusal("FrameworkVersionMismatch", f"its version is {quoted(version)}")
        require_addressing(message)
