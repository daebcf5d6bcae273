"""What a message may make us do before we know who sent it, or which policy it meets."""

from functools import lru_cache
from typing import NamedTuple

from wsf.message.policy import SecurityPolicy
from wsf.message.policy_tokens import EphemeralKey, IssuedToken
from wsf.trust.allowances import Allow


class Latitude(NamedTuple):
    signatures: int
    opens_items: bool
    """Tokens and signatures may be encrypted."""
    shares_keys: bool
    """An EncryptedKey may hold the key of a signature."""
    weak: frozenset[Allow]


@lru_cache(maxsize=1024)
def latitude_of(policies: tuple[SecurityPolicy, ...], is_request: bool) -> Latitude:
    """The most that any of the policies needs."""
    protections = [each.request if is_request else each.reply for each in policies]
    exact = [each for each in protections if not each.is_minimum]
    return Latitude(
        signatures=max([1, *(len(each.signing_tokens) for each in exact)]),
        # Some peers encrypt a password whenever they have a key to do it with.
        opens_items=any(each.key_tokens or each.role_of(IssuedToken) for each in exact),
        shares_keys=any(isinstance(key, EphemeralKey) for each in exact for key in each.key_tokens),
        weak=frozenset().union(
            *(each.algorithms.weaknesses | each.algorithms.also_read for each in protections)
        ),
    )
