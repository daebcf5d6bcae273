"""Decides whether a ReplyTo or FaultTo may be followed."""

from wsf.addressing import faults
from wsf.addressing.addresses import is_registered
from wsf.errors import quoted
from wsf.message.channel import is_https
from wsf.message.destination import Destination
from wsf.message.messages import Incoming
from wsf.message.processor import Processor


class DestinationCheck(Processor):
    """Otherwise anyone could have us post signed messages to an address of their choosing."""

    def __init__(self, *, can_deliver: bool) -> None:
        self._can_deliver = can_deliver

    async def inbound(self, message: Incoming) -> None:
        if message.reply_to.is_remote:
            self._check("ReplyTo", message.reply_to, message)
        if message.fault_to.is_remote:
            self._check("FaultTo", message.fault_to, message)

    def _check(self, name: str, destination: Destination, message: Incoming) -> None:
        address, partner = destination.address, message.partner
        if not self._can_deliver:
            cause = f"{name} is {quoted(address)}, but the service is mounted with no `outbox`"
            raise faults.invalid_header(name, "OnlyAnonymousAddressSupported", cause)
        if partner is None:
            problem = "only an authenticated partner may name an address"
        elif not is_registered(address, partner.addresses):
            problem = f"it is not in the `addresses` of {partner.id}"
        elif message.channel.tls and not is_https(address):
            problem = "a request that came over TLS is answered only over TLS"
        else:
            return
        raise faults.invalid_header(
            name, "InvalidAddress", f"{name} is {quoted(address)}: {problem}"
        )
