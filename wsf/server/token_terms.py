"""Holds an assertion to what a policy says of it: its kind, its issuer and its claims."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from wsf.addressing.addresses import is_same_address
from wsf.errors import ConfigError, XmlError, quoted
from wsf.message.assertions.assertion import Assertion
from wsf.message.identity import Identity
from wsf.message.policy_tokens import IssuedToken
from wsf.trust.owners import Trust
from wsf.wstrust.parameters import NAME_CLAIM
from wsf.wstrust.versions import SAML_VERSIONS, key_type_of
from wsf.xml.names import Element, local_name
from wsf.xml.parsing import parse
from wsf.xml.reading import attribute, children, flag, text_of


class _Claim(NamedTuple):
    name: str
    value: str | None


class Template(NamedTuple):
    token_type: str | None
    key_type: str | None
    claims: tuple[_Claim, ...]
    """Those that are not optional."""


@lru_cache(maxsize=1024)
def template_of(token: IssuedToken) -> Template:
    """Raises `ConfigError` if it asks for a claim that no service of ours could check."""
    given = {local_name(each): each for each in map(parse, token.template)}
    texts = {name: (each.text or "").strip() for name, each in given.items()}
    try:
        claims = tuple(_required(given["Claims"])) if "Claims" in given else ()
    except XmlError as error:
        raise ConfigError(f"its Claims are malformed: {error}") from None
    return Template(texts.get("TokenType"), key_type_of(texts.get("KeyType", "")), claims)


def shortfalls(
    token: IssuedToken, identity: Identity, assertion: Assertion, trust: Trust
) -> Iterator[str]:
    """What the policy asks for, and the assertion lacks."""
    template = template_of(token)
    if template.token_type and SAML_VERSIONS.get(template.token_type) != assertion.version:
        yield f"the TokenType {quoted(template.token_type)}"
    keys = {"public" if each.secret is None else "symmetric" for each in identity.holders}
    if template.key_type not in (None, "bearer", *keys):
        yield f"a token with a {template.key_type} key"
    if token.issuer_name not in (None, assertion.issuer):
        yield f"the issuer {quoted(token.issuer_name)}, not {quoted(assertion.issuer)}"
    if token.issuer and not token.issuer_name:
        meant = _issuers_at(token.issuer, trust)
        if assertion.issuer not in meant:
            advice = "" if meant else "; add that address to the `addresses` of its partner"
            yield f"the issuer at {quoted(token.issuer)}, not {quoted(assertion.issuer)}{advice}"
    for claim in template.claims:
        values = _values_of(claim.name, assertion)
        if not values or claim.value not in (None, *values):
            yield f"the claim {quoted(claim.name)}"


def _required(claims: Element) -> Iterator[_Claim]:
    """The identity dialect and that of WS-Federation have the same shape."""
    for each in children(claims):
        parts = {local_name(x): x for x in children(each)}
        is_known = local_name(each) in ("ClaimType", "ClaimValue")
        if not is_known or parts.keys() - {"Value", "DisplayName", "Description"}:
            raise ConfigError(f"a service cannot check the claim {quoted(local_name(each))}")
        if not flag(each, "Optional"):
            value = text_of(parts["Value"]) if "Value" in parts else None
            yield _Claim(attribute(each, "Uri"), value)


def _issuers_at(address: str, trust: Trust) -> list[str]:
    """A token service's address is seldom its name, but a sole issuer needs no telling apart."""
    issuers = [each for each in trust if each.may_issue]
    named = [
        each.id
        for each in trust
        if each.id == address or any(is_same_address(address, x) for x in each.addresses)
    ]
    return named or [each.id for each in issuers if len(issuers) == 1]


def _values_of(name: str, assertion: Assertion) -> list[str | bytes]:
    """SAML 1.1 splits a claim's URI at its last slash."""
    values: list[str | bytes] = []
    if name == NAME_CLAIM and assertion.name:
        values.append(assertion.name.value)
    for each in assertion.attributes:
        is_split = assertion.version == "1.1" and name == f"{each.format}/{each.name}"
        values += each.values if is_split or each.name == name else ()
    return values
