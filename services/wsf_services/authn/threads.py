"""An exchange between two messages. It is kept in the store, so any worker can go on with it."""

import json
from dataclasses import asdict, dataclass, field
from datetime import timedelta
from typing import Self

from wsf import Request
from wsf.toolkit import endpoint_unavailable, store_key
from wsf_services.authn.contexts import RequestedContext
from wsf_services.authn.throttle import host_of

_SPACE = "sasl-threads"
_LIFETIME = timedelta(minutes=5)
# A count in the store only goes up, so a caller's open threads are the difference of these two.
_ASKED, _ANSWERED = "sasl-challenges", "sasl-answers"
_MOST_UNANSWERED = 1000


@dataclass(kw_only=True, repr=False)
class Thread:
    offered: list[str]
    authz_id: str | None
    context: RequestedContext | None
    mechanism: str = ""
    state: str | None = None
    """The mechanism's own, in hex."""
    is_transformed: bool = False
    name: str | None = None
    """Who the mechanisms so far have proved."""
    session: str | None = None
    """A digest of that principal's session identifier, which a change of credentials replaces."""
    passed: dict[str, str] = field(default_factory=dict)
    """Those mechanisms, each with its context class."""

    async def save(self, request: Request, reply_id: str) -> None:
        store, share = request.provider.store, _share(request)
        asked = await store.increment(_ASKED, share, _LIFETIME)
        if asked - int(await store.get(_ANSWERED, share) or 0) > _MOST_UNANSWERED:
            raise endpoint_unavailable(f"the caller has {_MOST_UNANSWERED} challenges unanswered")
        value = json.dumps(asdict(self)).encode()
        await store.add(_SPACE, _key(request, reply_id), value, _LIFETIME)

    @classmethod
    async def take(cls, request: Request) -> Self | None:
        """Each challenge can be answered once."""
        value = await request.provider.store.take(_SPACE, _key(request, request.relates_to))
        if value is None:
            return None
        await request.provider.store.increment(_ANSWERED, _share(request), _LIFETIME)
        fields = json.loads(value)
        if context := fields["context"]:
            fields["context"] = RequestedContext(tuple(context["classes"]), context["comparison"])
        return cls(**fields)


def _share(request: Request) -> str:
    """Names a partner, or a stranger's address, for the current period of one lifetime."""
    period = request.provider.clock().timestamp() // _LIFETIME.total_seconds()
    caller = request.sender or host_of(request.channel.remote)
    return store_key(request.provider.id, caller, str(period))


def _key(request: Request, reply_id: str | None) -> str:
    """Only the same sender, on the same kind of channel, can go on with a thread."""
    certificate = request.channel.client_certificate
    peer = request.sender, str(request.channel.tls), certificate.key_id if certificate else None
    return store_key(request.provider.id, reply_id, *peer)
