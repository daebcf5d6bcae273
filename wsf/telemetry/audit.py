"""One log record for each decision to accept or refuse a message."""

import logging
from typing import Literal

from wsf.errors import quoted
from wsf.message.messages import Incoming

Decision = Literal["accepted", "refused"]
_log = logging.getLogger("wsf.audit")


def audit(
    decision: Decision,
    place: str,
    message: Incoming | None,
    *,
    fault: str | None = None,
    reference: str | None = None,
) -> None:
    """The fields are also in `record.wsf`, for a JSON formatter. None is ever a token or a body."""
    if not _log.isEnabledFor(logging.INFO):
        return
    fields = {"at": place, "fault": fault, "reference": reference}
    if message is not None:
        # Until the digests have matched, a key has vouched for nothing in the message.
        is_proved = message.admitted
        fields |= {
            "kind": "request" if message.is_request else "reply",
            "action": message.action,
            "message_id": message.message_id,
            "mechanism": message.mechanism,
            "sender": message.sender if is_proved else None,
            "invoker": message.identity.invoker if is_proved else None,
            "issuer": message.identity.issuer if is_proved else None,
            "claimed_sender": None if is_proved and message.sender else message.claimed_sender,
            "remote": message.channel.remote,
        }
    record(decision, **fields)


def record(decision: Decision, **fields: str | None) -> None:
    """Write an audit record, such as for a decision that a service takes on a login."""
    known = {"decision": decision} | {name: value for name, value in fields.items() if value}
    text = " ".join(f"{name}={quoted(value)}" for name, value in known.items())
    _log.info("%s", text, extra={"wsf": known})
