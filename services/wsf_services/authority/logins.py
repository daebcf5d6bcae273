"""Where a browser may be sent with a ticket."""

from collections.abc import Mapping

from wsf import Provider, WsfError
from wsf.toolkit import current_partner, quoted
from wsf_services.authority.release import Release
from wsf_services.policy.resources import AmbiguousResource, covers, normalize, split_url
from wsf_services.tickets import TicketKeys
from wsf_services.tickets.urls import TICKET, as_location, with_parameter


class TargetRefused(WsfError):
    """The address is not one that a ticket may be sent to."""


def audience_at(
    target: str, provider: Provider, release: Mapping[str, Release]
) -> tuple[str, TicketKeys]:
    """The one partner with ticket keys that has an address at or above `target`."""
    try:
        # Browsers read a backslash as a slash, and so might see another host than we did.
        if not target.startswith("https://") or {"\\", " "} & set(target):
            raise AmbiguousResource("it is not a plain https URL")
        normal = normalize(target)
        found = [
            (partner.id, keys)
            for partner in provider.trust
            if partner.id in release and (keys := release[partner.id].tickets)
            if current_partner(provider, partner.id)
            if any(covers(normalize(each), normal) for each in partner.addresses)
        ]
    except AmbiguousResource as error:
        raise TargetRefused(f"no ticket may go to {quoted(target)}: {error}") from error
    if len(found) != 1:
        raise TargetRefused(
            f"no ticket may go to {quoted(target)}: it must be under the `addresses` of exactly "
            "one partner whose release has `tickets`"
        )
    return found[0]


def url_with_ticket(target: str, ticket: str) -> str:
    url = split_url(target)
    query = with_parameter(url.query, TICKET, ticket)
    return as_location(url._replace(query=query).geturl())
