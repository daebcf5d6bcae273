"""Makes calls. A binding supplies the transport."""

from collections.abc import Iterable
from typing import Protocol

import anyio

from wsf.addressing.addresses import Destination
from wsf.endpoint import Endpoint
from wsf.errors import ConfigError, DeadlineExceeded
from wsf.exchange import Content, Reply, elements_of
from wsf.messages import Outgoing
from wsf.pipeline import Pipeline
from wsf.policy import Profile
from wsf.processor import Processor
from wsf.provider import Provider
from wsf.replies import accept_reply
from wsf.security.mechanism import Peer
from wsf.security.registry import find_mechanism
from wsf.soap.packet import Packet
from wsf.soap.versions import SOAP_VERSIONS
from wsf.xml.names import Element
from wsf.xml.writing import detached

DEFAULT_TIMEOUT = 30.0


class Transport(Protocol):
    async def send(self, address: str, packet: Packet, peer: Peer) -> Packet:
        """Deliver a request over a channel that meets `peer`. Raises a `CallError`."""
        ...


class Client:
    """Safe to share between tasks. `timeout` is the default deadline of a call, in seconds."""

    def __init__(
        self,
        provider: Provider,
        transport: Transport,
        *,
        processors: Iterable[Processor] = (),
        timeout: float = DEFAULT_TIMEOUT,
    ) -> None:
        self.provider = provider
        self._transport = transport
        self._processors = tuple(processors)
        self._timeout = timeout
        self._pipelines: dict[Profile, Pipeline] = {}

    async def call(
        self,
        endpoint: Endpoint,
        action: str,
        body: Content = None,
        *,
        headers: Iterable[Element] = (),
        relates_to: str | None = None,
        timeout: float | None = None,
    ) -> Reply:
        """Return the verified reply. Raises `Fault` for a fault, and `CallError` for neither."""
        request = Outgoing(
            provider=self.provider,
            profile=endpoint.profile,
            version=SOAP_VERSIONS[endpoint.soap_version],
            action=action,
            body=elements_of(body),
            headers=[detached(each) for each in headers],
            relates_to=relates_to,
            destination=Destination(endpoint.address, endpoint.reference_parameters),
            partner=self.provider.trust.get(endpoint.provider_id),
            endpoint=endpoint,
        )
        seconds = self._timeout if timeout is None else timeout
        with anyio.move_on_after(seconds):
            return await self._exchange(request, endpoint)
        raise DeadlineExceeded(
            f"{endpoint.address} did not answer in {seconds:g} s; it may have acted on the request"
        )

    async def _exchange(self, request: Outgoing, endpoint: Endpoint) -> Reply:
        pipeline = self._pipeline(endpoint.profile)
        data = await pipeline.send(request)
        if request.signs and request.partner is None:
            raise ConfigError(
                f"the reply from {endpoint.address} could not be verified: set the endpoint's "
                f"`provider_id` (now {endpoint.provider_id!r}) to the ID of a partner"
            )
        packet = Packet.request(data, request.version, request.action)
        peer = find_mechanism(endpoint.mechanism).peer
        answer = await self._transport.send(endpoint.address, packet, peer)
        return await accept_reply(answer, request, pipeline)

    def _pipeline(self, profile: Profile) -> Pipeline:
        if profile not in self._pipelines:
            self._pipelines[profile] = Pipeline(profile, self._processors)
        return self._pipelines[profile]
