"""A provider that we deal with: its keys, its rights and its habits."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from datetime import datetime
from enum import Enum
from os import PathLike
from typing import Literal, NamedTuple, get_args, get_origin

from cryptography.hazmat.primitives.asymmetric.rsa import RSAPublicKey

from wsf.errors import ConfigError, quoted
from wsf.keys.certificates import (
    LEAST_RSA_BITS,
    MALFORMED,
    Certificate,
    UntrustedKey,
    leaves,
    strong_key,
)
from wsf.keys.distinguished_names import is_same_name, parse_name
from wsf.keys.key_files import Certificates, Source, load_certificates, load_crls
from wsf.keys.pki.authorities import Authorities
from wsf.keys.token_references import KeyReferenceStyle
from wsf.settings import require, require_each, require_flags
from wsf.trust.allowances import Allow, read_allowances
from wsf.xml.algorithms import DigestName
from wsf.xml.encryption_algorithms import CipherName, KeyTransportName
from wsf.xml.times import format_time

_log = logging.getLogger("wsf")
_LEAST_ALLOWED_RSA_BITS = 1024


class KeyUse(Enum):
    """What a partner's key is trusted for."""

    SIGNING = "signing"
    """The key signs messages and assertions."""
    TLS = "TLS"
    """The key authenticates a TLS client."""


@dataclass(frozen=True, slots=True, kw_only=True)
class SendOptions:
    """Settings for how messages are written for one partner, such as its digest and cipher."""

    always_sign: bool = False
    """Sign every request, even under a mechanism that does not ask for it."""
    digest: DigestName = "sha256"
    """The hash for digests and, unless there is a `signature_digest`, for the signature."""
    key_reference: KeyReferenceStyle = "token"
    """How a signature names our key. With "none", the partner finds it by Sender."""
    str_transform: bool = False
    """Sign the token by way of its reference instead of by its ID."""
    body_id: Literal["wsu:Id", "id"] = "wsu:Id"
    """The attribute that carries the ID of the signed Body."""
    cipher: CipherName = "aes256-gcm"
    """The algorithm that encrypts content."""
    key_transport: KeyTransportName = "rsa-oaep"
    """The algorithm that encrypts the content's key for the partner."""
    encrypt_before_signing: bool = False
    """Encrypt first, so that the signature covers the ciphertext."""
    signature_digest: Literal[None, "sha1", "sha256", "sha384", "sha512"] = None
    """The hash in the signature method, where it is not the one in `digest` or in the policy."""
    pss: bool = False
    """Sign with RSA-PSS."""
    timestamp: bool = False
    """Add a Timestamp even to an unsigned message."""
    encrypt_tokens: bool = False
    """Encrypt the whole of each token that a login or discovery gives it to carry."""

    def __post_init__(self) -> None:
        for option in fields(self):
            is_literal = get_origin(option.type) is Literal
            choices = get_args(option.type) if is_literal else (False, True)
            if getattr(self, option.name) not in choices:
                listed = ", ".join(str(choice) for choice in choices)
                raise ConfigError(f"{option.name}: choose from {listed}")


DEFAULT_SEND_OPTIONS = SendOptions()


class Consumer(NamedTuple):
    """An AssertionConsumerService in a partner's metadata."""

    location: str
    binding: str
    position: str | None


