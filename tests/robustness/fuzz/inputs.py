"""Mutations that keep XML well-formed. Changing bytes alone seldom gets past the parser."""

import base64
import random
from collections.abc import Callable, Iterator
from xml.parsers.expat import ExpatError
from xml.sax.saxutils import escape

from tests.robustness.markup import Node, read
from tests.robustness.mutations import Mutant

ChangeBytes = Callable[[bytes, int], bytes]

_AWKWARD = (
    *("", " ", "0", "-1", "1e9", "9" * 30, "9" * 5000, "\u0663", "\u00b2", "true", "\U0001f600"),
    *("0001-01-01T00:00:00+14:00", "9999-12-31T23:59:59-14:00", "9999-12-31T23:59:59Z"),
    *("0001-01-01T00:00:00Z", "2024-02-30T24:00:00Z", "2024-01-01T00:00:00", "P1D"),
    *("#", ":", "a:", ":a", "a:b:c", "{", "{a}b", "a b", "'", '"', "%", "%00", "=", "AA=="),
    *("http://[", "http://a:b/", "http://a:99999/", "https://\u2100/", "//", "urn:", "CN=,="),
)


def awkward_variants(examples: list[bytes]) -> Iterator[bytes]:
    """Every awkward value in every kind of place. Coverage cannot lead to them: C parses most."""
    visited = set()
    for root in (read(each) for each in examples if each.startswith(b"<")):
        for node in root.walk():
            attributes, content = node.attributes, node.content
            names = [name for name in attributes if not name.startswith("xmlns")]
            for name in names if node.children else (*names, None):
                place = node.parent and node.parent.name, node.name, name
                for value in () if place in visited else _AWKWARD:
                    node.attributes = attributes | {name: value} if name else attributes
                    node.content = content if name else [escape(value)]
                    yield str(root).encode()
                visited.add(place)
            node.attributes, node.content = attributes, content


def mutate(data: bytes, examples: list[bytes], seed: int, change_bytes: ChangeBytes) -> bytes:
    chance = random.Random(seed)
    try:
        root = read(data)
        if root.children and chance.random() < 0.35:
            return Mutant(data, examples, seed).data
        if chance.random() < 0.85:
            _change_a_value(root, read(chance.choice(examples)), chance, change_bytes)
            return str(root).encode()
    except (ExpatError, LookupError, ValueError, RecursionError):
        pass  # it is not XML, or too little is left of it
    return change_bytes(data, len(data) + 64)


def _change_a_value(root: Node, donor: Node, chance: random.Random, change: ChangeBytes) -> None:
    node, model = chance.choice(list(root.walk())), chance.choice(list(donor.walk()))
    names = [name for name in node.attributes if not name.startswith("xmlns")]
    name = chance.choice([None, *names, *names])
    old = node.attributes[name] if name else _text(node)
    way = chance.randrange(6)
    if way == 0 and name:
        del node.attributes[name]
        return
    if way == 1:
        new = chance.choice([_text(model), *model.attributes.values()])
    elif way == 2:
        new = _change_inside_base64(old, change)
    elif way == 3:
        changed = change(old.encode(), len(old) + 16).decode(errors="ignore")
        new = "".join(filter(str.isprintable, changed))
    else:
        new = chance.choice(_AWKWARD)
    if name:
        node.attributes[name] = new
    else:
        node.content = [escape(new), *node.children]


def _text(node: Node) -> str:
    return "".join(each for each in node.content if isinstance(each, str))


def _change_inside_base64(text: str, change: ChangeBytes) -> str:
    """Reaches into certificates, ciphertext and SASL data."""
    try:
        data = base64.b64decode(text)
    except ValueError:
        data = b""
    return base64.b64encode(change(data, len(data) + 16)).decode()
