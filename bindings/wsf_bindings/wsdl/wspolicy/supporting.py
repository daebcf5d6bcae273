"""Reads the eight kinds of supporting token."""

from dataclasses import dataclass, field, replace
from itertools import product

from wsf.message.policy_parts import NOTHING
from wsf.policy import Algorithms, Parts, Supporting
from wsf.xml.names import tag_of
from wsf_bindings.wsdl.wspolicy.assertions import Assertions, Unmet, inside
from wsf_bindings.wsdl.wspolicy.parts import encrypted_parts, signed_parts, union
from wsf_bindings.wsdl.wspolicy.suites import read_suite
from wsf_bindings.wsdl.wspolicy.tokens import Place, take_tokens
from wsf_bindings.wsdl.wspolicy.vocabulary import SP_1_1

KINDS = tuple(
    f"{''.join(words)}SupportingTokens"
    for words in product(("", "Signed"), ("", "Endorsing"), ("", "Encrypted"))
)


@dataclass
class Support:
    roles: list[Supporting] = field(default_factory=list)
    signed: Parts = NOTHING
    encrypted: Parts = NOTHING
    """What they add to the message's own parts."""
    suites: set[Algorithms] = field(default_factory=set)
    is_older: bool = False
    """They are in WS-SecurityPolicy 1.1, which cannot ask that a token be encrypted."""


def take_support(assertions: Assertions, place: Place) -> Support:
    support = Support()
    for assertion in assertions.take_all(*KINDS):
        endorses = "Endorsing" in assertion.name
        support.is_older |= SP_1_1.holds(tag_of(assertion.element))
        with inside(assertion) as inner:
            tokens, parts = take_tokens(inner, place), signed_parts(inner)
            support.signed = union([support.signed, NOTHING if endorses else parts])
            support.encrypted = union([support.encrypted, encrypted_parts(inner)])
            support.suites.update(map(read_suite, inner.take_all("AlgorithmSuite")))
        for token in tokens:
            role = Supporting(
                token,
                signed="Signed" in assertion.name,
                encrypted="Encrypted" in assertion.name,
                endorsing=endorses,
                parts=parts if endorses else NOTHING,
            )
            _add(role, support.roles)
    return support


def _add(role: Supporting, roles: list[Supporting]) -> None:
    """A caller has one credential of each kind, which may have several duties."""
    for position, other in enumerate(roles):
        if type(other.token) is type(role.token):
            if other.token != role.token:
                raise Unmet(f"it asks for two different supporting {type(role.token).__name__}s")
            roles[position] = replace(
                role,
                signed=role.signed or other.signed,
                encrypted=role.encrypted or other.encrypted,
                endorsing=role.endorsing or other.endorsing,
                parts=union([other.parts, role.parts]),
            )
            return
    roles.append(role)
