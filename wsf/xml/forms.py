"""Elements that every message has, canonicalized once with blanks for their values."""

import re
import secrets
import string
from collections.abc import Callable

from wsf.xml.c14n import EXCLUSIVE
from wsf.xml.names import Element

_BLANK = f"wsf-{secrets.token_hex(16)}"
_NUMBERED_BLANK = re.compile(rf"{_BLANK}\((\d+)\)")
# These mean the same in text and in an attribute, and C14N leaves them as they are.
_NEED_NO_ESCAPE = f"{string.ascii_letters}{string.digits}#+./:=_-".encode()


class Form:
    """`fill(*values)` is the canonical form of `build(*values)`, in a fraction of the time."""

    def __init__(self, build: Callable[..., Element], blanks: int) -> None:
        self._build = build
        blank = EXCLUSIVE.apply(build(*(f"{_BLANK}({n})" for n in range(blanks)))).decode()
        self._pieces: list[str] = _NUMBERED_BLANK.split(blank)
        order = [int(number) for number in self._pieces[1::2]]
        self._order = None if order == list(range(blanks)) else order

    def fill(self, *values: str) -> bytes:
        if "".join(values).encode().translate(None, _NEED_NO_ESCAPE):
            return EXCLUSIVE.apply(self._build(*values))
        pieces = self._pieces.copy()
        pieces[1::2] = values if self._order is None else [values[each] for each in self._order]
        return "".join(pieces).encode()
