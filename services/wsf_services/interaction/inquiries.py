"""Questions, and which answers fit them. On a form and on the wire, an answer is one string."""

import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

from wsf import ConfigError
from wsf.toolkit import quoted

Answer: TypeAlias = bool | str | tuple[str, ...]
Answers: TypeAlias = Mapping[str, Answer]
"""A user's answers, by the name of the question."""

_MOST_QUESTIONS = 32
_MOST_CHOICES = 256
_LONGEST_TEXT = 2000
_NAME = re.compile(r"[^\W\d][\w.-]{0,99}")
_TOKEN = re.compile(r"[\w.:-]{1,100}")
_NOT_IN_A_LINE = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


class Unfit(ValueError):
    """An answer does not fit its question. The message is for the user."""


@dataclass(frozen=True)
class _Question:
    name: str
    """The key of its answer, which must be an XML name."""
    label: str
    """The question as the user reads it."""
    _: KW_ONLY
    hint: str = ""
    """A line of help that is shown with it."""

    def __post_init__(self) -> None:
        if not _NAME.fullmatch(self.name):
            raise ConfigError(f"{quoted(self.name)} cannot name a question; use an XML name")
        _check_lines(self.label, self.hint)


@dataclass(frozen=True)
class Confirm(_Question):
    """A question that is answered with True or False."""

    def read(self, text: str) -> bool:
        """Turn the text of an answer into True or False. Raises ValueError if it is neither."""
        if text not in ("", "true", "false", "1", "0"):
            raise Unfit("Answer yes or no.")
        return text in ("true", "1")


@dataclass(frozen=True, kw_only=True)
class Text(_Question):
    """A question that is answered with one line of text."""

    min_chars: int = 0
    """The fewest characters that an answer may have."""
    max_chars: int = _LONGEST_TEXT
    """The most characters that an answer may have."""
    value: str = ""
    """The text that the field starts with."""

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_lines(self.value)
        if not 0 <= self.min_chars <= self.max_chars <= _LONGEST_TEXT:
            raise ConfigError(f"{self.name}: keep 0 <= min_chars <= max_chars <= {_LONGEST_TEXT}")

    def read(self, text: str) -> str:
        """Return the text of an answer.

        Raises ValueError if it is not one line of the right length.
        """
        if not is_line(text):
            raise Unfit("Enter one line of plain text.")
        if not self.min_chars <= len(text) <= self.max_chars:
            raise Unfit(f"Enter {self.min_chars} to {self.max_chars} characters.")
        return text


@dataclass(frozen=True)
class Select(_Question):
    """A question that is answered by choosing from a list."""

    choices: Mapping[str, str]
    """The values to choose from, each with the label that the user sees."""
    _: KW_ONLY
    multiple: bool = False
    """Whether several may be chosen. The answer is then a tuple of values."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 2 <= len(self.choices) <= _MOST_CHOICES:
            raise ConfigError(f"{self.name}: give 2 to {_MOST_CHOICES} choices")
        for value, label in self.choices.items():
            if not _TOKEN.fullmatch(value):
                raise ConfigError(f"{self.name}: the value {quoted(value)} is not an XML token")
            _check_lines(label)

    def read(self, text: str) -> str | tuple[str, ...]:
        """Turn the text of an answer into its values. Raises ValueError if they are not choices."""
        chosen = set(text.split())
        if not chosen <= self.choices.keys() or not (self.multiple or len(chosen) == 1):
            raise Unfit("Choose from the list.")
        return tuple(x for x in self.choices if x in chosen) if self.multiple else chosen.pop()


Question: TypeAlias = Confirm | Text | Select


class Inquiry:
    """Some questions that are put to the user together."""

    def __init__(self, title: str, *questions: Question, help: str = "") -> None:
        _check_lines(title, help)
        if not 0 < len(questions) <= _MOST_QUESTIONS:
            raise ConfigError(f"an inquiry has 1 to {_MOST_QUESTIONS} questions")
        if len({each.name for each in questions}) < len(questions):
            raise ConfigError("two questions of the inquiry have the same name")
        self.title = title
        """The heading above the questions."""
        self.questions = questions
        """The questions."""
        self.help = help
        """A line of explanation that is shown with them."""

    @property
    def is_for_data(self) -> bool:
        """Whether it asks for more than yes or no."""
        return not all(isinstance(each, Confirm) for each in self.questions)

    def read(self, texts: Mapping[str, str]) -> Answers:
        """Turn the texts of answers into values, leaving out what was not asked.

        Raises ValueError if one does not fit its question.
        """
        return {each.name: each.read(texts.get(each.name, "")) for each in self.questions}


def spelled(answers: Answers) -> dict[str, str]:
    """The inverse of `Inquiry.read`."""
    return {name: _spelled(answer) for name, answer in answers.items()}


def is_line(text: str) -> bool:
    return not _NOT_IN_A_LINE.search(text)


def _spelled(answer: Answer) -> str:
    if isinstance(answer, bool):
        return "true" if answer else "false"
    return answer if isinstance(answer, str) else " ".join(answer)


def _check_lines(*texts: str) -> None:
    for text in texts:
        if len(text) > _LONGEST_TEXT or not is_line(text):
            raise ConfigError(f"{quoted(text)} is not one line of up to {_LONGEST_TEXT} characters")
