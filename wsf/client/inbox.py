"""Matches replies that arrive on a connection of their own with the calls that await them."""

import asyncio
import logging
from typing import Self
from urllib.parse import urlsplit

from wsf.addressing.headers import read_relates_to
from wsf.addressing.versions import V1_0, V2004
from wsf.client.reply_checks import check_reply
from wsf.errors import CallError, ConfigError, InboxFull, XmlError, quoted
from wsf.message.channel import Channel
from wsf.message.messages import Incoming, Outgoing
from wsf.pipeline.refusals import refusal_packet
from wsf.pipeline.steps import Pipeline, open_packet
from wsf.shares import Turns
from wsf.soap.faults import Fault
from wsf.soap.packaging import unpack
from wsf.soap.packet import ACCEPTED, Packet
from wsf.trust.provider import Provider

_log = logging.getLogger("wsf")
_MOST_SENDING = 100


class Awaited:
    """One call's claim on its reply, which is among `claims` while it is entered."""

    def __init__(
        self, request: Outgoing, pipeline: Pipeline, claims: dict[str | None, Self]
    ) -> None:
        self._claims = claims
        self.request = request
        self.pipeline = pipeline
        # A tenth of the size of an event, and thousands may be waiting.
        self.reply: asyncio.Future[Incoming] = asyncio.get_running_loop().create_future()

    def __enter__(self) -> Self:
        self._claims[self.request.message_id] = self
        return self

    def __exit__(self, *_: object) -> None:
        del self._claims[self.request.message_id]

    def fulfil(self, reply: Incoming) -> None:
        if not self.reply.done():
            reply.packet.keep()
            self.reply.set_result(reply)


class Inbox:
    """Receives the replies that services send to a callback address, for calls with `reply_to=`.

    `address` is its public URL, and up to `capacity` calls can wait at once. It lives in this
    process, so the address must lead to this process and no other worker.
    """

    def __init__(self, address: str, provider: Provider, *, capacity: int = 100_000) -> None:
        if urlsplit(address).scheme not in ("http", "https"):
            raise ConfigError(f"the inbox's address {address!r} must be an http or https URL")
        self.address = address
        """The public URL that services send their replies to."""
        self.provider = provider
        """The provider whose keys and partners check the replies."""
        self.sending = Turns(_MOST_SENDING)
        """Limits the calls being sent to each address.

        The rest wait unsigned, and so stay fresh.
        """
        self._capacity = capacity
        self._awaited: dict[str | None, Awaited] = {}

    def awaiting(self, request: Outgoing, pipeline: Pipeline) -> Awaited:
        """Expect a reply.

        Enter it before sending the request, since the reply may overtake the 202.
        """
        if len(self._awaited) >= self._capacity:
            raise InboxFull(f"{self._capacity} calls already await a reply at {self.address}")
        return Awaited(request, pipeline, self._awaited)

    async def respond(self, packet: Packet, channel: Channel) -> Packet:
        """Take a delivered reply.

        A bad one leaves its call waiting, so a forger cannot end the call.
        """
        try:
            packet = await unpack(packet, self.provider, channel.remote)
            envelope = await open_packet(packet, self.provider.limits)
            relates_to = read_relates_to(envelope, V1_0) or read_relates_to(envelope, V2004)
            awaited = self._awaited.get(relates_to)
            if awaited is None:
                # Accepted all the same, so that its sender stops trying.
                _log.info("dropped a late, repeated or unasked-for reply to %s", quoted(relates_to))
            else:
                # The connection proves nothing about a server that connects to us.
                unproved = Channel(remote=channel.remote)
                request, pipeline = awaited.request, awaited.pipeline
                awaited.fulfil(
                    await check_reply(
                        packet, envelope, unproved, request, pipeline, is_callback=True
                    )
                )
        except CallError as error:
            return self.refuse(packet, Fault("the reply is refused", cause=str(error)), status=400)
        except (Fault, XmlError) as error:
            return self.refuse(packet, error, status=400)
        except Exception as error:
            return self.refuse(packet, error)
        finally:
            packet.release()
        return ACCEPTED

    def refuse(self, packet: Packet, error: Exception, *, status: int | None = None) -> Packet:
        """Return the fault for a delivery that could not be read as an envelope."""
        return refusal_packet(self.address, packet, error, status)
