"""What follows from a set of accepted mechanisms alone, worked out once for all requests."""

from collections.abc import Iterable
from typing import NamedTuple

from wsf.message.mechanism import Mechanism
from wsf.message.policy import Peer
from wsf.security.check.latitude import latitude_of
from wsf.trust.allowances import Allow


class Candidate(NamedTuple):
    mechanism: Mechanism
    alike: list[Mechanism]
    """It, with any others that differ from it only in what they protect."""
    suite_allows: frozenset[Allow]


class Choice:
    """The mechanisms that a request may use, strongest first."""

    def __init__(self, mechanisms: Iterable[Mechanism] = ()) -> None:
        self.mechanisms = list(mechanisms)
        self.latitude = latitude_of(tuple(each.policy for each in self.mechanisms), True)
        self.asks_for_client_key = any(each.peer is Peer.CLIENT_TLS for each in self.mechanisms)
        self._candidates: dict[tuple[Peer, bool, bool], list[Candidate]] = {}

    def candidates(self, peer: Peer, may_be_signed: bool, is_hmac: bool) -> list[Candidate]:
        """Those to try, given what the channel proves and what the signature looks like."""
        kind = peer, may_be_signed, is_hmac
        if kind not in self._candidates:
            self._candidates[kind] = self._work_out(*kind)
        return self._candidates[kind]

    def _work_out(self, peer: Peer, may_be_signed: bool, is_hmac: bool) -> list[Candidate]:
        possible = [
            each
            for each in self.mechanisms
            if each.peer <= peer and (may_be_signed or not each.policy.request.signing_tokens)
        ]
        if is_hmac:
            possible = [each for each in possible if not each.policy.request.is_minimum] or possible
        return [_candidate(each, possible) for each in possible]


def _candidate(chosen: Mechanism, possible: list[Mechanism]) -> Candidate:
    alike = [chosen]
    if not chosen.policy.request.is_minimum:
        alike = [x for x in possible if x.proof is chosen.proof and not x.policy.request.is_minimum]
        # Over TLS, a signed message can also pass for one whose Timestamp is endorsed.
        alike.sort(key=lambda each: not each.policy.request.is_signed)
    return Candidate(chosen, alike, latitude_of(tuple(each.policy for each in alike), True).weak)


NO_CHOICE = Choice()
"""For a reply, which is held to the policy of its request."""
