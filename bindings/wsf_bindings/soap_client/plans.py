"""Settles, from a WSDL and the user's credentials, how each call is made."""

from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from os import PathLike, fspath
from typing import Any, TypeAlias

from anyio import to_thread

from wsf import (
    BARE,
    PLAIN,
    PLAIN_2004,
    Allow,
    Client,
    ConfigError,
    Endpoint,
    KeyPair,
    Packet,
    Peer,
    Profile,
    Provider,
    SecurityPolicy,
)
from wsf.client.calls import DEFAULT_TIMEOUT
from wsf.message.channel import is_https
from wsf.message.mechanism import find_mechanism
from wsf.message.token_sources import TokenSource
from wsf.message.tokens import Token
from wsf_bindings.soap_client import modes, needs
from wsf_bindings.soap_client.credentials import Credentials
from wsf_bindings.soap_client.options import Mode
from wsf_bindings.wsdl import TypedClient, Wsdl, WsdlError, WsdlUnavailable
from wsf_bindings.wsdl.calling import own_address
from wsf_bindings.wsdl.ports import Port
from wsf_bindings.wsdl.sources import is_same_origin, is_url
from wsf_bindings.wsdl.wspolicy.addressing import LIBERTY_PROFILES
from wsf_bindings.wsdl.wspolicy.offers import PortOffers, offers_of

Contract: TypeAlias = str | PathLike[str] | Wsdl

_PROFILES: dict[object, Profile] = {True: PLAIN, False: BARE, "2004": PLAIN_2004}
_FOR_LOADING = ("catalog", "folder", "validate")
_NO_SECURITY = SecurityPolicy()
_MICROSOFT = "http://schemas.microsoft.com/ws/"


@dataclass(frozen=True, repr=False)
class Plan:
    """It holds no connection, so it serves any event loop and outlives a fork."""

    wsdl: Wsdl
    port: Port
    provider: Provider
    policy: SecurityPolicy | None
    """None follows the WSDL's."""
    fields: dict[str, Any]
    """Further arguments of the `TypedClient`."""
    guessed: Mode | None = None
    """The mode, if neither the WSDL nor the user named one."""

    def typed(self, client: Client) -> TypedClient:
        return TypedClient(client, self.wsdl, self.policy, port=self.port.name, **self.fields)

    @property
    def endpoints(self) -> dict[str, Endpoint]:
        """For each operation whose policy can be met. Raises if there is none."""
        typed, found = self.typed(Client(self.provider, _Unconnected())), {}
        for name in self.port.operations:
            with suppress(WsdlError):
                found[name] = typed[name].endpoint
        return found


class _Unconnected:
    async def send(self, address: str, packet: Packet, peer: Peer) -> Packet:
        raise AssertionError("planning makes no call")


async def make_plan(
    contract: Contract, given: Credentials, token: Token | TokenSource | None
) -> Plan:
    if isinstance(contract, Wsdl):
        for name in filter(given.has, _FOR_LOADING):
            raise ConfigError(f"this WSDL is loaded already, so it has no use for `{name}`")
    wsdl = contract if isinstance(contract, Wsdl) else await load_wsdl(fspath(contract), given)
    return await to_thread.run_sync(_plan, wsdl, given, token)


async def load_wsdl(location: str, given: Credentials) -> Wsdl:
    """A server may want a client certificate even for its WSDL, but is not offered `key` first."""
    loading: dict[str, Any] = {x: given.options.get(x) for x in _FOR_LOADING if given.has(x)}
    if not is_url(location):
        return await Wsdl.load(location, given.provider(), **loading)
    timeout = given.options.get("timeout") or DEFAULT_TIMEOUT

    async def fetch(tls_key: KeyPair | None) -> Wsdl:
        if is_same_origin(location, given.options.get("address") or location):
            connection = given.connection_to(location, tls_key=None)
        else:
            connection = given.connection_to_a_stranger(location)
        provider = given.provider(connection, tls_key=tls_key)
        return await Wsdl.load(location, provider, timeout=timeout, **loading)

    _refuse_credentials_in(location)
    try:
        return await fetch(given.tls_key)
    except WsdlUnavailable as first:
        if given.tls_key is None and given.key is not None and is_https(location):
            with suppress(ConfigError):
                return await fetch(given.key)
        raise first


def _plan(wsdl: Wsdl, given: Credentials, token: Token | TokenSource | None) -> Plan:
    port = wsdl._port(given.options.get("port"))
    try:
        return _plan_for(port, wsdl, given, token)
    except ConfigError as error:
        suited = [] if given.has("port") else _suited_ports(wsdl, given, token)
        if suited and port.name not in suited:
            error.args = (
                f"{error}; or use another port, since {port.name} is only the WSDL's first and "
                f"what you gave suits {' or '.join(suited)}: pass that as `port`",
            )
        raise


