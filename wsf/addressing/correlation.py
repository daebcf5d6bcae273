"""Ties a reply to its request."""

from collections.abc import Callable

from wsf.addressing import faults
from wsf.addressing.versions import version_of
from wsf.errors import ReplyRefused, quoted
from wsf.message.messages import Incoming, Outgoing
from wsf.message.processor import Processor
from wsf.message.profile_advice import profile_advice
from wsf.trust.allowances import Allow


class ReplyCorrelation(Processor):
    """Our message IDs never repeat, so an old or foreign reply cannot name the current one."""

    async def inbound(self, message: Incoming) -> None:
        if message.request is None:
            return
        if message.relates_to is None and Allow.NO_RELATES_TO not in message.allow:
            advice = profile_advice(message) or Allow.NO_RELATES_TO.advice
            raise ReplyRefused(f"it names no request; {advice}")
        check_relates_to(message.relates_to, message.request)


class AddressingRules(Processor):
    """WS-Addressing may be left out, but not used by halves."""

    async def inbound(self, message: Incoming) -> None:
        if not message.is_request or not (version := version_of(message)).is_in(message.envelope):
            return
        if message.action is None:
            raise faults.header_required("Action")
        if not version.has_defaults and not message.envelope.all_headers(version.tags["To"]):
            raise faults.header_required("To")


class AnswerNeedsId(Processor):
    """Runs after routing, because a one-way message has no reply that would have to name it."""

    def __init__(self, is_one_way: Callable[[Incoming], bool]) -> None:
        self._is_one_way = is_one_way

    async def inbound(self, message: Incoming) -> None:
        # The other profiles have settled it by now, or have no addressing.
        if message.message_id is not None or message.rules.profile.also_answers is None:
            return
        is_answered = message.fault_to.is_remote or not self._is_one_way(message)
        if is_answered and version_of(message).is_in(message.envelope):
            raise faults.header_required("MessageID")


def check_relates_to(relates_to: str | None, request: Outgoing) -> None:
    if relates_to not in (None, request.message_id):
        raise ReplyRefused(f"it answers {quoted(relates_to)}, not our {request.message_id}")


def require_addressing(message: Incoming) -> None:
    # A reply is tied to its request by RelatesTo, and some peers give it no Action.
    if message.action is None and message.is_request:
        raise faults.header_required("Action")
    if message.message_id is None:
        raise faults.header_required("MessageID")
