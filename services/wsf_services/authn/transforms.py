"""Password transforms. They work on characters as a person sees them, not on code points."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Self

import regex

from wsf import Element, XmlError
from wsf.toolkit import SA, attribute, children, quoted

_PREFIX = "urn:liberty:sa:pw:"
_ANY_PREFIX = re.compile(r"\Aurn:liberty:sa:p[wm]:")  # the specification has both


def _characters(text: str) -> list[str]:
    return list(regex.findall(r"\X", text))


def _truncate(password: str, parameters: Mapping[str, str]) -> str:
    length = int(parameters["length"])
    if length < 1:
        raise ValueError(length)
    return "".join(_characters(password)[:length])


def _select(password: str, parameters: Mapping[str, str]) -> str:
    allowed = set(_characters(unicodedata.normalize("NFC", parameters["allowed"])))
    return "".join(
        each for each in _characters(password) if unicodedata.normalize("NFC", each) in allowed
    )


_TRANSFORMS: dict[str, Callable[[str, Mapping[str, str]], str]] = {
    "truncate": _truncate,
    "lowercase": lambda password, _: password.lower(),
    "uppercase": lambda password, _: password.upper(),
    "select": _select,
}


@dataclass(frozen=True)
class Transform:
    """A change that is made to every password before it is used, for the sake of an old
    user base.
    """

    name: str
    """One of `truncate`, `lowercase`, `uppercase` and `select`."""
    parameters: Mapping[str, str] = field(default_factory=dict)
    """The `length` for `truncate`, or the `allowed` characters for `select`."""

    @classmethod
    def from_element(cls, element: Element) -> Self:
        """Read a Transform element."""
        parameters = children(element, "{*}Parameter")
        return cls(
            _ANY_PREFIX.sub("", attribute(element, "name")),
            {attribute(each, "name"): each.text or "" for each in parameters},
        )

    def to_element(self) -> Element:
        """Write it as a Transform element."""
        parameters = (
            SA.element("Parameter", value, name=key) for key, value in self.parameters.items()
        )
        return SA.element("Transform", *parameters, name=_PREFIX + self.name)


def transformed(password: str, transforms: Iterable[Transform]) -> str:
    for transform in transforms:
        try:
            password = _TRANSFORMS[transform.name](password, transform.parameters)
        except (KeyError, ValueError):
            name = quoted(transform.name)
            raise XmlError(
                f"the password transform {name} is unknown or lacks a parameter"
            ) from None
    return password