class Partner:
    """Another party that we trust: its provider ID, its keys, and what it may do.

    Binds keys to a provider ID.

    A key is the partner's if it is pinned in `certs`, or if its certificate has one of the names in
    `subject` and a path to `ca`. List several to roll a key over. The same keys count as TLS client
    keys unless `tls_certs` or `tls_subject` names others.

    `may_send` lets the partner call our services; `may_issue` lets it vouch for others in
    assertions. `addresses` are the only places, beyond configured and discovered endpoints, that a
    message from it may point us to. Its keys are refused after `valid_until`. With
    `signs_authn_requests`, a sign-on request in its name counts only if it has signed it.
    """

    def __init__(
        self,
        provider_id: str,
        *,
        certs: Certificates = (),
        ca: Certificates = (),
        subject: str | Iterable[str] = (),
        crls: Source | Iterable[Source] = (),
        tls_certs: Certificates = (),
        tls_subject: str | Iterable[str] = (),
        encryption_certs: Certificates = (),
        may_send: bool = True,
        may_issue: bool = False,
        addresses: str | Iterable[str] = (),
        allow: str | Iterable[str] = (),
        send: SendOptions = DEFAULT_SEND_OPTIONS,
        valid_until: datetime | None = None,
        consumers: Iterable[Consumer] = (),
        signs_authn_requests: bool = False,
    ) -> None:
        require("id", provider_id, str, "the URI by which the partner is known")
        require("send", send, SendOptions, "`SendOptions(...)`")
        require("valid_until", valid_until, datetime | None, "a datetime")
        require_flags(
            may_send=may_send, may_issue=may_issue, signs_authn_requests=signs_authn_requests
        )
        if not provider_id.strip():
            raise ConfigError("id: the partner's ID is empty; give the URI by which it is known")
        if valid_until is not None and valid_until.utcoffset() is None:
            raise ConfigError("valid_until: it has no time zone; give it one, such as UTC")
        self.id = provider_id
        """The partner's provider ID."""
        self.allow = read_allowances(allow)
        """The checks that are relaxed for this partner."""
        self.certs, signing_chains = self._pin("certs", certs)
        self.tls_certs, tls_chains = self._pin("tls_certs", tls_certs)
        self.encryption_certs, encryption_chains = self._pin("encryption_certs", encryption_certs)
        self.may_send = may_send
        """Whether it may call our services."""
        self.may_issue = may_issue
        """Whether it may vouch for others in assertions."""
        self.signs_authn_requests = signs_authn_requests
        """Whether a sign-on request in its name must be signed."""
        self.consumers = tuple(consumers)
        """The addresses at which it takes sign-on responses, from its metadata."""
        self.addresses = (
            *require_each("addresses", addresses, str, "URLs"),
            *(each.location for each in self.consumers),
        )
        """The URLs that its messages may point us or a browser to."""
        self.send = send
        """How we write messages for it."""
        self.valid_until = valid_until
        """When its keys stop being accepted, or None."""
        self.authorities = _authorities(ca, crls, signing_chains + tls_chains + encryption_chains)
        """The CAs and revocation lists against which its certificates are checked."""
        signing = self.certs, _subjects("subject", subject)
        tls = self.tls_certs, _subjects("tls_subject", tls_subject)
        self._keys = {KeyUse.SIGNING: signing, KeyUse.TLS: tls if any(tls) else signing}
        self._copies: dict[tuple[bytes, KeyUse], list[Certificate]] = {}
        for use in KeyUse:
            for each in self.pinned(use):
                self._copies.setdefault((each.key_id, use), []).append(each)
        self._check_keys_are_bound()
        self._warn_of_keys_beyond_the_crls()

    def pinned(self, use: KeyUse) -> tuple[Certificate, ...]:
        """Return the certificates that are configured for this use."""
        return self._keys[use][0]

    def subjects(self, use: KeyUse) -> tuple[str, ...]:
        """Return the subject names that a CA may certify for this use."""
        return self._keys[use][1]

    def claims(self, certificate: Certificate, use: KeyUse) -> bool:
        """Return whether the configuration names this key.

        Only `check_key` says that it is good.
        """
        return (certificate.key_id, use) in self._copies or any(
            is_same_name(subject, certificate.x509.subject) for subject in self.subjects(use)
        )

    def usable_copy(self, certificate: Certificate) -> Certificate:
        """Return a certificate from a message, with a short key made usable if that is allowed."""
        if Allow.RSA_1024 in self.allow and (certificate.key_id, KeyUse.SIGNING) in self._copies:
            return usable_under(self.allow, certificate)
        return certificate

    def check_key(self, certificate: Certificate, use: KeyUse, now: datetime) -> None:
        """Raise `UntrustedKey` unless this key is the partner's and is good at `now`."""
        if self.valid_until is not None and now > self.valid_until:
            raise UntrustedKey(
                f"the metadata of {quoted(self.id)} ran out at {format_time(self.valid_until)}; "
                "replace it with a current copy"
            )
        # The dates that count are those of our copy: anyone can put a key in a new certificate.
        if copies := self._copies.get((certificate.key_id, use)):
            current = max(copies, key=lambda each: (each.is_valid_at(now), each.not_after))
            current.check_validity(now)
            self.authorities.check_not_revoked(current, now)
        elif self.claims(certificate, use):
            # No allowance reaches what a CA issues.
            strong_key(certificate.x509.public_key(), holder=certificate)
            self.authorities.validate(certificate, now)
        else:
            raise UntrustedKey(
                f"the certificate {certificate} is not a {use.value} key of {quoted(self.id)}; "
                "if the partner has a new key, add its certificate"
            )

    def is_current(self, pinned: Certificate, now: datetime) -> bool:
        """Whether a certificate from the configuration is in date and not revoked."""
        try:
            self.authorities.check_not_revoked(pinned, now)
        except UntrustedKey:
            return False
        return pinned.is_valid_at(now) and now <= (self.valid_until or now)

    def _pin(
        self, name: str, sources: Certificates
    ) -> tuple[tuple[Certificate, ...], tuple[Certificate, ...]]:
        """The partner's own certificates, and the CAs that came with them."""
        with setting(name):
            certificates = load_certificates(sources)
            own = tuple(usable_under(self.allow, each) for each in leaves(certificates))
        return own, tuple(each for each in certificates if each not in own)

    def _warn_of_keys_beyond_the_crls(self) -> None:
        with setting("crls"):
            for each in dict.fromkeys((*self.certs, *self.tls_certs, *self.encryption_certs)):
                if self.authorities.is_beyond_the_lists(each):
                    _log.warning(
                        "the partner %s has `crls`, but none from %s, so we cannot tell if its "
                        "pinned certificate %s is revoked",
                        *(quoted(self.id), quoted(each.issuer), each),
                    )

    def _check_keys_are_bound(self) -> None:
        named = any(self.subjects(use) for use in KeyUse)
        if named and not self.authorities.certificates:
            raise ConfigError("subject: anyone can write a subject; add the `ca` that issues it")
        if self.authorities.certificates and not (named or self.certs or self.tls_certs):
            raise ConfigError("ca: a CA alone is not an identity; add the partner's `subject`")

    def __repr__(self) -> str:
        return f"<Partner {self.id}>"


