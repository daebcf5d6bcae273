"""One CRL: whom it names, and for whom its silence counts (RFC 5280, sections 5 and 6.3.3)."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from cryptography import x509
from cryptography.x509 import ReasonFlags

from wsf.errors import ConfigError, quoted
from wsf.keys.certificates import MALFORMED, Certificate, check_ca_key, find_extension
from wsf.keys.distinguished_names import Name, comparable

Reasons = frozenset[ReasonFlags]
ALL_REASONS: Reasons = frozenset(ReasonFlags) - {
    ReasonFlags.unspecified,
    ReasonFlags.remove_from_crl,
}
_UNDERSTOOD = (
    x509.AuthorityKeyIdentifier,
    x509.CRLNumber,
    x509.DeltaCRLIndicator,
    x509.IssuerAlternativeName,
    x509.IssuingDistributionPoint,
)
_UNDERSTOOD_IN_ENTRIES = x509.CertificateIssuer, x509.CRLReason, x509.InvalidityDate
_PlaceName = Name | x509.GeneralName


class RevocationList:
    """Raises `ConfigError` unless one of `authorities` signed it and we understand all of it."""

    def __init__(
        self, crl: x509.CertificateRevocationList, authorities: Sequence[Certificate]
    ) -> None:
        self._label = quoted(crl.issuer.rfc4514_string())
        self.issuer_name = comparable(crl.issuer)
        self.this_update, self.next_update = crl.last_update_utc, crl.next_update_utc
        self.signer = self._find_signer(crl, authorities)
        self._check_understood(crl.extensions, _UNDERSTOOD)
        number = find_extension(crl.extensions, x509.CRLNumber)
        base = find_extension(crl.extensions, x509.DeltaCRLIndicator)
        self._number = number.crl_number if number else None
        self._base_number = base.crl_number if base else None
        self._scope = find_extension(crl.extensions, x509.IssuingDistributionPoint)
        self._is_indirect = self._scope is not None and self._scope.indirect_crl
        self._entries = self._read_entries(crl)

    @property
    def is_delta(self) -> bool:
        return self._base_number is not None

    def is_current(self, now: datetime) -> bool:
        return self.this_update <= now <= (self.next_update or now)

    def is_about(self, certificate: Certificate) -> bool:
        """Whether it is from the certificate's CA, or from one to which that CA leaves its CRLs."""
        return self.issuer_name == certificate.issuer_name or any(
            map(self._is_delegate, _distribution_points(certificate))
        )

    def entry_for(self, certificate: Certificate) -> ReasonFlags | None:
        return self._entries.get(certificate.issuer_name, {}).get(certificate.x509.serial_number)

    def reasons_covered(self, certificate: Certificate, issuer: Certificate | None) -> Reasons:
        """The reasons for which the certificate would be on this list, were it revoked for them."""
        if self.is_delta or not self._is_for_kind_of(certificate):
            return frozenset()
        # The key counts, not the name: a CA that has rolled its key over keeps a list for each.
        is_own = issuer is not None and issuer.key_id == self.signer.key_id
        is_own = is_own and self.issuer_name == certificate.issuer_name
        covered: Reasons = frozenset()
        for point in _distribution_points(certificate):
            is_from_us = self._is_delegate(point) if point.crl_issuer else is_own
            if is_from_us and self._is_published_at(point):
                covered |= point.reasons or ALL_REASONS
        return covered & ((self._scope and self._scope.only_some_reasons) or ALL_REASONS)

    def lifts_hold(self, earlier: "RevocationList", certificate: Certificate) -> bool:
        """A hold ends when a later complete list drops it, or a delta to its list removes it."""
        if (self.signer.key_id, self._scope) != (earlier.signer.key_id, earlier._scope):
            return False
        if self._number is None or earlier._number is None:
            is_later = not self.is_delta and self.this_update > earlier.this_update
        else:
            is_later = self._number > earlier._number
        ending = ReasonFlags.remove_from_crl if self.is_delta else None
        return is_later and self.entry_for(certificate) is ending

    def _is_for_kind_of(self, certificate: Certificate) -> bool:
        if self._scope is None:
            return True
        constraints = certificate.extension(x509.BasicConstraints)
        is_ca = constraints is not None and constraints.ca
        return not (
            self._scope.only_contains_attribute_certs
            or (self._scope.only_contains_user_certs and is_ca)
            or (self._scope.only_contains_ca_certs and not is_ca)
        )

    def _is_delegate(self, point: x509.DistributionPoint) -> bool:
        return self._is_indirect and self.issuer_name in _names(point.crl_issuer)

    def _is_published_at(self, point: x509.DistributionPoint) -> bool:
        ours = self._place(self._scope) if self._scope else None
        return not ours or not ours.isdisjoint(self._place(point) or _names(point.crl_issuer))

    def _place(
        self, point: x509.DistributionPoint | x509.IssuingDistributionPoint
    ) -> set[_PlaceName]:
        if point.relative_name is not None:
            return {self.issuer_name + comparable(x509.Name([point.relative_name]))}
        return _names(point.full_name)

    def _find_signer(
        self, crl: x509.CertificateRevocationList, authorities: Sequence[Certificate]
    ) -> Certificate:
        named = [each for each in authorities if each.subject_name == self.issuer_name]
        signers = [each for each in named if _is_signed_by(crl, each)]
        if not signers:
            raise ConfigError(
                f"{self} is not signed by any certificate in `ca`; add the CA that issued it"
            )
        signer = max(signers, key=lambda each: each.not_after)
        usage = signer.extension(x509.KeyUsage)
        if usage is not None and not usage.crl_sign:
            raise ConfigError(f"{self} is signed by a key whose usage does not include cRLSign")
        check_ca_key(signer)
        return signer

    def _read_entries(
        self, crl: x509.CertificateRevocationList
    ) -> dict[_PlaceName, dict[int, ReasonFlags]]:
        entries: dict[_PlaceName, dict[int, ReasonFlags]] = {self.issuer_name: {}}
        sections = [entries[self.issuer_name]]
        for entry in crl:
            extensions = entry.extensions
            self._check_understood(extensions, _UNDERSTOOD_IN_ENTRIES)
            # An entry that names an issuer does so for those that follow it, too.
            if issuer := find_extension(extensions, x509.CertificateIssuer):
                if not self._is_indirect:
                    raise ConfigError(f"{self} has entries for another CA, but is not indirect")
                sections = [entries.setdefault(each, {}) for each in _names(issuer)]
            stated = find_extension(extensions, x509.CRLReason)
            reason = stated.reason if stated else ReasonFlags.unspecified
            if reason is ReasonFlags.remove_from_crl and not self.is_delta:
                reason = ReasonFlags.unspecified
            for section in sections:
                section[entry.serial_number] = reason
        return entries

    def _check_understood(self, extensions: x509.Extensions, understood: tuple[type, ...]) -> None:
        for extension in extensions:
            if extension.critical and not isinstance(extension.value, understood):
                raise ConfigError(
                    f"{self} has the critical extension {extension.oid.dotted_string}, which we "
                    "do not know and which may change its meaning; ask the CA for a list without it"
                )

    def __str__(self) -> str:
        return f"the CRL from {self._label}"


def _is_signed_by(crl: x509.CertificateRevocationList, authority: Certificate) -> bool:
    try:
        return crl.is_signature_valid(authority.x509.public_key())  # type: ignore[arg-type]
    except MALFORMED:  # which includes a kind of key that cannot sign
        return False


def _distribution_points(certificate: Certificate) -> list[x509.DistributionPoint]:
    """Those that it lists, and the one that every certificate has under its issuer's name."""
    implied = x509.DistributionPoint(
        [x509.DirectoryName(certificate.x509.issuer)], None, None, None
    )
    return [*(certificate.extension(x509.CRLDistributionPoints) or ()), implied]


def _names(names: Iterable[x509.GeneralName] | None) -> set[_PlaceName]:
    return {
        comparable(each.value) if isinstance(each, x509.DirectoryName) else each
        for each in names or ()
    }
