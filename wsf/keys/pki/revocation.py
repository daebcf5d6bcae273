"""What the configured CRLs together say of one certificate.

Any list can revoke. To be in good standing takes more: complete lists, in date, whose scope
includes the certificate for every reason. A delta, another shard or a list of CAs is not enough.
"""

from collections.abc import Sequence
from datetime import datetime

from cryptography.x509 import ReasonFlags

from wsf.errors import quoted
from wsf.keys.certificates import MALFORMED, Certificate, UntrustedKey
from wsf.keys.pki.revocation_lists import ALL_REASONS, Reasons, RevocationList
from wsf.xml.times import format_time

_NOT_FINAL = None, ReasonFlags.certificate_hold, ReasonFlags.remove_from_crl


class Standing:
    """Worked out once for a certificate, so that a message costs only a few comparisons of dates.

    With `needs_list`, having no list from the certificate's CA is a refusal too.
    """

    def __init__(
        self,
        certificate: Certificate,
        issuer: Certificate | None,
        lists: Sequence[RevocationList],
        *,
        needs_list: bool = False,
    ) -> None:
        self._certificate = certificate
        self._listing = Listing(certificate, lists)
        try:
            about = [each for each in lists if each.is_about(certificate)]
            scopes = [(each, each.reasons_covered(certificate, issuer)) for each in about]
        except MALFORMED as error:
            raise UntrustedKey(f"the certificate {certificate} is malformed") from error
        self._needs_list = needs_list
        self.has_lists = bool(about)
        self._covering = [(each, reasons) for each, reasons in scopes if reasons]
        # No path vouches for the signer of an indirect list, so it is checked with the list.
        self._delegates = {
            each: Listing(each.signer, lists)
            for each, _ in self._covering
            if issuer is None or each.signer.key_id != issuer.key_id
        }

    def check(self, now: datetime) -> None:
        self._listing.check(now)
        if not (self.has_lists or self._needs_list):
            return
        covered: Reasons = frozenset()
        for crl, reasons in self._covering:
            if crl.is_current(now):
                if crl in self._delegates:
                    crl.signer.check_validity(now)
                    self._delegates[crl].check(now)
                covered |= reasons
        if covered != ALL_REASONS:
            raise UntrustedKey(self._why_unsettled(now))

    def _why_unsettled(self, now: datetime) -> str:
        issuer = quoted(self._certificate.issuer)
        if not self.has_lists:
            return f"no CRL is from {issuer}; add its CRL to `crls`"
        stale = [each for each, _ in self._covering if not each.is_current(now)]
        if not stale:
            return (
                f"no CRL from {issuer} settles whether {self._certificate} is revoked: each is a "
                "delta, or is for other certificates, some reasons only or another key of that "
                "CA; add the complete CRL that the certificate's distribution point names"
            )
        newest = max(stale, key=lambda each: each.this_update)
        if newest.next_update is None or now < newest.this_update:
            return f"{newest} is not valid until {format_time(newest.this_update)}; check the clock"
        return (
            f"{newest} ran out at {format_time(newest.next_update)}; replace it with a current one"
        )


class Listing:
    """Whether any list names a certificate, whatever that list's scope and age."""

    def __init__(self, certificate: Certificate, lists: Sequence[RevocationList]) -> None:
        self._certificate = certificate
        entries = [(each, each.entry_for(certificate)) for each in lists]
        self._is_revoked = any(reason not in _NOT_FINAL for _, reason in entries)
        self._lifts_of_each_hold = [
            [later for later in lists if later.lifts_hold(crl, certificate)]
            for crl, reason in entries
            if reason is ReasonFlags.certificate_hold
        ]

    def check(self, now: datetime) -> None:
        if self._is_revoked:
            raise UntrustedKey(f"the certificate {self._certificate} is revoked")
        for lifts in self._lifts_of_each_hold:
            if not any(each.is_current(now) for each in lifts):
                raise UntrustedKey(f"the certificate {self._certificate} is revoked: it is on hold")
