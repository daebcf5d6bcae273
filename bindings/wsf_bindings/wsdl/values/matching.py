"""Finds the particle that each child matches, for a content model in which the tag does not tell.

A state says how far the model has got: within a group, at which particle, after how many of its
occurrences, and in which state the group itself was entered. A sound schema leaves at most one
particle for each state and tag, though perhaps several ways to count the rounds of nested groups.
Real schemas are not all sound, so the search can step back, within a budget.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from wsf.errors import quoted
from wsf.xml.names import local_name
from wsf_bindings.wsdl.values.model import (
    UNBOUNDED,
    Field,
    Group,
    Misfit,
    Particle,
    Shape,
    Wildcard,
    may_be_absent,
    namespace_of,
)

_STEPS_PER_CHILD, _SPARE_STEPS = 4, 4096
# A peer chooses the tags that a wildcard admits, so what we remember of them is bounded.
_MOST_REMEMBERED = 1024
_LONGEST_REMEMBERED_TAG = 300

_State: TypeAlias = "tuple[Group, int, int, _State] | None"


class Move(NamedTuple):
    leaf: Field | Wildcard
    opened: tuple[Group, ...]
    """The repeating groups of which the child begins a round, outermost first."""
    state: _State


def match(shape: Shape, tags: Sequence[str], *, is_lenient: bool) -> list[Move]:
    """A lenient match lets anything be missing, and overlooks namespaces as zeep does."""
    try:
        return _search(shape, tags, False)
    except Misfit:
        if not is_lenient:
            raise
    return _search(shape, tags, True)


def is_near(tag: str, declared: str) -> bool:
    """The same name, but for a namespace that one of them lacks."""
    is_bare = not namespace_of(tag) or not namespace_of(declared)
    return is_bare and local_name(tag) == local_name(declared)


def _search(shape: Shape, tags: Sequence[str], is_lenient: bool) -> list[Move]:
    path: list[Move] = []
    untried: list[tuple[int, Move]] = []
    visited: set[tuple[int, _State]] = set()
    state: _State = (shape.content, 0, 0, None)
    furthest = 0
    for _ in range(_STEPS_PER_CHILD * len(tags) + _SPARE_STEPS):
        index, moves = len(path), []
        if index < len(tags):
            moves = _moves(shape, state, tags[index], is_lenient)
        elif is_lenient or _is_final(state):
            return path
        if untried and (index, state) in visited:
            moves = []
        elif untried:
            visited.add((index, state))
        if len(moves) > 1:
            untried += [(index, each) for each in moves[:0:-1]]
        if moves:
            move = moves[0]
        else:
            furthest = max(furthest, index)
            if not untried:
                raise Misfit(_problem(tags, furthest))
            index, move = untried.pop()
            del path[index:]
        path.append(move)
        state = move.state
    raise Misfit("its children match the schema in too many ways")


def _problem(tags: Sequence[str], index: int) -> str:
    if index < len(tags):
        return f"the element {quoted(tags[index])} is not expected"
    return "an element is missing at its end"


def _moves(shape: Shape, state: _State, tag: str, is_lenient: bool) -> list[Move]:
    key = state, tag, is_lenient
    moves: list[Move] | None = shape.moves.get(key)
    if moves is None:
        found = dict.fromkeys(_onward(state, tag, is_lenient))
        moves = sorted(found, key=lambda x: (not x.leaf.admits(tag), is_lenient and _is_any(x)))
        if len(shape.moves) >= _MOST_REMEMBERED:
            shape.moves.clear()
        if len(tag) <= _LONGEST_REMEMBERED_TAG:
            shape.moves[key] = moves
    return moves


def _is_any(move: Move) -> bool:
    return isinstance(move.leaf, Wildcard)


def _onward(state: _State, tag: str, is_lenient: bool) -> Iterator[Move]:
    while state:
        group, index, count, outer = state
        yield from _within(group, index, count, outer, tag, is_lenient)
        if not is_lenient and not _may_leave(group, index, count):
            return
        state = outer


def _within(
    group: Group, start: int, count: int, outer: _State, tag: str, is_lenient: bool
) -> Iterator[Move]:
    for index, particle in enumerate(_ahead(group, start), start):
        if count < particle.most:
            # Once an unbounded particle has its minimum, all counts are alike.
            counted = min(count + 1, particle.least) if particle.most == UNBOUNDED else count + 1
            yield from _beginning(particle, (group, index, counted, outer), tag, is_lenient)
        if not is_lenient and not _is_satisfied(particle, count):
            return
        count = 0


def _beginning(particle: Particle, after: _State, tag: str, is_lenient: bool) -> Iterator[Move]:
    if isinstance(particle, Group):
        for start in range(len(particle.particles) if particle.kind == "choice" else 1):
            for move in _within(particle, start, 0, after, tag, is_lenient):
                yield move._replace(opened=(particle, *move.opened)) if particle.name else move
    elif particle.admits(tag) or (is_lenient and _tolerates(particle, tag)):
        yield Move(particle, (), after)


def _tolerates(leaf: Field | Wildcard, tag: str) -> bool:
    return isinstance(leaf, Wildcard) or tag == leaf.element.tag or is_near(tag, leaf.element.tag)


def _ahead(group: Group, index: int) -> list[Particle]:
    return group.particles[index : index + 1 if group.kind == "choice" else None]


def _is_satisfied(particle: Particle, count: int) -> bool:
    return count >= particle.least or may_be_absent(particle)


def _may_leave(group: Group, index: int, count: int) -> bool:
    ahead = _ahead(group, index)
    return not ahead or (_is_satisfied(ahead[0], count) and all(map(may_be_absent, ahead[1:])))


def _is_final(state: _State) -> bool:
    while state and _may_leave(*state[:3]):
        state = state[3]
    return state is None
