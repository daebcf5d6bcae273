"""Refuses a message that is old, from the future, or seen before."""

from datetime import datetime, timedelta
from functools import lru_cache
from weakref import WeakKeyDictionary

from wsf.errors import quoted
from wsf.message.identity import UseLimit
from wsf.message.messages import Incoming
from wsf.message.policy import Protection
from wsf.message.processor import Processor
from wsf.message.profile_advice import profile_advice
from wsf.security import faults
from wsf.soap.faults import Fault
from wsf.stores.memory import MemoryStore
from wsf.stores.store import store_key
from wsf.trust.allowances import Allow
from wsf.trust.provider import Provider
from wsf.xml.times import format_time

# Covers the time between a duplicate's freshness check and its turn at the store.
_REPLAY_MARGIN = timedelta(minutes=1)
_first_records: WeakKeyDictionary[Provider, datetime] = WeakKeyDictionary()


class Freshness(Processor):
    async def inbound(self, message: Incoming) -> None:
        timestamp = message.security.timestamp
        if message.created is not None:
            check_times(message, message.created, None)
        if timestamp is not None:
            check_times(message, timestamp.created, timestamp.expires)
        elif message.created is None and _needs_timestamp(message):
            raise no_timestamp(message, message.protection)


def no_timestamp(message: Incoming, protection: Protection) -> Fault:
    """It may be the profile that asks for one. No allowance waives one that must be endorsed."""
    advice = profile_advice(message) if message.rules.profile.always_timestamped else None
    if not protection.endorsers and (message.is_request or not advice):
        waiver = Allow.NO_TIMESTAMP.advice
        advice = f"{advice}; or else, {waiver}" if advice else waiver
    return faults.invalid_security(
        "; ".join(filter(None, ("the message has no Timestamp", advice)))
    )


class ReplayCheck(Processor):
    """Runs after authentication, so that a forger cannot use up a real sender's message IDs."""

    async def inbound(self, message: Incoming) -> None:
        mark = _mark_of(message)
        if mark is not None and not _is_tied_to_our_request(message):
            await _record(message, mark)
        for identity in (message.identity, message.target_identity):
            if identity is not None and identity.use_limit is not None:
                await _count_use(message, identity.issuer, identity.use_limit)
        message.admitted = True


def _needs_timestamp(message: Incoming) -> bool:
    return message.protection.has_timestamp(is_signed=bool(message.signed))


def check_times(message: Incoming, created: datetime, expires: datetime | None) -> None:
    now, provider = message.now, message.provider
    if created - now > provider.clock_skew:
        problem = f"was created at {format_time(created)}, in the future"
    elif now - created > provider.max_age:
        problem = f"was created at {format_time(created)}, over {provider.max_age} ago"
    elif expires is not None and now - expires >= provider.clock_skew:
        problem = f"expired at {format_time(expires)}"
    else:
        return
    raise message.rules.refusals.stale(
        f"the message {problem}; it is now {format_time(now)}, so check both clocks"
    )


def _mark_of(message: Incoming) -> bytes | None:
    """What tells this message from every other, and cannot be changed by whoever replays it."""
    signature = message.security.signature
    if signature is not None and message.id_header not in message.signed:
        # Not the signature value: anyone can turn one ECDSA signature into a second.
        if message.protection.is_signed:
            return signature.signed_bytes
        # Endorsements of the Timestamp can be put in any order.
        return min(each.signed_bytes for each in message.security.signatures)
    return None if message.message_id is None else message.message_id.encode()


def _is_tied_to_our_request(message: Incoming) -> bool:
    """Or else cannot be told from another reply: two polls may get the very same answer."""
    if message.request is None:
        return False
    timestamp, signed = message.security.timestamp, message.signed
    is_named = message.relates_to is not None and message.protection.signed.headers == "all"
    if is_named or not signed or message.id_header in signed:
        return is_named
    return message.channel.tls or timestamp is None or timestamp.element not in signed


async def _record(message: Incoming, mark: bytes) -> None:
    signer = message.signer
    # The signer comes first: whoever replays a message can choose the channel, but not the key.
    if signer is not None:
        origin = signer.partner.id if signer.partner else signer.key_id.hex()
    else:
        origin = message.sender or message.identity.invoker or ""
    # A space of their own keeps strangers from filling the one that partners need.
    space = "replay" if origin else "replay-anonymous"
    if not await is_first_sight(message, space, origin, mark, owner=origin):
        raise message.rules.refusals.duplicate(
            f"the message {quoted(message.message_id)} was received before"
        )


async def is_first_sight(
    message: Incoming, space: str, *marks: str | bytes, owner: str | None = None
) -> bool:
    """Record something that came in a fresh message, for longer than that message stays fresh.

    An `owner` who is a partner gets a space to itself. It must follow from the marks, or a replay
    could be recorded in another space than the original.
    """
    provider = message.provider
    key = store_key(provider.id, *marks)
    lifetime = provider.max_age + provider.clock_skew + _REPLAY_MARGIN
    if (partner := provider.trust.get(owner)) is not None:
        if _may_predate_us(message, lifetime) and await provider.store.get(space, key) is not None:
            return False
        space = _own_space(space, partner.id)
    return await provider.store.add(space, key, b"", lifetime)


@lru_cache(maxsize=4096)
def _own_space(space: str, partner_id: str) -> str:
    return f"{space}-{store_key(partner_id)[:16]}"


def _may_predate_us(message: Incoming, lifetime: timedelta) -> bool:
    """Whether the release before this one may have recorded it, in the space that all shared."""
    provider, timestamp = message.provider, message.security.timestamp
    if isinstance(provider.store, MemoryStore):
        return False
    started = _first_records.setdefault(provider, message.now)
    if timestamp is None or timestamp.element not in message.signed:
        return message.now <= started + lifetime
    return timestamp.created <= started + provider.clock_skew


async def _count_use(message: Incoming, issuer: str | None, limit: UseLimit) -> None:
    """After the replay check, so that replaying a message does not use up its token."""
    key = store_key(message.provider.id, issuer, limit.token_id)
    lifetime = limit.until - message.now + _REPLAY_MARGIN
    if await message.provider.store.increment("token-uses", key, lifetime) > limit.uses:
        raise faults.invalid_token(f"the token is used up: it was good for {limit.uses} use(s)")
