"""The contract for a step in the pipeline."""

from collections.abc import Collection

from wsf.message.messages import Incoming, Outgoing


class Processor:
    """Override either half. The same class works in a service and in a client.

    One instance serves many messages at once, so keep what belongs to an exchange in its `state`.
    """

    understands: Collection[str] = ()
    """The headers that it acts on, as `{namespace}name`. A signature must cover them."""

    async def inbound(self, message: Incoming) -> None:
        """Look at a received message. Raise a `Fault` to refuse it."""

    async def outbound(self, message: Outgoing) -> None:
        """Change a message before it is signed and sent."""
