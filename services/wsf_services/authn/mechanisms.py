"""The server's half of PLAIN (RFC 4616), CRAM-MD5 (2195), SCRAM-SHA-256 (7677) and EXTERNAL."""

import hmac
import re
import secrets
from types import SimpleNamespace
from urllib.parse import urlsplit

from scramp import ScramException, ScramMechanism

from wsf import Request
from wsf_services.authn.clients import cram_digest
from wsf_services.authn.contexts import TLS_CLIENT
from wsf_services.authn.sasl import Attempt, Challenge, SaslMechanism, Success

_Step = Challenge | Success | None
# Where the client speaks first but sent no initial response, an empty challenge asks for it.
_ASK = Challenge(b"")
_SCRAM_FIRST = re.compile(r"(?P<header>[ny],(?:a=(?P<authz>[^,]+))?,)n=(?P<name>[^,]+),")


def new_nonce() -> str:
    return secrets.token_hex(16)


class Plain(SaslMechanism):
    name = "PLAIN"

    def __init__(self, *, without_tls: bool = False) -> None:
        self._without_tls = without_tls

    def is_available(self, request: Request) -> bool:
        return request.channel.tls or self._without_tls

    async def step(self, attempt: Attempt, state: bytes | None, data: bytes | None) -> _Step:
        if state is None and data is None:
            return _ASK
        fields = _text(data).split("\0")
        if fields[3:] not in ([], [""]) or len(fields) < 3:  # some peers end with a NUL
            return None
        authz_id, name, password = fields[:3]
        async with attempt.passwords.turn_of(attempt.throttle.address):
            credentials = await attempt.credentials(name)
            is_right = not attempt.throttle.has_blocked and await attempt.passwords.verify(
                credentials, password, is_transformed=attempt.is_transformed
            )
        return Success(name, authz_id or None) if is_right else None


class CramMd5(SaslMechanism):
    name = "CRAM-MD5"

    async def step(self, attempt: Attempt, state: bytes | None, data: bytes | None) -> _Step:
        if state is None:
            challenge = self.challenge(attempt.request)
            return None if data else Challenge(challenge, challenge)
        name, _, digest = _text(data).rpartition(" ")
        password = attempt.passwords.recover(await attempt.credentials(name))
        expected = cram_digest(password or new_nonce(), state)
        return Success(name) if hmac.compare_digest(digest.encode(), expected.encode()) else None

    def challenge(self, request: Request) -> bytes:
        host = urlsplit(request.provider.id).hostname or "idwsf"
        return (
            f"<{int(new_nonce(), 16)}.{request.provider.clock().timestamp():.0f}@{host}>".encode()
        )


class ScramSha256(SaslMechanism):
    """The state is our nonce and the client's first message, from which any worker can go on."""

    name = "SCRAM-SHA-256"

    async def step(self, attempt: Attempt, state: bytes | None, data: bytes | None) -> _Step:
        if state is None and data is None:
            return _ASK
        nonce, _, first = (_text(state) or f"{self.nonce()},{_text(data)}").partition(",")
        match = _SCRAM_FIRST.match(first)
        if match is None:
            return None
        name = _unescaped(match["name"])
        # The salt is public, and must not change when a user is throttled.
        found = await (attempt.credentials(name) if state else attempt.directory.credentials(name))
        keys = (found and found.scram) or attempt.passwords.decoy_scram_keys(name)
        stored = keys.salt, keys.stored_key, keys.server_key, keys.iterations
        try:
            server = ScramMechanism(self.name).make_server(lambda _: stored, s_nonce=nonce)
            # scramp refuses an authorization ID, so it is told of the real header afterwards.
            server.set_client_first("n,," + first.removeprefix(match["header"]))
            server.gs2_header = SimpleNamespace(make_cbind_input=lambda _: match["header"].encode())
            challenge = server.get_server_first().encode()
            if not state:
                return Challenge(challenge, f"{nonce},{first}".encode())
            server.set_client_final(_text(data))
        except (ScramException, ValueError):
            return None
        return Success(
            name, _unescaped(match["authz"] or "") or None, server.get_server_final().encode()
        )

    def nonce(self) -> str:
        return new_nonce()


class External(SaslMechanism):
    """The TLS client certificate, if the directory binds its key to a principal."""

    name = "EXTERNAL"
    uses_password = False

    def is_available(self, request: Request) -> bool:
        return request.channel.client_certificate is not None

    def authn_class(self, request: Request) -> str:
        return TLS_CLIENT

    async def step(self, attempt: Attempt, state: bytes | None, data: bytes | None) -> _Step:
        if state is None and data is None:
            return _ASK
        certificate = attempt.request.channel.client_certificate
        if certificate is None or not certificate.is_valid_at(attempt.request.provider.clock()):
            return None
        principal = await attempt.directory.principal_with_key(certificate.key_id)
        return Success(principal.name, _text(data) or None) if principal else None


def _text(data: bytes | None) -> str:
    """What is not UTF-8 becomes a character that no name or password has."""
    try:
        return (data or b"").decode()
    except UnicodeDecodeError:
        return "\x01"


def _unescaped(name: str) -> str:
    return name.replace("=2C", ",").replace("=3D", "=")
