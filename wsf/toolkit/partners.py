"""What a service asks about a partner at each use, so that a removal counts at once."""

from wsf.trust.partner import Partner
from wsf.trust.provider import Provider


def current_partner(provider: Provider, provider_id: str | None) -> Partner | None:
    """Return the partner with this ID, or None if there is none or its metadata has expired."""
    partner = provider.trust.get(provider_id)
    if partner is None or partner.valid_until is None:
        return partner
    return partner if provider.clock() <= partner.valid_until else None
