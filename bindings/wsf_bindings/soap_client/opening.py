"""What the synchronous and the asynchronous client share: a plan, and connections that run it."""

from collections.abc import Iterator
from contextlib import AsyncExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from wsf import Client, ConfigError, Endpoint, Fault, Provider, Reply, ReplyRefused
from wsf.message.token_sources import Caller, Lease, TokenSource
from wsf.message.views import Content
from wsf.wstrust import TokenService
from wsf.wstrust.versions import TRUST_VERSIONS
from wsf_bindings.http.client import connect
from wsf_bindings.soap_client.advice import in_the_users_words
from wsf_bindings.soap_client.credentials import Credentials
from wsf_bindings.soap_client.notes import notes_on
from wsf_bindings.soap_client.options import ClientOptions
from wsf_bindings.soap_client.plans import Contract, Plan, make_plan
from wsf_bindings.soap_client.sessions import Sessions
from wsf_bindings.wsdl import TypedClient, TypedReply

_FOR_CONNECT = ("timeout", "retries", "processors", "wire")


class _Open(NamedTuple):
    plan: Plan
    client: Client
    typed: TypedClient


class Opener:
    def __init__(self, contract: Contract, options: ClientOptions, issuer: "Opener | None") -> None:
        with in_the_users_words():
            self._given = Credentials(options)
        self._contract = contract
        self._token = _IssuedBy(issuer) if issuer else options.get("token")
        self._settings: dict[str, Any] = {
            name: options.get(name) for name in _FOR_CONNECT if self._given.has(name)
        }
        self._settings["processors"] = tuple(options.get("processors") or ())
        self._sessions = Sessions[_Open]()
        self.plan: Plan | None = None

    async def open(self) -> _Open:
        return await self._sessions.current(self._open)

    async def close(self) -> None:
        await self._sessions.close_current()

    async def value(self, name: str, value: tuple[Any, ...], fields: dict[str, Any]) -> Any:
        with self.advising(name):
            return await (await self.open()).typed[name](*value, **fields)

    async def reply(self, name: str, value: tuple[Any, ...], fields: dict[str, Any]) -> TypedReply:
        with self.advising(name):
            return await (await self.open()).typed[name].call(*value, **fields)

    async def _open(self, stack: AsyncExitStack) -> _Open:
        if self.plan is None:
            with in_the_users_words():
                self.plan = await make_plan(self._contract, self._given, self._token)
        client = await stack.enter_async_context(connect(self.plan.provider, **self._settings))
        return _Open(self.plan, client, self.plan.typed(client))

    @contextmanager
    def advising(self, operation: str) -> Iterator[None]:
        try:
            with in_the_users_words():
                yield
        except (Fault, ReplyRefused) as error:
            if self.plan:
                for note in notes_on(error, self.plan, operation):
                    error.add_note(note)
            raise


@dataclass(frozen=True)
class _IssuedBy(TokenSource):
    """Asks a token service through a client of its own, which has the credentials for it."""

    issuer: Opener

    async def obtain(self, client: Caller, endpoint: Endpoint, old: Lease | None) -> Lease:
        plan, own, _ = await self.issuer.open()
        caller = _Presenter(client.provider if client.provider.key else own.provider, own)
        operation, service = _token_service(plan)
        with self.issuer.advising(operation):
            return await service.obtain(caller, endpoint, old)


@dataclass
class _Presenter:
    """A token must name the key of the provider that will present it."""

    provider: Provider
    client: Client

    async def call(self, endpoint: Endpoint, action: str, body: Content = None) -> Reply:
        return await self.client.call(endpoint, action, body)


def _token_service(plan: Plan) -> tuple[str, TokenService]:
    """With the name of its Issue operation."""
    for name, endpoint in plan.endpoints.items():
        operation = plan.port.operations[name]
        for version_name, version in TRUST_VERSIONS.items():
            if version.action("Issue") in (operation.input.action, operation.soap_action):
                return name, TokenService(endpoint, version=version_name)
    raise ConfigError(
        f"`token_service`: the port {plan.port.name} of {plan.wsdl.location} has no WS-Trust Issue "
        "operation that can be called; give that client another `port`"
    )
