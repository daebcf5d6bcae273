"""One side of the agreements: the checks that every message passes, request or response."""

import secrets
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, TypeAlias

from anyio.lowlevel import checkpoint

from wsf import Certificate, ConfigError, Partner, Provider, XmlError
from wsf.offload import offload_if_large
from wsf.security import faults
from wsf.toolkit import KeyUse, UntrustedKey, current_partner, format_time, quoted, store_key
from wsf.xml.algorithms import UnsupportedAlgorithm
from wsf_services.authxml.agreement import Agreement
from wsf_services.authxml.entities import Extension, Importance
from wsf_services.authxml.framing import Framed
from wsf_services.authxml.messages import Heading, Message, Response, Unacceptable
from wsf_services.authxml.reading import read_message
from wsf_services.authxml.signatures import sign_enveloping, verify_enveloping
from wsf_services.authxml.writing import write_message

ExtensionHandlers: TypeAlias = Mapping[str, Callable[[Extension, Message], Awaitable[None]]]
# Covers the time between a duplicate's freshness check and its turn at the store.
_REPLAY_MARGIN = timedelta(minutes=1)


def space_of(shared: str, peer: str) -> str:
    """One that fills its space stops no other. Earlier releases wrote to `shared`: read it too."""
    return f"{shared}-{store_key(peer)[:16]}"


@dataclass(frozen=True, slots=True)
class Party:
    provider: Provider
    name: str
    agreements: Mapping[str, Agreement]
    extensions: ExtensionHandlers
    is_realm: bool

    def __post_init__(self) -> None:
        for name, agreement in self.agreements.items():
            if problem := self._misconfiguration(name):
                raise ConfigError(problem)
            needed = "tls_key" if agreement.client_tls else "key"
            if getattr(self.provider, needed) is None:
                raise ConfigError(f"the agreement with {name} needs the provider's `{needed}`")

    def trusts(self, name: str) -> bool:
        return self._distrust(name) is None

    def agreement(self, name: str) -> Agreement:
        if problem := self._distrust(name):
            raise ConfigError(problem)
        return self.agreements[name]

    def key(self, *parts: str) -> str:
        """For the store, which other authorities may share."""
        return store_key(self.provider.id, str(self.is_realm), self.name, *parts)

    def heading_to(self, destination: str) -> Heading:
        now = self.provider.clock()
        return Heading(
            id=secrets.token_hex(20), time=now, origin=self.name, destination=destination
        )

    def answer(
        self, asked: Heading, kind: type[Response], success: bool | None, **parts: Any
    ) -> Response:
        heading = self.heading_to(asked.origin)
        return kind(heading=heading, request_id=asked.id, success=success, **parts)

    async def write(self, message: Message, *, signed: bool) -> bytes:
        data, key = write_message(message), self.provider.key
        if not signed or key is None:
            return data
        digest = self.partner(message.heading.destination).send.digest
        return await sign_enveloping(data, key, digest)

    def partner(self, name: str) -> Partner:
        """Looked up each time, since the provider may have been reloaded."""
        problem = self._distrust(name)
        partner = None if problem else self.provider.trust.get(self.agreements[name].provider_id)
        if partner is None:
            raise faults.failed_authentication(problem or "")
        return partner

    async def authenticate(
        self, framed: Framed, partner: Partner, tls_certificate: Certificate | None = None
    ) -> None:
        """Every key on show must be the partner's. The caller says how many there must be."""
        now, limits = self.provider.clock(), self.provider.limits
        try:
            if tls_certificate is not None:
                partner.check_key(tls_certificate, KeyUse.TLS, now)
            if framed.signature is not None:
                await offload_if_large(
                    framed.size, verify_enveloping, framed.signature, partner, now, limits
                )
        except UntrustedKey as error:
            raise faults.failed_authentication(str(error)) from error
        except UnsupportedAlgorithm as error:
            raise faults.unsupported_algorithm(str(error)) from error
        except XmlError as error:
            raise faults.failed_check(str(error)) from error

    def check_heading(self, heading: Heading) -> None:
        if heading.destination != self.name:
            raise faults.failed_authentication(
                f"the destination is {quoted(heading.destination)}, not {quoted(self.name)}"
            )
        now = self.provider.clock()
        if not -self.provider.clock_skew <= now - heading.time <= self.provider.max_age:
            raise faults.message_expired(
                f"the message's time is {format_time(heading.time)} and it is now "
                f"{format_time(now)}, so check both clocks"
            )

    async def check_first_sight(self, heading: Heading) -> None:
        provider = self.provider
        lifetime = provider.max_age + provider.clock_skew + _REPLAY_MARGIN
        key = self.key("AuthXML", heading.origin, heading.id)
        is_known = await provider.store.get("replay", key) is not None
        if is_known or not await provider.store.add(
            space_of("replay", heading.origin), key, b"", lifetime
        ):
            raise faults.failed_authentication(
                f"the message {quoted(heading.id)} from {heading.origin} was received before"
            )

    async def read(self, framed: Framed) -> Message:
        """Raises `XmlError`, or `Unacceptable` for a required extension that has no handler."""
        message = await offload_if_large(framed.size, read_message, framed.message)
        for each in message.all_extensions():
            if each.importance is Importance.REQUIRED and each.type not in self.extensions:
                raise Unacceptable(f"the required extension {quoted(each.type)} is not understood")
        return message

    async def handle_extensions(self, message: Message) -> None:
        """Only after every check of what the message claims, since a handler will believe it."""
        for each in dict.fromkeys(message.all_extensions()):
            if handler := self.extensions.get(each.type):
                await checkpoint()
                await handler(each, message)

    def _distrust(self, name: str) -> str | None:
        if problem := self._misconfiguration(name):
            return problem
        provider_id = self.agreements[name].provider_id
        if current_partner(self.provider, provider_id) is None:
            return f"the metadata of {provider_id} ran out; replace it with a current copy"
        return None

    def _misconfiguration(self, name: str) -> str | None:
        if name not in self.agreements:
            return f"there is no agreement with {quoted(name)}"
        provider_id = self.agreements[name].provider_id
        partner = self.provider.trust.get(provider_id)
        if partner is None:
            return f"{provider_id}, which speaks for {name}, is not a partner"
        if self.is_realm and not partner.may_issue:
            return f"{provider_id} vouches for the principals of {name}, so it needs `may_issue`"
        return None
