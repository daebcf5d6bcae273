"""A TOML table whose every complaint names the file, the key and the fix."""

import difflib
import os
import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any, Self, TypeVar

from wsf.errors import ConfigError
from wsf.keys.key_files import read_bytes
from wsf.xml.charsets import split_byte_order_mark

_Value = TypeVar("_Value")
_PATH_ADVICE = "write a path with / or in 'single quotes'"
# What text picks up on its way from a web page, a word processor or Windows.
_PITFALLS = (
    ("^```", "remove the Markdown fence"),
    ("[\u2018\u2019\u201c\u201d\u201e]", "replace the curly quotes with straight ones"),
    ("[\xa0\u2000-\u200f\u202f\ufeff]", "that line has a no-break or invisible space; retype it"),
    (r"\\", _PATH_ADVICE),
)
_KINDS = {str: "text in quotes", bool: "true or false", int: "a whole number", dict: "a table"}


class Table:
    def __init__(self, values: dict[str, Any], file: Path, name: str = "") -> None:
        self._values = values
        self._file = file
        self._name = name

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        text = read_text(path)
        try:
            return cls(tomllib.loads(text), Path(path))
        except tomllib.TOMLDecodeError as error:
            advice = _advice_on(text, error)
            raise ConfigError(f"{path} is not valid TOML: {error}{advice}") from None
        except (RecursionError, ValueError):
            raise ConfigError(f"{path} has a value that is far too long or deep") from None

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def error(self, problem: str) -> ConfigError:
        place = f"{self._name} " if self._name else ""
        return ConfigError(f"{self._file}: {place}{problem}")

    @contextmanager
    def locating(self, key: str | None = None) -> Iterator[None]:
        """Put the file, this table and the key in front of an error that lacks them."""
        try:
            yield
        except ConfigError as error:
            if str(error).startswith(f"{self._file}: "):
                raise
            raise self.error(f"{key}: {error}" if key else str(error)) from error

    def accept_only(self, keys: Iterable[str]) -> None:
        """A misspelt key must not pass for an absent one: it may turn on a check."""
        known = list(keys)
        for key in self._values:
            if key not in known:
                close = difflib.get_close_matches(key.lower(), known, n=1)
                fix = f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"
                raise self.error(f"{key}: unknown key; {fix}")

    def get(self, key: str, kind: type[_Value]) -> _Value | None:
        value = self._values.get(key)
        if value is not None and type(value) is not kind:
            raise self.error(f"{key}: must be {_KINDS[kind]}")
        return value

    def require(self, key: str, kind: type[_Value]) -> _Value:
        value = self.get(key, kind)
        if value is None:
            raise self.error(f"{key}: missing; add it as {_KINDS[kind]}")
        return value

    def text(self, key: str) -> str:
        """A value that may be written with or without quotes."""
        return str(self._values[key])

    def number(self, key: str, *, least: int = 0) -> float | None:
        value: float | None = self._values.get(key)
        if value is not None and (type(value) not in (int, float) or not least <= value < 2**40):
            raise self.error(f"{key}: must be a number, {least} or more, without quotes")
        return value

    def seconds(self, key: str) -> timedelta | None:
        value = self.number(key)
        return None if value is None else timedelta(seconds=value)

    def strings(self, key: str) -> list[str]:
        """One string or a list of them."""
        value = self._values.get(key, [])
        values = value if isinstance(value, list) else [value]
        if not all(isinstance(each, str) for each in values):
            raise self.error(f"{key}: must be text in quotes, or a list of such")
        return values

    def paths(self, key: str) -> list[Path]:
        return [self._path(key, each) for each in self.strings(key)]

    def path(self, key: str) -> Path:
        return self._path(key, self.require(key, str))

    def secret(self, key: str) -> str | None:
        """The value of `key`, or of the environment variable that `key`_env names."""
        variable = self.get(f"{key}_env", str)
        if variable is None:
            return self.get(key, str)
        if variable not in os.environ:
            raise self.error(f"{key}_env: the environment variable {variable} is not set; set it")
        return os.environ[variable]

    def table(self, key: str) -> "Table":
        return Table(self.get(key, dict) or {}, self._file, f"{self._name} [{key}]".strip())

    def tables(self, key: str) -> list["Table"]:
        entries = self._values.get(key, [])
        if not isinstance(entries, list) or not all(isinstance(each, dict) for each in entries):
            raise self.error(f"{key}: write each entry under [[{key}]], with two brackets")
        return [
            Table(entry, self._file, f"{self._name} [[{key}]] {entry.get('id', number)}".strip())
            for number, entry in enumerate(entries, 1)
        ]

    def _path(self, key: str, value: str) -> Path:
        if "-----BEGIN" in value:
            raise self.error(f"{key}: holds PEM text; save that to a file and give its path")
        if re.search(r"[\0-\x1f]", value):  # as in "C:\new\tls.pem", which is valid TOML
            raise self.error(f"{key}: a backslash became a control character; {_PATH_ADVICE}")
        return self._file.parent / os.path.expanduser(value)


def _advice_on(text: str, error: tomllib.TOMLDecodeError) -> str:
    """The line itself is never shown: it may hold a password."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    return next((f"; {advice}" for mark, advice in _PITFALLS if re.search(mark, line)), "")


def read_text(path: str | os.PathLike[str]) -> str:
    encoding, data = split_byte_order_mark(read_bytes(path))
    try:
        return re.sub(r"\r\n?", "\n", data.decode(encoding or "utf-8"))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ConfigError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from None


def present(**options: object) -> dict[str, Any]:
    """The options that were set, so that the defaults stay in one place."""
    return {name: value for name, value in options.items() if value is not None}
