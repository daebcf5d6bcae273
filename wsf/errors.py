"""The exceptions that are not SOAP faults."""

_LONGEST_QUOTE = 200


class WsfError(Exception):
    """The base of every exception that wsf raises on purpose."""


class ConfigError(WsfError):
    """Our own set-up is wrong. The message says where, and how to fix it."""


class XmlError(WsfError):
    """A document is not well-formed, or does not have the shape that its standard gives it."""


class LimitExceeded(XmlError):
    """A document is past one of the `Limits`."""


class StoreError(WsfError):
    """The store is full or cannot be reached, so whatever depends on it must be refused."""


class CallError(WsfError):
    """A call ended with neither a reply nor a fault. The service may have acted on it."""


class ConnectionFailed(CallError):
    """No connection was made, so the service never saw the request."""


class ConnectionLost(CallError):
    """The connection broke after the request was sent. The outcome is unknown."""


class DeadlineExceeded(CallError, TimeoutError):
    """No reply came in time. The outcome is unknown."""


class UnexpectedReply(CallError):
    """What came back is not a SOAP message: a proxy's error page, a redirect, or nothing."""


class ReplyRefused(CallError):
    """The reply failed a check: it is forged, altered, stale, or answers another request."""


def quoted(value: object) -> str:
    """Make a peer's value safe to show: on one line, and short."""
    text = repr(value)
    return text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}..."
