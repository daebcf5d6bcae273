"""Reads what the user names on the command line."""

from datetime import datetime
from pathlib import Path
from typing import BinaryIO

from wsf import ConfigError, Element, XmlError
from wsf.limits import DEFAULT_LIMITS
from wsf.message.mechanism import installed_mechanisms
from wsf.xml.charsets import split_byte_order_mark
from wsf.xml.parsing import parse
from wsf.xml.times import parse_time
from wsf_cli.files import explaining


def read_document(path: Path) -> Element:
    with explaining(f"read {path}"), path.open("rb") as file:
        data = file.read(DEFAULT_LIMITS.message_bytes + 1)
    try:
        return parse(data)
    except XmlError as error:
        raise ConfigError(f"cannot read {path}: {error}") from error


def read_line(stream: BinaryIO, what: str) -> str:
    """In UTF-8, or as its byte-order mark says: Windows PowerShell writes files in UTF-16."""
    encoding, data = split_byte_order_mark(stream.readline())
    if encoding not in (None, "utf-8"):
        data += stream.read()  # a line does not end at the byte where it would in UTF-8
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError:
        raise ConfigError(
            f"{what} is not valid {(encoding or 'utf-8').upper()}; save it as UTF-8"
        ) from None
    if "\0" in text:
        raise ConfigError(f"{what} seems to be UTF-16 with no byte-order mark; save it as UTF-8")
    return text.partition("\n")[0].rstrip("\r")


def read_urn(name: str) -> str:
    """A mechanism's URN, given whole or by its end, such as TLS:X509."""
    installed = installed_mechanisms()
    if name in installed:
        return name
    found = {each.urn for each in installed.values() if each.urn.endswith(f":{name}")}
    if len(found) != 1:
        names = dict.fromkeys(":".join(each.urn.split(":")[-2:]) for each in installed.values())
        raise ConfigError(f"--mechanism: {name!r} is not one of {', '.join(names)}")
    return found.pop()


def read_time(option: str, text: str) -> datetime:
    try:
        return parse_time(text)
    except XmlError as error:
        raise ConfigError(f"{option}: {error}") from error
