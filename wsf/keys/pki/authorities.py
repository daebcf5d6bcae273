"""The CAs and revocation lists configured for one partner, and what they say of a key."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import cached_property
from itertools import islice, pairwise
from typing import TYPE_CHECKING, NamedTuple

from cryptography import x509
from cryptography.exceptions import InvalidSignature

from wsf.keys.certificates import MALFORMED, Certificate, UntrustedKey
from wsf.keys.pki.revocation import Listing, Standing
from wsf.keys.pki.revocation_lists import RevocationList

if TYPE_CHECKING:
    from wsf.keys.pki.paths import PathFinder

_MOST_CACHED_PATHS = 256
_MOST_LINEAGES = 16
_Checks = Sequence[Standing | Listing]


class _ValidPath(NamedTuple):
    not_before: datetime
    not_after: datetime
    checks: _Checks


class Authorities:
    """Nothing is ever fetched.

    `chains` came with the partner's pinned certificates. They vouch for nothing, and only show
    which CAs stand above a pinned key.
    """

    def __init__(
        self,
        certificates: Sequence[Certificate],
        crls: Sequence[x509.CertificateRevocationList],
        chains: Sequence[Certificate] = (),
    ) -> None:
        self.certificates = tuple(certificates)
        self._chains = tuple(dict.fromkeys(chains))
        self._lists = [RevocationList(each, certificates) for each in crls]
        # Only what a CA signed or the operator pinned gets in, so a stranger cannot evict anything.
        self._paths: dict[Certificate, _ValidPath] = {}
        self._lineages: dict[Certificate, list[_Checks]] = {}

    def validate(self, leaf: Certificate, now: datetime) -> None:
        """Refuse `leaf` unless an unrevoked path, valid at `now`, leads from it to a CA."""
        leaf.check_validity(now)
        path = self._paths.get(leaf)
        if path is None or not path.not_before <= now <= path.not_after:
            path = self._find_path(leaf, now)
            if len(self._paths) >= _MOST_CACHED_PATHS:
                self._paths.clear()
            self._paths[leaf] = path
        for each in path.checks:
            each.check(now)

    def check_not_revoked(self, pinned: Certificate, now: datetime) -> None:
        """A pinned key needs no path, but it falls with any CA above it that is revoked."""
        if not self._lists:
            return
        if pinned not in self._lineages:
            lineages = islice(self._lineages_of([pinned]), _MOST_LINEAGES)
            self._lineages[pinned] = [self._checks_along(each) for each in lineages]
        problems = []
        # A CA may have been certified again after its first certificate was revoked.
        for checks in self._lineages[pinned]:
            try:
                for each in checks:
                    each.check(now)
                return
            except UntrustedKey as problem:
                problems.append(problem)
        raise problems[0]

    def is_beyond_the_lists(self, pinned: Certificate) -> bool:
        """Whether there are CRLs, but none that could ever revoke this certificate."""
        if not self._lists or pinned.is_self_issued:
            return False
        return not any(each.is_about(pinned) for each in self._lists)

    @cached_property
    def _finder(self) -> "PathFinder":
        from wsf.keys.pki.paths import PathFinder

        # A CA whose own issuer is listed is validated as part of the path, so it can be revoked.
        names = {each.subject_name for each in self.certificates}
        intermediates = [
            each
            for each in self.certificates
            if each.issuer_name in names and not each.is_self_issued
        ]
        anchors = [each for each in self.certificates if each not in intermediates]
        return PathFinder(anchors, intermediates)

    def _find_path(self, leaf: Certificate, now: datetime) -> _ValidPath:
        path = self._finder.path_of(leaf, now)
        return _ValidPath(
            max(each.not_before for each in path),
            min(each.not_after for each in path),
            self._checks_along(path, needs_list=True) if self._lists else (),
        )

    def _checks_along(self, path: list[Certificate], *, needs_list: bool = False) -> _Checks:
        """`needs_list` is for the leaf. A CA is checked if there is a list from its own issuer."""
        top = path[-1]
        links: list[tuple[Certificate, Certificate | None]] = list(pairwise(path))
        if not (links and top.is_self_issued):
            links.append((top, top if top.is_self_issued else None))
        standings = [
            Standing(each, issuer, self._lists, needs_list=needs_list and each is path[0])
            for each, issuer in links
        ]
        return [*standings, Listing(top, self._lists)]

    def _lineages_of(self, below: list[Certificate]) -> Iterator[list[Certificate]]:
        """Each way up from a certificate, as far as the CAs that we know reach."""
        issuers = _issuers_among(self.certificates, below) or _issuers_among(self._chains, below)
        if not issuers:
            yield below
        for issuer in issuers:
            yield from self._lineages_of([*below, issuer])


def _issuers_among(pool: Sequence[Certificate], below: list[Certificate]) -> list[Certificate]:
    top, passed = below[-1], {(each.subject_name, each.key_id) for each in below}
    return [
        each
        for each in pool
        if each.subject_name == top.issuer_name
        and (each.subject_name, each.key_id) not in passed
        and _may_have_issued(each, top)
    ]


def _may_have_issued(issuer: Certificate, certificate: Certificate) -> bool:
    """Where the signature is of a kind that cannot be checked, such as SHA-1, the name decides."""
    try:
        certificate.x509.verify_directly_issued_by(issuer.x509)
    except InvalidSignature:
        return False
    except MALFORMED:
        pass
    return True
