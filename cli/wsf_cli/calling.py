"""Turns the arguments of `wsf call` into a call."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from lxml import etree

from wsf import (
    CallError,
    ConfigError,
    Element,
    Endpoint,
    EndpointReference,
    Fault,
    Provider,
    Reply,
    SecurityContext,
    UsernameToken,
    Wiretap,
    XmlError,
)
from wsf.client.attempts import Call
from wsf.message.mechanism import installed_mechanisms
from wsf.soap.envelope import check_no_instructions
from wsf.xml.names import SOAP11, SOAP12
from wsf.xml.times import format_time
from wsf_bindings import connect
from wsf_cli.inputs import read_document, read_urn

Answer = Reply | Fault | CallError | None
"""None acknowledges a one-way message."""

_PASSWORD = "WSF_PASSWORD"


def endpoint_for(target: str, provider: Provider, mechanism: str | None, **given: Any) -> Endpoint:
    """`given` are fields of the endpoint. Those that are not None override an EPR's."""
    options = {name: value for name, value in given.items() if value is not None}
    urn = None if mechanism is None else installed_mechanisms()[read_urn(mechanism)].urn
    if "://" not in target:
        return _reference(Path(target), provider, urn).endpoint(provider, **options)
    if urn is None:
        raise ConfigError("a URL needs --mechanism, such as TLS:X509")
    if len(partners := list(provider.trust)) == 1:
        options.setdefault("provider_id", partners[0].id)
    return Endpoint(target, urn, **options)


def _reference(path: Path, provider: Provider, urn: str | None) -> EndpointReference:
    if not path.exists():
        raise ConfigError(f"{path} is no file, nor a URL that starts with https:// or http://")
    try:
        reference = EndpointReference.from_element(read_document(path))
    except XmlError as error:
        raise ConfigError(f"{path} is not an endpoint reference: {error}") from error
    if reference.not_on_or_after and reference.not_on_or_after <= provider.clock():
        raise ConfigError(f"{path} expired at {format_time(reference.not_on_or_after)}")
    if urn is None and not reference.contexts:
        raise ConfigError(f"{path} names no mechanism; pass --mechanism")
    if urn is None:
        return reference
    names = {urn, *installed_mechanisms()[urn].aliases}
    offered = [each for each in reference.contexts if names.intersection(each.mechanisms)]
    context = replace(offered[0], mechanisms=(urn,)) if offered else SecurityContext((urn,))
    return replace(reference, contexts=(context,))


def username_token(
    name: str | None, *, digest: bool, nonce: bool, alone: bool, is_hex: bool
) -> UsernameToken | None:
    if name is None:
        return None
    if alone:
        return UsernameToken(name, digest=digest)
    if not os.environ.get(_PASSWORD):  # an argument would show in the process list
        raise ConfigError(f"--username needs the password in the variable {_PASSWORD}")
    try:
        password = bytes.fromhex(os.environ[_PASSWORD]) if is_hex else os.environ[_PASSWORD]
    except ValueError:
        raise ConfigError(f"--hex-password needs pairs of hex digits in {_PASSWORD}") from None
    return UsernameToken(name, password, digest=digest, nonce=nonce)


def read_message(path: Path, action: str | None, headers: Iterable[Path], *, one_way: bool) -> Call:
    body = _read_part(path)
    name = etree.QName(body)
    if action is None and name.namespace is None:
        raise ConfigError(f"the element in {path} has no namespace; pass --action")
    if action is None and name.namespace is not None:
        separator = ":" if name.namespace.lower().startswith("urn:") else "/"
        action = f"{name.namespace.rstrip('/')}{separator}{name.localname}"
    if not (action or "").isprintable():
        raise ConfigError(f"--action: {action!r} is not a URI")
    return Call(action or "", [body], tuple(map(_read_part, headers)), one_way=one_way)


def _read_part(path: Path) -> Element:
    element = read_document(path)
    if element.tag in (SOAP11.tag("Envelope"), SOAP12.tag("Envelope")):
        raise ConfigError(f"{path} is a whole envelope; keep only the element inside it")
    try:
        check_no_instructions(element)
    except XmlError as error:
        raise ConfigError(f"{path}: {error}") from error
    return element


async def send(
    provider: Provider, endpoint: Endpoint, call: Call, timeout: float, wire: Wiretap | None = None
) -> Answer:
    try:
        async with connect(provider, timeout=timeout, wire=wire) as client:
            method = client.send if call.one_way else client.call
            return await method(endpoint, call.action, call.body, headers=call.headers)
    except (Fault, CallError) as error:
        return error
