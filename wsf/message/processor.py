"""The contract for a step in the pipeline."""

from collections.abc import Collection, Iterable

from wsf.message.messages import Incoming, Outgoing
from wsf.settings import require, require_each


class Processor:
    """A step of your own that sees each message as it comes in or goes out.

    Override `inbound`, `outbound` or both. The same class works in a service and in a client. One
    instance serves many messages at once, so keep what belongs to an exchange in its `state`.
    """

    understands: Collection[str] = ()
    """The headers that it acts on, as `{namespace}name`. A signature must cover them."""

    async def inbound(self, message: Incoming) -> None:
        """Look at a received message. Raise a `Fault` to refuse it."""

    async def outbound(self, message: Outgoing) -> None:
        """Change a message before it is signed and sent."""


def processors_in(given: Iterable[Processor]) -> tuple[Processor, ...]:
    """Anything with the methods of one will do, but not its class."""
    processors = require_each("processors", given, object, "")
    for each in processors:
        if isinstance(each, type) or not hasattr(each, "inbound"):
            require("processors", each, Processor, "instances of a `Processor` subclass")
    return processors
