"""Certificate authorities: path validation and revocation."""

from collections.abc import Sequence
from datetime import datetime

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.x509 import verification

from wsf.errors import ConfigError, quoted
from wsf.security.certificates import MALFORMED, Certificate, UntrustedKey
from wsf.xml.times import format_time

_MOST_CACHED_PATHS = 256


def _may_sign_certificates(
    _policy: verification.Policy, _certificate: x509.Certificate, usage: x509.KeyUsage | None
) -> None:
    if usage is not None and not usage.key_cert_sign:
        raise ValueError("the CA's key usage does not include keyCertSign")


def _may_sign(
    _policy: verification.Policy, _certificate: x509.Certificate, usage: x509.KeyUsage | None
) -> None:
    if usage is not None and not (usage.digital_signature or usage.content_commitment):
        raise ValueError("the certificate's key usage does not include signing")


# The Web PKI's profile would refuse most signing certificates, which name no host.
_EITHER_WAY = verification.Criticality.AGNOSTIC
_CA_POLICY = (
    verification.ExtensionPolicy.permit_all()
    .require_present(x509.BasicConstraints, _EITHER_WAY, None)
    .may_be_present(x509.KeyUsage, _EITHER_WAY, _may_sign_certificates)
)
_LEAF_POLICY = verification.ExtensionPolicy.permit_all().may_be_present(
    x509.KeyUsage, _EITHER_WAY, _may_sign
)


class Authorities:
    """The CAs and revocation lists configured for one partner."""

    def __init__(
        self, certificates: Sequence[Certificate], crls: Sequence[x509.CertificateRevocationList]
    ) -> None:
        self.certificates = tuple(certificates)
        subjects = {each.subject for each in certificates}
        # A CA whose own issuer is listed is validated as part of the path, so it can be revoked.
        self._intermediates = [
            each.x509 for each in certificates if each.issuer in subjects - {each.subject}
        ]
        self._anchors = [each.x509 for each in certificates if each.x509 not in self._intermediates]
        self._paths: dict[Certificate, list[Certificate]] = {}
        self._crls: dict[str, list[_RevocationList]] = {}
        for crl in crls:
            self._check_crl_signature(crl)
            self._crls.setdefault(crl.issuer.rfc4514_string(), []).append(_RevocationList(crl))

    def validate(self, leaf: Certificate, now: datetime) -> None:
        """Refuse `leaf` unless an unrevoked path, valid at `now`, leads from it to a CA."""
        leaf.check_validity(now)
        path = self._paths.get(leaf)
        if path is None or not all(each.is_valid_at(now) for each in path):
            path = self._build_path(leaf, now)
            if len(self._paths) >= _MOST_CACHED_PATHS:
                self._paths.clear()
            self._paths[leaf] = path
        if self._crls and leaf.issuer not in self._crls:
            raise UntrustedKey(f"no CRL is from {quoted(leaf.issuer)}; add its CRL to `crls`")
        for certificate in path:
            self.check_not_revoked(certificate, now)

    def check_not_revoked(self, certificate: Certificate, now: datetime) -> None:
        crls = self._crls.get(certificate.issuer)
        if not crls:
            return
        if any(certificate.x509.serial_number in crl.serials for crl in crls):
            raise UntrustedKey(f"the certificate {certificate} is revoked")
        ends = [crl.next_update or now for crl in crls]
        if max(ends) < now:
            raise UntrustedKey(
                f"the CRL from {quoted(certificate.issuer)} ran out at {format_time(max(ends))}; "
                "replace it with a current one"
            )

    def _build_path(self, leaf: Certificate, now: datetime) -> list[Certificate]:
        try:
            verifier = (
                verification.PolicyBuilder()
                .store(verification.Store(self._anchors))
                .time(now)
                .extension_policies(ca_policy=_CA_POLICY, ee_policy=_LEAF_POLICY)
                .build_client_verifier()
            )
            path = verifier.verify(leaf.x509, self._intermediates).chain
        except (verification.VerificationError, *MALFORMED) as error:
            raise UntrustedKey(
                f"the certificate {leaf} has no valid path to the partner's `ca`: {quoted(error)}"
            ) from error
        return [Certificate(each) for each in path]

    def _check_crl_signature(self, crl: x509.CertificateRevocationList) -> None:
        for authority in self.certificates:
            try:
                if authority.x509.subject == crl.issuer and crl.is_signature_valid(
                    authority.public_key
                ):
                    return
            except (InvalidSignature, UntrustedKey):
                continue
        raise ConfigError(
            f"crls: the list from {quoted(crl.issuer.rfc4514_string())} is not signed by any "
            "certificate in `ca`; add the CA that issued it"
        )


class _RevocationList:
    def __init__(self, crl: x509.CertificateRevocationList) -> None:
        self.serials = frozenset(entry.serial_number for entry in crl)
        self.next_update = crl.next_update_utc