def usable_under(allow: frozenset[Allow], certificate: Certificate) -> Certificate:
    """A copy whose `public_key` can be used. Raises `UntrustedKey` if it is too weak even so."""
    key = certificate.x509.public_key()
    if isinstance(key, RSAPublicKey) and _LEAST_ALLOWED_RSA_BITS <= key.key_size < LEAST_RSA_BITS:
        if Allow.RSA_1024 not in allow:
            raise UntrustedKey(
                f"the key is not RSA of {LEAST_RSA_BITS} bits or more, but of {key.key_size}, in "
                f"{certificate}; ask for a new one or, {Allow.RSA_1024.advice}"
            )
        return Certificate(certificate.x509, least_rsa_bits=_LEAST_ALLOWED_RSA_BITS)
    strong_key(key, holder=certificate)
    return certificate


def encryption_certificate(partner: Partner | None, now: datetime) -> Certificate | None:
    """The first that is good now. A partner that lists none decrypts with its signing key."""
    if partner is None:
        return None
    usable = (each for each in partner.encryption_certs or partner.certs if each.is_rsa)
    return next((each for each in usable if partner.is_current(each, now)), None)


@contextmanager
def setting(name: str) -> Iterator[None]:
    """Put the name of a setting in front of whatever is wrong with it."""
    try:
        yield
    except (ConfigError, UntrustedKey, *MALFORMED) as error:
        raise ConfigError(f"{name}: {error}") from error


def _subjects(name: str, value: str | Iterable[str]) -> tuple[str, ...]:
    subjects = require_each(name, value, str, "names such as CN=shop")
    with setting(name):
        for subject in subjects:
            parse_name(subject)
    return subjects


def _authorities(
    ca: Certificates, crls: Source | Iterable[Source], chains: Sequence[Certificate]
) -> Authorities:
    with setting("ca"):
        certificates = load_certificates(ca)
    with setting("crls"):
        sources = [crls] if isinstance(crls, str | bytes | PathLike) else crls
        lists = [crl for source in sources for crl in load_crls(source)]
        return Authorities(certificates, lists, chains)
