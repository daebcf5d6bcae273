"""How long a client keeps the references that it was given, and which faults end that early."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

from wsf import EndpointReference, Fault, Token
from wsf.toolkit import parse_time

# Some issuers give the reference years, and hide an hour in its encrypted token.
_KEEP_UNREADABLE = timedelta(minutes=5)
# Faults that blame the token, and so come before any handler.
_TOKEN_REFUSALS = ("InvalidSecurityToken", "SecurityTokenUnavailable", "TargetIdentityNotValid")
_ZXID_REFUSALS = tuple(f"urn:tas3:status:{each}" for each in ("badcond", "expired", "replay"))
# These may be about the token too, or about a request that was acted on.
_VAGUE_REFUSALS = ("FailedAuthentication", "FailedCheck", "InvalidSecurity")


class Held(NamedTuple):
    """References, and when to get new ones: once half of their time has gone."""

    references: tuple[EndpointReference, ...]
    renew_at: datetime | None
    expires: datetime | None

    @classmethod
    def of(cls, references: Iterable[EndpointReference], now: datetime) -> "Held":
        held = tuple(references)
        expires = min(filter(None, map(_expiry, held)), default=None)
        return cls(held, expires and now + (expires - now) / 2, expires)

    @classmethod
    def discovered(cls, references: Iterable[EndpointReference], now: datetime) -> "Held":
        held, soon = cls.of(references, now), now + _KEEP_UNREADABLE
        if all(_limits(token) for each in held.references for token in _tokens(each)):
            return held
        return held._replace(renew_at=min(soon, held.renew_at or soon))

    def is_due(self, now: datetime) -> bool:
        return self.renew_at is not None and now >= self.renew_at

    def is_over(self, now: datetime) -> bool:
        return self.expires is not None and now >= self.expires


def blames_token(fault: Fault) -> bool:
    codes = (each.get("code") for each in fault.detail)
    return fault.name in _TOKEN_REFUSALS or any(code in _ZXID_REFUSALS for code in codes)


def may_blame_token(fault: Fault) -> bool:
    return blames_token(fault) or fault.name in _VAGUE_REFUSALS


def _expiry(reference: EndpointReference) -> datetime | None:
    """Some issuers put a far later time on the reference than on its token."""
    times = [time for token in _tokens(reference) for time in _limits(token)]
    return min(filter(None, (reference.not_on_or_after, *times)), default=None)


def _tokens(reference: EndpointReference) -> list[Token]:
    pairs = ((context.token, context.target_identity) for context in reference.contexts)
    return [token for pair in pairs for token in pair if token]


def _limits(token: Token) -> list[datetime]:
    texts = (each.get("NotOnOrAfter") for each in token.element.iterfind("{*}Conditions"))
    return [parse_time(each) for each in texts if each]
