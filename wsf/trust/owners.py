"""Decides whose key a key is."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from wsf.errors import ConfigError, quoted
from wsf.keys.certificates import Certificate, UntrustedKey
from wsf.keys.key_info import KeyHint
from wsf.trust.partner import KeyUse, Partner


class Trust:
    """A fixed set of partners. To change whom we trust, replace the whole object."""

    def __init__(self, partners: Iterable[Partner] = ()) -> None:
        self._partners: dict[str, Partner] = {}
        for partner in partners:
            if self._partners.setdefault(partner.id, partner) is not partner:
                raise ConfigError(f"the partner {partner.id} is listed twice; merge the entries")
        self._by_subject = [each for each in self if any(each.subjects(use) for use in KeyUse)]
        self._by_key: dict[tuple[bytes, KeyUse], list[Partner]] = {}
        for partner in self:
            for key in {(each.key_id, use) for use in KeyUse for each in partner.pinned(use)}:
                self._by_key.setdefault(key, []).append(partner)

    def __iter__(self) -> Iterator[Partner]:
        return iter(self._partners.values())

    def get(self, provider_id: str | None) -> Partner | None:
        return None if provider_id is None else self._partners.get(provider_id)

    def find_certificates(self, hint: KeyHint) -> list[Certificate]:
        """The certificates that a hint could mean. Finding one says nothing of its standing."""
        if hint.certificates:
            return list(hint.certificates)
        return [each for partner in self for each in partner.certs if hint.matches(each)]

    def claimants(self, certificate: Certificate, use: KeyUse) -> list[Partner]:
        found = [*self._by_key.get((certificate.key_id, use), ())]
        for partner in self._by_subject:
            if partner not in found and partner.claims(certificate, use):
                found.append(partner)
        return found

    def owner(
        self, certificate: Certificate, use: KeyUse, now: datetime, *, claimed: str | None = None
    ) -> Partner:
        """The partner that holds this key. `claimed` only chooses among partners that share it."""
        claimants = self.claimants(certificate, use)
        if not claimants:
            raise UntrustedKey(
                f"the certificate {certificate} is not a {use.value} key of any partner; if it "
                "should be, add it to that partner"
            )
        owners, problems = [], []
        for partner in [each for each in claimants if each.id == claimed] or claimants:
            try:
                partner.check_key(certificate, use, now)
                owners.append(partner)
            except UntrustedKey as problem:
                problems.append(problem)
        if not owners:
            raise problems[0]
        if len(owners) > 1:
            raise UntrustedKey(
                f"the certificate {certificate} belongs to {quoted([each.id for each in owners])} "
                "and the message names none of them; give each partner its own key"
            )
        return owners[0]
