"""Turns flags into the options of a `SoapClient`, and its advice back into flags."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import typer

from wsf import ConfigError, KeyPair
from wsf.xml.charsets import split_byte_order_mark
from wsf_bindings import ClientOptions
from wsf_bindings.soap_client.advice import in_the_users_words
from wsf_bindings.soap_client.credentials import Credentials
from wsf_bindings.soap_client.plans import load_wsdl
from wsf_bindings.wsdl import Wsdl
from wsf_cli.files import explaining
from wsf_cli.running import run

_ONLY_IN_PYTHON = {"token_service", "retries", "limits", "processors", "wire", "streaming"}
_FLAGS = {
    name: f"--{name.replace('_', '-')}"
    for name in ClientOptions.__optional_keys__ - _ONLY_IN_PYTHON
} | {"password": "a password ($WSF_PASSWORD or --password-file)"}
_PHRASES = {
    " or `token_service`": "",
    "`validate=False`": "--no-validate",
    "`catalog={location: path}`": "--catalog",
}
_NAMES = "|".join(_FLAGS)


def in_flags(advice: str) -> str:
    for in_python, in_the_shell in _PHRASES.items():
        advice = advice.replace(in_python, in_the_shell)
    advice = re.sub(r'add "([\w.-]+)" to `allow`', r"pass --allow \1", advice)
    return re.sub(rf"`({_NAMES})`|^({_NAMES})(?=: )", lambda x: _FLAGS[x[1] or x[2]], advice)


@contextmanager
def speaking_of_flags() -> Iterator[None]:
    try:
        with in_the_users_words():
            yield
    except ConfigError as error:
        raise ConfigError(in_flags(str(error))) from None


def load(location: str, options: dict[str, Any]) -> Wsdl:
    with speaking_of_flags():
        given = Credentials(cast(ClientOptions, options))
        return run(lambda: load_wsdl(location, given))


def for_tls(
    ca: Path | None, key: Path | None, password_file: Path | None, connection: list[str] | None
) -> dict[str, Any]:
    pairs = settings("--connection", connection)
    if "password" in pairs:  # it would show in the process list
        raise ConfigError("--connection takes no password; use --policy http-basic and --username")
    return {"tls_ca": ca, "tls_key": key_pair("tls_key", key, password_file), "connection": pairs}


def key_pair(
    name: str, key: Path | None, password_file: Path | None, cert: Path | None = None
) -> KeyPair | None:
    """Asks for a password only if the key needs one."""
    flag, variable = _FLAGS[name], f"WSF_{name.upper()}_PASSWORD"
    if key is None:
        if password_file or cert:
            raise ConfigError(f"{password_file or cert} goes with {flag}, which is missing")
        return None
    password = _stored(password_file, variable)
    try:
        return KeyPair.load(key, cert or (), password=password)
    except ConfigError as error:
        if not str(error).endswith("give its password"):
            raise ConfigError(in_flags(f"{name}: {error}")) from None
    password = _asked(f"The password of {key}", f"${variable} or {flag}-password-file")
    return KeyPair.load(key, cert or (), password=password)


def password_of(username: str | None, file: Path | None, *, is_alone: bool) -> str | None:
    if username is None or is_alone:
        if file:
            raise ConfigError("--password-file goes with --username, and without --no-password")
        return None
    return _stored(file, "WSF_PASSWORD") or _asked(
        f"The password of {username}", "$WSF_PASSWORD or --password-file"
    )


def settings(flag: str, pairs: list[str] | None) -> dict[str, str | bool]:
    found = {}
    for pair in pairs or ():
        name, equals, value = pair.partition("=")
        if not equals:
            raise ConfigError(f"{flag} takes NAME=VALUE")
        found[name.strip().replace("-", "_")] = setting(value.strip())
    return found


def setting(text: str) -> str | bool:
    return {"true": True, "false": False}.get(text.lower(), text)


def _stored(file: Path | None, variable: str) -> str | None:
    if file is None:
        return os.environ.get(variable) or None
    with explaining(f"read {file}"):
        encoding, data = split_byte_order_mark(file.read_bytes())
    try:
        password = data.decode(encoding or "utf-8").rstrip("\r\n")
    except UnicodeDecodeError:
        raise ConfigError(f"{file} is not text in UTF-8; save it as that") from None
    if not password or "\n" in password:
        raise ConfigError(f"{file} must hold a password, on one line")
    return password


def _asked(question: str, other_ways: str) -> str:
    if not sys.stdin.isatty():
        raise ConfigError(f"t{question[1:]} is needed; give it in {other_ways}")
    return str(typer.prompt(question, hide_input=True, err=True))
