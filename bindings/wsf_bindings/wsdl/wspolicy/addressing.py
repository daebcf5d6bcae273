"""Reads the assertions about WS-Addressing, which choose the header profile."""

from collections.abc import Iterable

from wsf import BARE, IDWSF_1_1, IDWSF_2_0, PLAIN, Element, Profile
from wsf.errors import quoted
from wsf_bindings.wsdl.markup import WSAM, WSAW, WSDL
from wsf_bindings.wsdl.wspolicy.assertions import Assertion, Assertions, Unmet, inside, is_true
from wsf_bindings.wsdl.wspolicy.expressions import Alternative
from wsf_bindings.wsdl.wspolicy.vocabulary import OWN

PROFILES = {WSAM.tag("Addressing"): PLAIN, WSAW.tag("UsingAddressing"): PLAIN}
LIBERTY_PROFILES = {each.name: each for each in (IDWSF_2_0, IDWSF_1_1)}
LIBERTY_PROFILE = OWN.tag("profile")
"""The attribute of a policy with which we publish that it has Liberty's headers."""


def take_profile(assertions: Assertions) -> Profile:
    found = assertions.take_tags(*PROFILES)
    for each in found:
        with inside(each) as inner:
            # We answer on the same connection unless we are set up not to.
            inner.take_local("AnonymousResponses")
    profiles = {PROFILES[str(each.element.tag)] for each in found}
    if len(profiles) > 1:
        raise Unmet("it asks for two versions of WS-Addressing")
    return profiles.pop() if profiles else BARE


def outside_policies(endpoint: Iterable[Element]) -> list[Alternative]:
    """UsingAddressing may also stand in a port or binding, where it is optional by default."""
    for element in (each for holder in endpoint for each in holder.iterchildren(*PROFILES)):
        used = (Assertion(element),)
        return [used] if is_true(element.get(WSDL.tag("required"))) else [used, ()]
    return [()]


def liberty_profile(policies: Iterable[Element]) -> Profile | None:
    for name in filter(None, (each.get(LIBERTY_PROFILE) for each in policies)):
        if name not in LIBERTY_PROFILES:
            raise Unmet(f"it asks for the profile {quoted(name)}, which wsf does not have")
        return LIBERTY_PROFILES[name]
    return None
