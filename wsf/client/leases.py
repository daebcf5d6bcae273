"""Keeps the tokens that a client has obtained, and obtains each once for all who wait for it."""

import asyncio
import logging
from collections import OrderedDict
from collections.abc import Awaitable, Callable, Hashable
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, NamedTuple

from wsf.client.reply_checks import fault_in
from wsf.errors import CallError, TokenUnavailable, XmlError
from wsf.message.endpoint import Endpoint
from wsf.message.mechanism import find_mechanism
from wsf.message.messages import Incoming
from wsf.message.token_sources import Caller, Lease, TokenSource
from wsf.soap.faults import Fault

if TYPE_CHECKING:  # WS-Trust is slow to import, and few clients need it
    from wsf.client.conversations import ContextLease

_log = logging.getLogger("wsf")
_MOST_LEASES = 1024
_LONGEST_MARGIN = timedelta(minutes=5)


class _Held(NamedTuple):
    lease: Lease
    renew_at: datetime


def source_of(endpoint: Endpoint) -> TokenSource | None:
    context = find_mechanism(endpoint.mechanism).policy.conversation
    if context is not None:
        from wsf.client.conversations import Conversation, OpenContext

        if not isinstance(endpoint.token, OpenContext):
            return Conversation(context)
    return endpoint.token if isinstance(endpoint.token, TokenSource) else None


class Leases:
    def __init__(self) -> None:
        self._held: OrderedDict[Hashable, _Held] = OrderedDict()
        self._pending: dict[Hashable, asyncio.Future[TokenUnavailable | None]] = {}

    async def call(
        self,
        client: Caller,
        source: TokenSource,
        endpoint: Endpoint,
        send: Callable[[Endpoint], Awaitable[Incoming | None]],
        *,
        idempotent: bool,
    ) -> Incoming | None:
        """Send with a token. If a kept one is refused, send once more with a new one."""
        key = source.cache_key(endpoint)
        kept = self._held.get(key)
        while True:
            lease = await self._lease(client, source, endpoint, key)
            reply = await send(source.attach(endpoint, lease.token))
            fault = None if reply is None else fault_in(reply)
            if fault is None or not source.is_refusal(fault):
                return reply
            if key in self._held and self._held[key].lease is lease:
                del self._held[key]
            # Anyone on the path can forge a refusal of a request that the service has acted on.
            is_safe = idempotent or endpoint.is_https or fault.authenticated
            if not is_safe or kept is None or kept.lease is not lease:
                return reply
            kept = None

    def take_contexts(self) -> list["ContextLease"]:
        if not self._held:
            return []
        from wsf.client.conversations import ContextLease

        found = {key: x.lease for key, x in self._held.items() if isinstance(x.lease, ContextLease)}
        for key in found:
            del self._held[key]
        return list(found.values())

    async def _lease(
        self, client: Caller, source: TokenSource, endpoint: Endpoint, key: Hashable
    ) -> Lease:
        while (pending := self._pending.get(key)) is not None:
            # One failure serves all, or a wrong password would be tried once for each.
            if failure := await asyncio.shield(pending):
                raise TokenUnavailable(str(failure)) from failure.__cause__
        held = self._held.get(key)
        if held is not None and client.provider.clock() < held.renew_at:
            self._held.move_to_end(key)
            return held.lease
        self._pending[key], failure = asyncio.get_running_loop().create_future(), None
        try:
            return await self._obtain(client, source, endpoint, key, held.lease if held else None)
        except TokenUnavailable as error:
            failure = error
            raise
        finally:
            self._pending.pop(key).set_result(failure)

    async def _obtain(
        self,
        client: Caller,
        source: TokenSource,
        endpoint: Endpoint,
        key: Hashable,
        old: Lease | None,
    ) -> Lease:
        clock = client.provider.clock
        old = old if old is not None and clock() < old.expires else None
        try:
            lease = await source.obtain(client, endpoint, old)
        except (Fault, CallError, XmlError) as error:
            if old is None or old.expires <= clock():
                self._held.pop(key, None)
                raise TokenUnavailable(f"no token for {endpoint.address}: {error}") from error
            _log.warning("the token for %s was not renewed: %s", endpoint.address, error)
            lease = old
        margin = min(max(lease.expires - clock(), timedelta()) / 5, _LONGEST_MARGIN)
        self._held.pop(key, None)
        self._held[key] = _Held(lease, lease.expires - margin)
        if len(self._held) > _MOST_LEASES:
            self._held.popitem(last=False)
        return lease
