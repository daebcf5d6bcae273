"""The client's half of the built-in SASL mechanisms."""

import hmac
import re

from scramp import ScramClient, ScramException

from wsf_services.authn.sasl import SaslClient

# Below this a false server could cheaply guess the password; above, it could keep us busy.
_SCRAM_ITERATIONS = range(4096, 10_000_001)


def cram_digest(password: str, challenge: bytes) -> str:
    return hmac.new(password.encode(), challenge, "md5").hexdigest()


class _Named(SaslClient):
    def __init__(self, user: str) -> None:
        self._user = user


class PlainClient(_Named):
    name = "PLAIN"

    def respond(self, challenge: bytes | None, password: str) -> bytes | None:
        return f"\0{self._user}\0{password}".encode()


class CramMd5Client(_Named):
    name = "CRAM-MD5"

    def respond(self, challenge: bytes | None, password: str) -> bytes | None:
        return f"{self._user} {cram_digest(password, challenge)}".encode() if challenge else None


class ExternalClient(_Named):
    name = "EXTERNAL"

    def respond(self, challenge: bytes | None, password: str) -> bytes | None:
        return self._user.encode()


class ScramSha256Client(_Named):
    name = "SCRAM-SHA-256"

    def __init__(self, user: str, nonce: str | None = None) -> None:
        super().__init__(user)
        self._nonce = nonce
        self._client: ScramClient | None = None
        self._has_answered = False
        self._server_is_proved = False

    def respond(self, challenge: bytes | None, password: str) -> bytes | None:
        if self._has_answered:  # some servers send their proof as one more challenge
            self.finish(challenge)
            return b""
        try:
            # Made anew for the second step: the transforms may have come since the first.
            client = self._client = ScramClient(
                [self.name], self._user, password, c_nonce=self._nonce
            )
            self._nonce, first = str(client.c_nonce), client.get_client_first()
            if not challenge:
                return str(first).encode()
            count = re.search(rb",i=(\d{1,9})(,|\Z)", challenge)
            if count is None or int(count[1]) not in _SCRAM_ITERATIONS:
                raise ValueError("the server's SCRAM iteration count is out of range")
            client.set_server_first(challenge.decode())
            self._has_answered = True
            return str(client.get_client_final()).encode()
        except ScramException as error:
            raise ValueError(f"SCRAM failed: {error}") from None

    def finish(self, data: bytes | None) -> None:
        if self._server_is_proved:
            return
        try:
            if self._client is None or not self._has_answered or not data:
                raise ScramException("it sent no proof")
            self._client.set_server_final(data.decode())
        except ScramException as error:
            raise ValueError(f"the server does not know the password: {error}") from None
        self._server_is_proved = True


BUILT_IN = {
    each.name: each for each in (ScramSha256Client, PlainClient, CramMd5Client, ExternalClient)
}