def _suited_ports(wsdl: Wsdl, given: Credentials, token: Token | TokenSource | None) -> list[str]:
    """A port with no policy suits almost any credentials, so it counts only if no other does."""
    # Only the credentials are on trial: the copy needs no allowance, and warns of nothing.
    trial, plans = copy(wsdl), []
    trial.is_fetched = False
    for port in trial._ports:
        with suppress(ConfigError):
            offers_of(trial, port).warned.update(Allow)
            plans.append(_plan_for(port, trial, given, token))
    stated = [each.port.name for each in plans if not each.guessed]
    # With a key that signs nothing, it is likelier that `service_cert` was forgotten.
    is_key_idle = given.has("key") and not given.has("service_cert")
    return stated or [each.port.name for each in plans if not is_key_idle]


def _plan_for(
    port: Port, wsdl: Wsdl, given: Credentials, token: Token | TokenSource | None
) -> Plan:
    address, offers = given.options.get("address") or own_address(wsdl, port), offers_of(wsdl, port)
    if not is_url(address):
        raise ConfigError(f"{address!r} is not an http or https URL; pass the right `address`")
    _refuse_credentials_in(address)
    _refuse_liberty(offers)
    subject, policy, guessed = _policy(wsdl, offers, given, address)
    is_basic = given.options.get("policy") == "http-basic"
    if is_basic and not given.has("password"):
        raise ConfigError(f"{subject} cannot be met: pass `username` and `password`")
    if policy is not None:
        needs.check_none_is_missing(subject, policy, given, address)

    fields: dict[str, Any] = {"address": address, "provider_id": given.partner.id, "token": token}
    fields |= {"username": None if is_basic else given.username, **_addressing(given)}
    fields["streaming"] = bool(given.options.get("streaming"))
    offered = [policy] if policy else [x.policy for each in offers.distinct for x in each.terms]
    may_ask = any(map(needs.asks_for_a_tls_key, offered))
    if_asked = (given.tls_key or given.key) if may_ask else None
    draft = Plan(wsdl, port, given.provider(tls_key=if_asked), policy, fields)
    chosen = {find_mechanism(each.mechanism).policy for each in draft.endpoints.values()}
    for each in chosen:
        needs.check_none_is_missing(subject, each, given, address)

    used = {name for each in chosen for name in needs.used_by(each)}
    used |= {"username", "password"} if is_basic else set()
    used |= {"key", "service_cert"} if given.partner.send.always_sign else set()
    # A policy seldom mentions the client certificate that its server wants.
    always_shown = given.tls_key or (None if "key" in used else given.key)
    if is_https(address):
        used |= {"tls_key", "tls_ca", *["key"] * (always_shown is given.key)}
    elif is_https(wsdl.location):
        used |= {"tls_key", "tls_ca"}
    needs.check_all_are_used(subject, used, given)

    wsdl._values  # noqa: B018 - a broken schema shows now, and no fork can come upon its lock
    connection = given.connection_to(address, tls_key=always_shown if is_https(address) else None)
    return Plan(wsdl, port, given.provider(connection, tls_key=if_asked), policy, fields, guessed)


def _policy(
    wsdl: Wsdl, offers: PortOffers, given: Credentials, address: str
) -> tuple[str, SecurityPolicy | None, Mode | None]:
    """What errors call it, the policy unless it is the WSDL's, and the mode if it is a guess."""
    named = given.options.get("policy")
    if isinstance(named, SecurityPolicy) or (named is None and states_a_policy(offers)):
        subject = "`policy`" if named else offers.place
        for name in filter(given.has, modes.MODE_OPTIONS):
            raise ConfigError(f"{subject} settles `{name}`; drop it, or set `policy` to a mode")
        return subject, named, None
    mode = named or modes.usual_mode(given, has_tls=is_https(address))
    is_wcf = any(
        uri.startswith(_MICROSOFT) for each in wsdl._definitions for uri in each.nsmap.values()
    )
    policy = modes.policy_of(mode, given, has_tls=is_https(address), is_wcf=is_wcf)
    if named:
        return f'the mode "{mode}"', policy, None
    return f'{wsdl.location} has no security policy, and the mode "{mode}"', policy, mode


def states_a_policy(offers: PortOffers) -> bool:
    return any(
        each.refusals or any(terms.policy != _NO_SECURITY for terms in each.terms)
        for each in offers.distinct
    )


def _addressing(given: Credentials) -> dict[str, Profile]:
    if (wanted := given.options.get("addressing")) is None:
        return {}
    if wanted not in _PROFILES:
        raise ConfigError(f'`addressing` is {wanted!r}; choose from True, False and "2004"')
    return {"profile": _PROFILES[wanted]}


def _refuse_credentials_in(url: str) -> None:
    if "@" in url.split("/")[2]:  # so the URL is not repeated here
        raise ConfigError(
            "the URL holds credentials; pass them as `username` and `password`, and set `policy` "
            'to "http-basic"'
        )


def _refuse_liberty(offers: PortOffers) -> None:
    if any(x.profile.name in LIBERTY_PROFILES for each in offers.distinct for x in each.terms):
        raise WsdlError(
            f"{offers.place} asks for Liberty ID-WSF, in which each end has a registered ID; "
            "call it with a TypedClient"
        )
