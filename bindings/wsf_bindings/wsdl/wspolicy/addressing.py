"""Reads and writes the assertions about WS-Addressing, which choose the header profile."""

from collections.abc import Iterable

from wsf import BARE, IDWSF_1_1, IDWSF_2_0, PLAIN, PLAIN_2004, Element, Profile
from wsf.errors import quoted
from wsf.xml.names import Namespace
from wsf_bindings.wsdl.markup import WSAM, WSAW, WSDL
from wsf_bindings.wsdl.wspolicy.assertions import Assertion, Assertions, Unmet, inside, is_true
from wsf_bindings.wsdl.wspolicy.expressions import Alternative
from wsf_bindings.wsdl.wspolicy.nodes import Node, policy
from wsf_bindings.wsdl.wspolicy.vocabulary import OWN, WSP

_WSAP = Namespace("wsap", "http://schemas.xmlsoap.org/ws/2004/08/addressing/policy")
PROFILES = {
    WSAM.tag("Addressing"): PLAIN,
    WSAW.tag("UsingAddressing"): PLAIN,
    _WSAP.tag("UsingAddressing"): PLAIN_2004,
}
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


def write_endpoint(profile: Profile, others: tuple[Node, ...], *, is_required: bool) -> Node:
    """The policy of a port that has this profile, and the `others` assertions."""
    assertion = Node(WSAM.tag("Addressing"), (policy(),)) if profile.has_addressing else None
    if profile.name in LIBERTY_PROFILES:
        return policy(assertion, *others).having(LIBERTY_PROFILE, profile.name)
    if profile is PLAIN_2004:
        assertion = Node(_WSAP.tag("UsingAddressing"), prefixes=tuple(_WSAP.nsmap.items()))
    if is_required:
        return policy(assertion, *others)
    # A request without addressing is answered in kind.
    return policy(assertion and assertion.having(WSP.tag("Optional"), "true"), *others)
