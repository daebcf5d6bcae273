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
    """What a `SaslMechanism` returns when it needs another message from the client."""

    data: bytes
    """The challenge to send."""
    state: bytes = b""
    """What `step` gets back with the answer, on any worker. It is stored, so keep secrets out."""


@dataclass(frozen=True)
class Success:
    """What a `SaslMechanism` returns when the user has proved who she is."""

    name: str
    """The user's name in the directory."""
    authz_id: str | None = None
    """Another user whom she asks to act as."""
    data: bytes | None = None
    """A last message for the client, such as the server's own proof."""


@dataclass
class Attempt:
    """What a `SaslMechanism` works with during one step of a login."""

    request: Request
    """The request that carries this step."""
    directory: Directory
    """Where the users are kept."""
    passwords: Passwords
    """The object that checks passwords."""
    throttle: Throttle = field(repr=False)
    """The count of failed logins, which `credentials` consults."""
    is_transformed: bool
    """Whether the client was told the password transforms."""
    name: str | None = None
    """Whose credentials were asked for."""

    async def credentials(self, name: str) -> Credentials | None:
        """Return a user's credentials, or None if she is unknown or has no guesses left.

        Take as long to refuse then as you would for a wrong password.
        """
        self.name = name
        found = await self.directory.credentials(name)
        return None if await self.throttle.is_blocked(name) else found


class SaslMechanism:
    """The server's half of a SASL mechanism. Subclass it, and list an instance in a `LoginPolicy`.

    One instance serves every login.
    """

    name: str
    """The mechanism's SASL name."""
    uses_password = True
    """Whether the mechanism uses a password, to which any transforms then apply."""

    def is_available(self, request: Request) -> bool:
        """Return whether the mechanism can be offered for this request."""
        return True

    def authn_class(self, request: Request) -> str:
        """Return the authentication context class of a login by this mechanism."""
        return PASSWORD_OVER_TLS if request.channel.tls else PASSWORD

    async def step(
        self, attempt: Attempt, state: bytes | None, data: bytes | None
    ) -> Challenge | Success | None:
        """Take one message from the client. Return a `Challenge`, a `Success`, or None to refuse.

        `state` is None at first, when `data` is the initial response.
        """
        raise NotImplementedError


class SaslClient:
    """The client's half of a SASL mechanism. Subclass it, and pass an instance to `login`.

    One instance serves one login, and its methods run on a worker thread.
    """

    name: str
    """The mechanism's SASL name."""

    def respond(self, challenge: bytes | None, password: str) -> bytes | None:
        """Answer a challenge or, given None, return any initial response.

        Raise ValueError to abort.
        """
        raise NotImplementedError

    def finish(self, data: bytes | None) -> None:
        """Check the server's last message. Raise ValueError if it has not proved what it should."""
