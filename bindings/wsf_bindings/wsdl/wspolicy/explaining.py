"""Says in sentences what the policy of a contract's port asks for."""

from collections.abc import Iterator
from textwrap import indent

from wsf import BARE, PLAIN
from wsf.policy import in_words
from wsf_bindings.wsdl.contract import Wsdl
from wsf_bindings.wsdl.wspolicy.offers import Offer, offers_of

_HEADERS = {BARE: "no WS-Addressing", PLAIN: "WS-Addressing"}


def explain_policy(wsdl: Wsdl, *, port: str | None = None) -> str:
    """Describe in sentences what a port's security policy asks for.

    Operations with the same policy are listed together.
    """
    offers = offers_of(wsdl, wsdl._port(port))
    groups: dict[Offer, list[str]] = {}
    for name, offer in offers.operations.items():
        groups.setdefault(offer, []).append(name)
    return "\n\n".join(
        f"{', '.join(names)}:\n" + indent("\nOr else:\n".join(_alternatives(offer)), "  ")
        for offer, names in (groups or {offers.endpoint: ["Any operation"]}).items()
    )


def _alternatives(offer: Offer) -> Iterator[str]:
    for policy, profile, is_mtom in offer.terms:
        headers = _HEADERS.get(profile, f"the headers of the profile {profile.name}")
        yield f"Messages {'are MTOM, and ' * is_mtom}have {headers}.\n{in_words(policy)}"
    yield from (f"wsf cannot meet this: {each}." for each in offer.refusals)
