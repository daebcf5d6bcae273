"""The checks that can be relaxed, by name, for a partner that cannot pass them."""

from collections.abc import Iterable
from enum import StrEnum

from wsf.errors import ConfigError, quoted


class Allow(StrEnum):
    """An allowance: a check that you can relax for one partner or one service.

    Each of these weakens security, so none is on by default.
    """

    SHA1 = "sha1"
    """Signatures and digests made with SHA-1."""
    CBC = "cbc"
    """Content encrypted in CBC mode, which does not detect changes."""
    RSA_1_5 = "rsa-1.5"
    """Keys transported with RSA PKCS#1 v1.5."""
    RSA_1024 = "rsa-1024"
    """Pinned certificates with an RSA key of as few as 1024 bits."""
    UNSIGNED_HEADERS = "unsigned-headers"
    """A signature that covers the Body and Timestamp, but not the other headers."""
    UNSIGNED_BODY = "unsigned-body"
    """Inside TLS only: a signature that covers the Timestamp and any wsa:To, but nothing else."""
    UNSIGNED_TIMESTAMP = "unsigned-timestamp"
    """A signature that does not cover the Timestamp, which then says nothing of freshness."""
    UNSIGNED_TOKEN = "unsigned-token"
    """A signature that does not cover the token sent with it."""
    UNSIGNED_REPLIES = "unsigned-replies"
    """An unsigned reply to a signed request."""
    UNENCRYPTED_REPLIES = "unencrypted-replies"
    """A reply in the clear to an encrypted request."""
    UNENCRYPTED_NAMES = "unencrypted-names"
    """Discovered tokens for a partner with no RSA key, whose carrier can read what is in them."""
    UNPROTECTED_PASSWORD = "unprotected-password"
    """A fetched contract that asks for a password with neither TLS nor encryption."""
    NO_TIMESTAMP = "no-timestamp"
    """No Timestamp, so a message can be replayed once its record has expired."""
    NO_HEADERS = "no-headers"
    """An ID-WSF message without Framework, MessageID or Action."""
    NO_TLS = "no-tls"
    """An endpoint reference that names a TLS mechanism for an http address."""
    NO_RELATES_TO = "no-relates-to"
    """A reply that does not name the request it answers."""
    NO_SUBJECT_CONFIRMATION = "no-subject-confirmation"
    """From an issuer: an assertion with no SubjectConfirmation, taken as a bearer token. An
    identity token from wsf never is."""
    NO_AUDIENCE = "no-audience"
    """From an issuer: an assertion with no audience, which any of its recipients could reuse."""

    @property
    def advice(self) -> str:
        """The words with which an error message tells how to turn this allowance on."""
        return f'to accept that, add "{self}" to {_SENDERS_ALLOW}'

    def advice_for(self, partner_id: str) -> str:
        """Return that advice for the partner with this ID."""
        return with_whose(self.advice, partner_id)


def with_whose(cause: str, partner_id: str | None, otherwise: str = "") -> str:
    """Name the partner in any advice. With none known, no partner's `allow` was looked at."""
    whose = otherwise if partner_id is None else f"`allow` for the partner {quoted(partner_id)}"
    return cause.replace(_SENDERS_ALLOW, whose)


_SENDERS_ALLOW = "`allow` for this partner"

PRESETS = {
    "zeep": frozenset({Allow.UNSIGNED_HEADERS, Allow.NO_TIMESTAMP, Allow.SHA1}),
    "wss4j": frozenset({Allow.SHA1, Allow.CBC, Allow.UNSIGNED_TIMESTAMP}),
    "zxid": frozenset(
        {
            Allow.SHA1,
            Allow.CBC,
            Allow.RSA_1_5,
            Allow.UNSIGNED_TOKEN,
            Allow.NO_TLS,
            Allow.NO_RELATES_TO,
            Allow.NO_SUBJECT_CONFIRMATION,
        }
    ),
    # For the Authentication Service: a login comes unsigned, so from no partner.
    "zxid-login": frozenset({Allow.NO_HEADERS, Allow.NO_TIMESTAMP}),
}


def read_allowances(names: str | Iterable[str]) -> frozenset[Allow]:
    """Expand a list of allowances and presets."""
    allowed: set[Allow] = set()
    for name in [names] if isinstance(names, str) else names:
        try:
            allowed |= PRESETS.get(name) or {Allow(name)}
        except ValueError:
            choices = ", ".join([*Allow, *PRESETS])
            raise ConfigError(f"allow: {name!r} is unknown; choose from {choices}") from None
    return frozenset(allowed)
