"""All that the commands print. Text stays text: never markup, never a terminal escape."""

import logging
import sys

from rich.console import Console
from rich.text import Text

Span = str | tuple[str, str]
"""Text, or text and its style."""

OK: Span = ("ok    ", "bold green")
FAILED: Span = ("FAILED", "bold red")


def say(*spans: Span, stderr: bool = False) -> None:
    """Print one line."""
    console = Console(stderr=stderr, soft_wrap=True)
    line = Text()
    for span in spans:
        text, style = (span, "") if isinstance(span, str) else span
        encodable = printable(text).encode(console.encoding, "backslashreplace")
        line.append(encodable.decode(console.encoding), style)
    console.print(line)


def complain(problem: str) -> None:
    say(("error: ", "bold red"), problem, stderr=True)


def printable(text: str) -> str:
    """Spell out control characters, line breaks and direction overrides."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def printable_xml(xml: str) -> bytes:
    """In UTF-8, with references for what a terminal would act on, so it stays the same XML."""
    return "".join(x if x.isprintable() or x in "\n\t" else f"&#{ord(x)};" for x in xml).encode()


def log_to_stderr() -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_OneLine("%(asctime)s %(levelname)s %(message)s"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler])


class _OneLine(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(super().formatMessage(record))
