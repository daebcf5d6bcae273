"""Ties a reply to its request."""

from wsf.addressing import faults
from wsf.addressing.headers import uses_addressing
from wsf.errors import ReplyRefused, quoted
from wsf.message.messages import Incoming, Outgoing
from wsf.message.processor import Processor
from wsf.trust.allowances import Allow


class ReplyCorrelation(Processor):
    """Our message IDs never repeat, so an old or foreign reply cannot name the current one."""

    async def inbound(self, message: Incoming) -> None:
        if message.request is None:
            return
        if message.relates_to is None and Allow.NO_RELATES_TO not in message.allow:
            raise ReplyRefused(f"it names no request; {Allow.NO_RELATES_TO.advice}")
        check_relates_to(message.relates_to, message.request)


class AddressingRules(Processor):
    """WS-Addressing may be left out, but not used by halves."""

    async def inbound(self, message: Incoming) -> None:
        if message.is_request and uses_addressing(message.envelope):
            require_addressing(message)


def check_relates_to(relates_to: str | None, request: Outgoing) -> None:
    if relates_to not in (None, request.message_id):
        raise ReplyRefused(f"it answers {quoted(relates_to)}, not our {request.message_id}")


def require_addressing(message: Incoming) -> None:
    # A reply is tied to its request by RelatesTo, and some peers give it no Action.
    if message.action is None and message.is_request:
        raise faults.header_required("Action")
    if message.message_id is None:
        raise faults.header_required("MessageID")
