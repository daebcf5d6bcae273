"""Tells from a refused message's headers which profile its sender speaks."""

from wsf.message.messages import Incoming
from wsf.message.profiles import BARE, IDWSF_1_1, IDWSF_2_0, PLAIN, PLAIN_2004
from wsf.xml.names import SB1, SBF, WSA, WSA_2004

# The namespace that gives each away, and its names in code and for `wsf call`.
_SIGNS = (
    (SBF, IDWSF_2_0, "IDWSF_2_0", "idwsf2"),
    (SB1, IDWSF_1_1, "IDWSF_1_1", "idwsf1"),
    (WSA, PLAIN, "PLAIN", "plain"),
    (WSA_2004, PLAIN_2004, "PLAIN_2004", "plain2004"),
    (None, BARE, "BARE", "bare"),
)


def profile_advice(message: Incoming) -> str | None:
    """None if the profile in use is already the one that fits."""
    tags = message.envelope.headers_by_tag
    _, profile, name, option = next(
        each for each in _SIGNS if each[0] is None or any(map(each[0].holds, tags))
    )
    if profile is message.rules.profile:
        return None
    speaks = "no WS-Addressing" if profile is BARE else f"the {profile.name} profile"
    if message.is_request:
        return f"its sender uses {speaks}, so give the service `profile=wsf.{name}`"
    return (
        f"the service uses {speaks}, so call it with `profile=wsf.{name}` (--profile {option}), "
        "but note that it may have acted on this request"
    )


def with_profile_advice(cause: str, message: Incoming) -> str:
    return "; ".join(filter(None, (cause, profile_advice(message))))


def has_foreign_headers(message: Incoming) -> bool:
    """Whether it has headers of a profile that we are not reading it under."""
    unread = message.envelope.headers_by_tag.keys() - message.rules.understood
    return any(sign.holds(tag) for sign, *_ in _SIGNS if sign is not None for tag in unread)
