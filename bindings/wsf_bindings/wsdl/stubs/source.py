"""The text of a module as it grows, and its names.

A contract is a stranger's text. What it says enters the module as a cleaned name or as a `repr`.
"""

import keyword
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import chain, count
from typing import NamedTuple

ANY = "_t.Any"
_RESERVED = "WSDL NIL annotations bool bytes dict float int list object property str tuple"
_OUR_FIELDS = re.compile(r"_(value_\d+|attr_\d+|text)")
_BARE_NAME = re.compile(r"(?<![\w.])[^\W\d_]\w*")


class Key(NamedTuple):
    annotation: str
    is_required: bool


def is_attribute(name: str) -> bool:
    """Any other field or operation is reached as an item."""
    return _is_identifier(name) and (name[0] != "_" or bool(_OUR_FIELDS.fullmatch(name)))


def _is_identifier(name: str) -> bool:
    is_stable = unicodedata.normalize("NFKC", name) == name  # Python normalises identifiers
    return name.isidentifier() and is_stable and not keyword.iskeyword(name)


def capitalised(name: str) -> str:
    return "".join(word[:1].upper() + word[1:] for word in re.split(r"[-. ]", name))


def union(*annotations: str) -> str:
    return ANY if ANY in annotations else " | ".join(dict.fromkeys(filter(None, annotations)))


def indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" if line else "" for line in lines]


def for_checkers(lines: list[str]) -> list[str]:
    return ["if _t.TYPE_CHECKING:", *indented(lines)] if lines else []


def overloaded(name: str, signatures: list[str], *, is_in_protocol: bool = False) -> list[str]:
    """Each signature is a method's text from its opening bracket to its result."""
    if len(signatures) < 2:
        return [f"def {name}{each}: ..." for each in signatures]
    lines = [line for each in signatures for line in ("@_t.overload", f"def {name}{each}: ...")]
    if is_in_protocol:  # where overloads need no implementation
        return lines
    result = "None" if name == "__init__" else ANY
    return [*lines, f"def {name}(self, /, *args: {ANY}, **keywords: {ANY}) -> {result}: ..."]


class Source:
    def __init__(self) -> None:
        self._sections: list[str] = []
        self._taken = set(_RESERVED.split())
        self._aliases: dict[str, str] = {}

    def new_name(self, wanted: str) -> str:
        """A name that is taken gets a number."""
        letters = unicodedata.normalize("NFKC", wanted)
        stem = "".join(x if f"a{x}".isidentifier() else "_" for x in letters).lstrip("_")
        stem = stem if stem[:1].isidentifier() else f"X{stem}"
        stem += "_" * keyword.iskeyword(stem)
        names = chain([stem], (f"{stem}_{number}" for number in count(2)))
        name = next(x for x in names if x not in self._taken)
        self._taken.add(name)
        return name

    def add(self, lines: Iterable[str]) -> None:
        self._sections.append("\n".join(lines))

    def add_class(self, name: str, base: str, body: Iterable[str]) -> None:
        self.add([f"class {name}({base}):", *indented(body)])

    def add_dict(self, name: str, keys: Mapping[str, Key]) -> str:
        """In the one spelling of a TypedDict that allows any key."""
        lines = (
            f"{key!r}: _t.{'Required' if is_required else 'NotRequired'}[{annotation!r}],"
            for key, (annotation, is_required) in keys.items()
        )
        self.add([f"{name} = _t.TypedDict({name!r}, {{", *indented(lines), "})"])
        return name

    def unshadowed(self, annotation: str, members: Collection[str]) -> str:
        """In a class, a member called `Item` or `str` hides the type, which then needs an alias."""

        def visible(found: re.Match[str]) -> str:
            name = found[0]
            is_hidden = name in members and name != "None"
            return self._aliases.setdefault(name, f"_The_{name}") if is_hidden else name

        return _BARE_NAME.sub(visible, annotation)

    def members(
        self, own: Mapping[str, str], every: Mapping[str, str], *, taken: Collection[str] = ()
    ) -> Iterator[str]:
        """Declares a class's `own` attributes, and `every` item that can be no attribute."""
        items = [name for name in every if name in taken or not is_attribute(name)]
        for name in (each for each in own if each not in items):
            yield f"{name}: {self.unshadowed(own[name], every)}"
        signatures = [
            f"(self, name: _t.Literal[{name!r}], /) -> {self.unshadowed(every[name], every)}"
            for name in items
        ]
        yield from for_checkers(overloaded("__getitem__", signatures))

    def text(self) -> str:
        aliases = "\n".join(f"{alias} = {name}" for name, alias in self._aliases.items())
        return "\n\n\n".join(filter(None, (*self._sections, aliases))) + "\n"
