"""Makes calls. A binding supplies the transport."""

from collections.abc import Awaitable, Iterable
from functools import partial

import anyio

from wsf.client.attempts import Call, attempt
from wsf.client.inbox import Inbox
from wsf.client.leases import Leases, source_of
from wsf.client.moves import Moves
from wsf.client.recording import Recording
from wsf.client.reply_checks import fault_in
from wsf.errors import CallError, DeadlineExceeded, WsfError
from wsf.message.attachments import attachments_of
from wsf.message.endpoint import Endpoint
from wsf.message.messages import Incoming
from wsf.message.processor import Processor, processors_in
from wsf.message.profiles import Profile
from wsf.message.transport import Transport, backoff_seconds
from wsf.message.views import Content, Reply, elements_of
from wsf.mime.attachment import Attachment
from wsf.pipeline.steps import Pipeline
from wsf.settings import require, require_numbers
from wsf.soap.header import Headers
from wsf.telemetry.spans import observed
from wsf.telemetry.wiretap import Wire, wiretap_of
from wsf.trust.provider import Provider

DEFAULT_TIMEOUT = 30.0
DEFAULT_RETRIES = 2
_FIRST_BACKOFF_SECONDS = 0.05
_MOST_DETOURS = 2
_CANCEL_SECONDS = 5.0
_NO_HEADERS: frozenset[str] = frozenset()
"""Shared, since even an empty set takes over 200 bytes."""


class Client:
    """Sends secured requests and verifies their replies. Get one from `wsf_bindings.connect`.

    A client is safe to share between tasks. `timeout` is the default deadline of a call, in
    seconds, with all its `retries`. A call is tried again only if the service cannot have seen it,
    or if the caller says that it is `idempotent`. With `wire`, replies and errors carry the bytes
    of their call; see `Wiretap`.
    """

    def __init__(
        self,
        provider: Provider,
        transport: Transport,
        *,
        processors: Iterable[Processor] = (),
        timeout: float = DEFAULT_TIMEOUT,
        retries: int = DEFAULT_RETRIES,
        wire: Wire = None,
    ) -> None:
        require("provider", provider, Provider, "a `Provider`, as from `Provider.from_config`")
        require("timeout", timeout, int | float | None, "a number of seconds")
        require_numbers(retries=retries)
        self.provider = provider
        """The provider whose keys and partners this client uses."""
        self._transport = transport
        self._processors = processors_in(processors)
        self._timeout = timeout
        self._retries = retries
        self._tap = wiretap_of(wire)
        self._pipelines: dict[Profile, Pipeline] = {}
        self._moves = Moves(provider)
        self._leases = Leases()

    async def call(
        self,
        endpoint: Endpoint,
        action: str,
        body: Content = None,
        *,
        headers: Headers = (),
        attachments: Iterable[Attachment] = (),
        understands: Iterable[str] = (),
        relates_to: str | None = None,
        reply_to: Inbox | None = None,
        idempotent: bool = False,
        timeout: float | None = None,
    ) -> Reply:
        """Send a request and return the verified reply.

        Raises `Fault` if the service answers with a fault, and `CallError` if there is neither a
        reply nor a fault. `understands` lists the reply's headers that the caller acts on, as
        `{namespace}name`. With `reply_to`, the reply comes to that `Inbox`.
        """
        call = Call(
            action,
            elements_of(body),
            tuple(headers),
            attachments=attachments_of(attachments),
            understands=frozenset(understands) or _NO_HEADERS,
            relates_to=relates_to,
            inbox=reply_to,
            idempotent=idempotent,
            recording=self._new_recording(),
        )
        reply = await self._complete(call, endpoint, timeout)
        assert reply is not None  # noqa: S101 - only a one-way call ends without one
        return Reply(reply, call.recording.last if call.recording else None)

    async def send(
        self,
        endpoint: Endpoint,
        action: str,
        body: Content = None,
        *,
        headers: Headers = (),
        attachments: Iterable[Attachment] = (),
        idempotent: bool = False,
        timeout: float | None = None,
    ) -> None:
        """Send a one-way message. Nothing signs the 202 that acknowledges it."""
        call = Call(
            action,
            elements_of(body),
            tuple(headers),
            attachments=attachments_of(attachments),
            idempotent=idempotent,
            one_way=True,
            recording=self._new_recording(),
        )
        await self._complete(call, endpoint, timeout)

    async def end_conversations(self, *, timeout: float = _CANCEL_SECONDS) -> None:
        """Cancel every secure conversation. One that cannot be is left to expire."""
        if leases := self._leases.take_contexts():
            with anyio.move_on_after(timeout):
                async with anyio.create_task_group() as tasks:
                    for lease in leases:
                        tasks.start_soon(lease.conversation.cancel, self, lease)

    def _new_recording(self) -> Recording | None:
        return None if self._tap is None else Recording(self._transport, self._tap, self.provider)

    async def _complete(
        self, call: Call, endpoint: Endpoint, timeout: float | None
    ) -> Incoming | None:
        require("endpoint", endpoint, Endpoint, "`Endpoint(url, mechanism)`")
        require("timeout", timeout, int | float | None, "a number of seconds")
        seconds = self._timeout if timeout is None else timeout
        with observed("client", endpoint.provider_id or "", call.action):
            try:
                with anyio.move_on_after(seconds):
                    return await self._follow(call, endpoint)
                raise DeadlineExceeded(
                    f"{endpoint.address} did not answer in {seconds:g} s; it may have acted on "
                    "the request"
                )
            except WsfError as error:
                if call.recording is not None:
                    call.recording.attach_to(error)
                raise

    async def _follow(self, call: Call, given: Endpoint) -> Incoming | None:
        """Call `given`, and then wherever the service may send us instead."""
        endpoint, detours = self._moves.current(given), 0
        while (reply := await self._with_token(call, endpoint)) is not None:
            fault = fault_in(reply)
            instead, move = Pipeline.steer(reply, fault, endpoint)
            if move is not None:
                self._moves.remember(given, move)
            if fault is None:
                break
            if instead is None or detours == _MOST_DETOURS:
                raise fault
            endpoint, detours = instead, detours + 1
        return reply

    def _with_token(self, call: Call, endpoint: Endpoint) -> Awaitable[Incoming | None]:
        """Not a coroutine itself, whose frame each of thousands of waiting calls would keep."""
        if (source := source_of(endpoint)) is None:
            return self._with_retries(call, endpoint)
        send = partial(self._with_retries, call)
        return self._leases.call(self, source, endpoint, send, idempotent=call.idempotent)

    async def _with_retries(self, call: Call, endpoint: Endpoint) -> Incoming | None:
        if endpoint.profile not in self._pipelines:
            self._pipelines[endpoint.profile] = Pipeline(endpoint.profile, self._processors)
        pipeline, retries = self._pipelines[endpoint.profile], 0
        unknown: CallError | None = None
        while True:
            try:
                return await attempt(call, endpoint, self.provider, pipeline, self._transport)
            except CallError as error:
                unknown = error if error.outcome_unknown else unknown
                is_safe = call.idempotent or not error.outcome_unknown
                if retries >= self._retries or not (is_safe and error.is_transient):
                    # A later failure to connect must not hide that an earlier try may have run.
                    if unknown is None or unknown is error:
                        raise
                    raise unknown from error
            retries += 1
            await anyio.sleep(backoff_seconds(_FIRST_BACKOFF_SECONDS, retries))
