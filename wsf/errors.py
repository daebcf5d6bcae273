"""The exceptions that are not SOAP faults."""

from wsf.wire import Exchange

_LONGEST_QUOTE = 200


class WsfError(Exception):
    """The base of every exception that wsf raises on purpose."""

    wire: Exchange | None = None
    """The last bytes of the call that failed, if the client was made with `wire=`."""


class ConfigError(WsfError):
    """Our own set-up is wrong. The message says where, and how to fix it."""


class XmlError(WsfError):
    """A document is not well-formed, or does not have the shape that its standard gives it."""


class LimitExceeded(XmlError):
    """A document is past one of the `Limits`."""


class StoreError(WsfError):
    """The store is full or cannot be reached, so whatever depends on it must be refused."""


class CallError(WsfError):
    """A call ended with neither a reply nor a fault."""

    outcome_unknown = True
    """Whether the service may have acted on the request."""
    is_transient = False
    """Whether the same call might succeed in a moment."""


class ConnectionFailed(CallError):
    """No connection was made, so the service never saw the request."""

    outcome_unknown = False

    def __init__(self, cause: str, *, is_transient: bool = False) -> None:
        super().__init__(cause)
        self.is_transient = is_transient


class InboxFull(CallError):
    """Too many calls await a reply, so the request was not sent."""

    outcome_unknown = False


class TokenUnavailable(CallError):
    """The call's token could not be obtained, so it was not made. `__cause__` says why."""

    outcome_unknown = False


class ConnectionLost(CallError):
    """The connection broke after the request was sent. The outcome is unknown."""

    is_transient = True


class DeadlineExceeded(CallError, TimeoutError):
    """No reply came in time. The outcome is unknown."""


class UnexpectedReply(CallError):
    """What came back is not a SOAP message: a proxy's error page, a redirect, or nothing."""

    def __init__(self, cause: str, *, status: int | None = None) -> None:
        super().__init__(cause)
        self.status = status
        """The HTTP status of the response, if it is known."""
        self.is_transient = status in (502, 503, 504)


class ReplyRefused(CallError):
    """The reply failed a check: it is forged, altered, stale, or answers another request."""


def quoted(value: object) -> str:
    """Make a peer's value safe to show: on one line, and short."""
    text = repr(value[:_LONGEST_QUOTE] if isinstance(value, str | bytes) else value)
    return text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}..."
