"""Reads a ready policy, with its adjustments, from wsf.toml."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from typing import Any

from wsf.message.policy import SecurityPolicy
from wsf.message.policy_parts import Algorithms, Parts, XPath
from wsf.policy import conversations, ready
from wsf.trust.config.table import Table, present

_MODES: dict[str, Callable[..., SecurityPolicy]] = {
    "password-over-tls": ready.password_over_tls,
    "certificate-over-tls": ready.certificate_over_tls,
    "sign": ready.sign,
    "sign-and-encrypt": ready.sign_and_encrypt,
    "ws-http": conversations.ws_http,
}
_TEXTS = ("password", "key_reference", "service_reference", "security", "credential", "version")
_ALGORITHMS = ("digest", "signature_digest", "cipher", "key_transport")


def from_config(path: str | PathLike[str], name: str) -> SecurityPolicy:
    """Read the policy under `[policy.NAME]` in a wsf.toml."""
    policies = Table.load(path).table("policy")
    if name not in policies:
        known = ", ".join(policies) or "none"
        raise policies.error(f"{name}: there is no [policy.{name}]; the file has {known}")
    table = policies.table(name)
    if (make := _MODES.get(table.get("mode", str) or "")) is None:
        raise table.error(f"mode: choose from {', '.join(_MODES)}")
    table.accept_only(("mode", *inspect.signature(make).parameters))
    with table.locating():
        policy = make(**{key: _option(table, key) for key in table if key != "mode"})
    return replace(policy, name=f"urn:wsf:policy:{name}")


def _option(table: Table, key: str) -> Any:
    if key in _TEXTS:
        return table.require(key, str)
    if key in ("signed", "encrypted"):
        return _parts(table.table(key), may_have_contents=key == "encrypted")
    if key == "algorithms":
        is_table = table.text(key).startswith("{")
        return _algorithms(table.table(key)) if is_table else table.require(key, str)
    return table.require(key, bool)


def _parts(table: Table, *, may_have_contents: bool) -> Parts:
    xpaths = ("elements", "contents") if may_have_contents else ("elements",)
    table.accept_only(("body", "headers", "attachments", "namespaces", *xpaths))
    declared, headers = table.table("namespaces"), tuple(table.strings("headers"))
    namespaces = {prefix: declared.require(prefix, str) for prefix in declared}
    is_named = (
        table.text("attachments") in ("content", "complete") if "attachments" in table else False
    )
    attachments: Any = table.get("attachments", str if is_named else bool) or False
    with table.locating():
        return Parts(
            attachments=attachments,
            body=table.get("body", bool) or False,
            headers="all" if headers == ("all",) else headers,
            **{key: tuple(XPath(x, namespaces) for x in table.strings(key)) for key in xpaths},
        )


def _algorithms(table: Table) -> Algorithms:
    table.accept_only((*_ALGORITHMS, "pss"))
    named = {key: table.get(key, str) for key in _ALGORITHMS}
    with table.locating():
        return Algorithms(**present(**named, pss=table.get("pss", bool)))
