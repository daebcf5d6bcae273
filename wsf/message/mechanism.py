"""The contract for a security mechanism, and how one is found by its URN."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cache, lru_cache
from typing import TYPE_CHECKING

from wsf.errors import ConfigError, quoted
from wsf.message.identity import NOBODY, Identity
from wsf.message.policy import Peer, Protection, SecurityPolicy
from wsf.message.policy_tokens import IssuedToken, X509Token
from wsf.settings import require

if TYPE_CHECKING:  # a proof reads messages, and a request names its endpoint's mechanism
    from wsf.message.messages import Incoming, Outgoing

_GROUP = "wsf.mechanisms"
_FROM_PROOF = SecurityPolicy()


class Possession(Enum):
    """How the sender shows that it holds a key."""

    NONE = auto()
    """It need not hold any key."""
    SIGNATURE = auto()
    """It signs the message with the key."""
    TLS_KEY = auto()
    """It uses the key as its TLS client key."""


class Proof:
    """The part of a mechanism that reads and presents tokens. Subclass it for a mechanism of your
    own.

    wsf does all signing and verifying itself, and enforces the `holders` and `use_limit` of the
    identity that `verify` returns.
    """

    possession: Possession = Possession.NONE
    """How the sender must show that it holds a key."""
    has_token: bool = False
    """Whether a client needs a token for it."""
    strength: int = 0
    """Of the proofs that fit a message, the strongest is used. The built-in ones are 0 to 40."""

    async def verify(self, message: Incoming) -> Identity | None:
        """Return what `message.tokens` establish, or None if they are of another kind.

        Raise a `Fault` for a token of this kind that fails: no weaker mechanism is then tried.
        """
        raise NotImplementedError

    async def confirm(self, message: Incoming) -> None:
        """Check more, once the sender is known and the digests match. Raise a `Fault` to refuse."""

    async def present(self, message: Outgoing) -> None:
        """Adjust a request before it is signed.

        You may replace `message.token`, the endpoint's token.
        """


@dataclass(frozen=True, slots=True)
class Mechanism:
    """A security mechanism: a named way in which the connection and the message are authenticated.

    It joins a URN, the policy that the URN stands for, and the proof that reads its tokens. With no
    `policy`, it gets Liberty's usual one for `peer` and `proof`.
    """

    urn: str
    """The name of the mechanism."""
    peer: Peer
    """What the connection must prove."""
    proof: Proof
    """The object that reads and presents the mechanism's tokens."""
    aliases: tuple[str, ...] = ()
    """Other URNs that mean the same mechanism."""
    policy: SecurityPolicy = field(default=_FROM_PROOF, repr=False)
    """What is signed and encrypted under the mechanism."""

    def __post_init__(self) -> None:
        if self.policy is _FROM_PROOF:
            signer = X509Token() if self.proof.possession is Possession.SIGNATURE else None
            token = IssuedToken() if self.proof.has_token else None
            usual = SecurityPolicy.at_least(self.peer, signer=signer, token=token)
            object.__setattr__(self, "policy", usual)
        elif self.policy.channel is not self.peer:
            raise ConfigError(f"{self.urn}: `peer` and the policy's `channel` must be the same")


class PolicyProof(Proof):
    """For a policy that is given as a mechanism. A service adds what reads its `token`."""

    def __init__(self, token: IssuedToken | None) -> None:
        self.token, self.has_token = token, token is not None
        self.strength = 15 if self.has_token else 5

    async def verify(self, message: Incoming) -> Identity | None:
        return None if self.has_token or message.tokens else NOBODY

    def check_terms(self, message: Incoming, protection: Protection) -> None:
        """Raise a `Fault` if the verified token is not the one that this policy describes."""


_policy_proof = cache(PolicyProof)


@lru_cache(maxsize=1024)
def _mechanism_for(policy: SecurityPolicy) -> Mechanism:
    """Policies that take an issued token share a proof, so that the token is read once."""
    role = policy.request.role_of(IssuedToken)
    token = role.token if role is not None and not role.optional else None
    kind = IssuedToken() if type(token) is IssuedToken else token
    return Mechanism(policy.name, policy.channel, _policy_proof(kind), policy=policy)


def find_mechanism(urn: str | Mechanism | SecurityPolicy) -> Mechanism:
    if isinstance(urn, Mechanism):
        return urn
    if isinstance(urn, SecurityPolicy):
        return _mechanism_for(urn)
    require(
        "mechanism", urn, str, "a URN such as wsf.TLS_X509, or a policy such as `policy.sign()`"
    )
    if urn not in installed_mechanisms():
        known = ", ".join(sorted({each.urn for each in installed_mechanisms().values()}))
        raise ConfigError(f"no installed package has the mechanism {quoted(urn)}; known: {known}")
    return installed_mechanisms()[urn]


@cache
def installed_mechanisms() -> dict[str, Mechanism]:
    """An entry point names one `Mechanism` or a sequence of them."""
    from importlib.metadata import entry_points  # slow to import, and needed only once

    found: dict[str, Mechanism] = {}
    for entry_point in entry_points(group=_GROUP):
        loaded = entry_point.load()
        for mechanism in [loaded] if isinstance(loaded, Mechanism) else loaded:
            for urn in (mechanism.urn, *mechanism.aliases):
                # Installing a package must never change what an existing URN means.
                if found.setdefault(urn, mechanism) is not mechanism:
                    raise ConfigError(
                        f"{entry_point.value} defines {urn} a second time; uninstall one of the two"
                    )
    return found
