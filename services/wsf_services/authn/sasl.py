"""The contracts for a SASL mechanism's two halves."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from wsf_services.authn.contexts import PASSWORD, PASSWORD_OVER_TLS

if TYPE_CHECKING:
    from wsf import Request
    from wsf_services.authn.passwords import Passwords
    from wsf_services.authn.throttle import Throttle
    from wsf_services.directory import Credentials, Directory


@dataclass(frozen=True)
class Challenge:
    data: bytes
    state: bytes = b""
    """Comes back with the client's answer, on any worker. It is stored, so keep secrets out."""


@dataclass(frozen=True)
class Success:
    name: str
    authz_id: str | None = None
    data: bytes | None = None


@dataclass
class Attempt:
    """What a mechanism works with during one step."""

    request: Request
    directory: Directory
    passwords: Passwords
    throttle: Throttle = field(repr=False)
    is_transformed: bool
    """Whether the client was told the password transforms."""
    name: str | None = None
    """Whose credentials were asked for."""

    async def credentials(self, name: str) -> Credentials | None:
        """None for an unknown user, or one with no guesses left. Take as long as for any other."""
        self.name = name
        found = await self.directory.credentials(name)
        return None if await self.throttle.is_blocked(name) else found


class SaslMechanism:
    """The server's half. One instance serves every exchange."""

    name: str
    uses_password = True

    def is_available(self, request: Request) -> bool:
        return True

    def authn_class(self, request: Request) -> str:
        return PASSWORD_OVER_TLS if request.channel.tls else PASSWORD

    async def step(
        self, attempt: Attempt, state: bytes | None, data: bytes | None
    ) -> Challenge | Success | None:
        """`state` is None at first, when `data` is the initial response. Return None to refuse."""
        raise NotImplementedError


class SaslClient:
    """The client's half. One instance serves one exchange; its methods run on a worker thread."""

    name: str

    def respond(self, challenge: bytes | None, password: str) -> bytes | None:
        """Given None, return the initial response if there is one. Raise ValueError to abort."""
        raise NotImplementedError

    def finish(self, data: bytes | None) -> None:
        """The server said OK. Raise ValueError if it has not proved what it should."""
