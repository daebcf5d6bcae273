"""Remembers where services have told a client to call from now on."""

import logging
from collections import OrderedDict
from dataclasses import replace

from wsf.addressing.addresses import is_registered
from wsf.errors import quoted
from wsf.message.endpoint import Endpoint, Move
from wsf.message.tokens import Token
from wsf.trust.provider import Provider
from wsf.xml.writing import detached, serialize

_log = logging.getLogger("wsf")
_MOST_MOVES = 1024
_MOST_BYTES = 64 * 1024


class Moves:
    def __init__(self, provider: Provider) -> None:
        self._provider = provider
        # By whole endpoint, token included: one user's new token must never serve another.
        self._moves: OrderedDict[Endpoint, Move] = OrderedDict()

    def current(self, given: Endpoint) -> Endpoint:
        move = self._moves.get(given) if self._moves else None
        return move.endpoint if move is not None and self._still_holds(given, move) else given

    def remember(self, given: Endpoint, move: Move) -> None:
        self._moves.pop(given, None)
        if max(_size(given), _size(move.endpoint)) > _MOST_BYTES:
            _log.warning("the move from %s is too large to remember", quoted(given.address))
            return
        # An element would keep the whole reply that it came in.
        parameters = tuple(map(detached, move.endpoint.reference_parameters))
        moved = replace(move.endpoint, reference_parameters=parameters)
        self._moves[given] = Move(moved, move.until)
        if len(self._moves) > _MOST_MOVES:
            self._moves.popitem(last=False)

    def _still_holds(self, given: Endpoint, move: Move) -> bool:
        """A reload may have taken the address away, or the whole partner."""
        if move.until is not None and move.until <= self._provider.clock():
            return False
        partner, address = self._provider.trust.get(given.provider_id), move.endpoint.address
        return address == given.address or (
            partner is not None and is_registered(address, partner.addresses)
        )


def _size(endpoint: Endpoint) -> int:
    given = (endpoint.token, endpoint.target_identity)
    tokens = (each.xml for each in given if isinstance(each, Token))
    parts = (*tokens, *map(serialize, endpoint.reference_parameters))
    return len(endpoint.address) + sum(map(len, parts))
