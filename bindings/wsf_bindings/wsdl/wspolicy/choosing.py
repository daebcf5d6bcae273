"""Picks, for each operation, the alternative that a caller's credentials can meet."""

from collections.abc import Iterator, Mapping
from typing import Any

from wsf import Allow, Endpoint, Partner, Peer, Provider, Token
from wsf.errors import quoted
from wsf.message.channel import is_https
from wsf.policy import ContextToken, EphemeralKey, IssuedToken, PasswordToken, Protection, X509Token
from wsf.trust.partner import encryption_certificate
from wsf.xml.names import SAML1, SAML2, tag_of
from wsf_bindings.wsdl.errors import WsdlError
from wsf_bindings.wsdl.wspolicy.offers import Offer, PortOffers, Terms
from wsf_bindings.wsdl.wspolicy.weaknesses import hardened, refusal_of, warn_once, weaknesses

_CREDENTIALS: dict[str, type[PasswordToken | IssuedToken]] = {
    "username": PasswordToken,
    "token": IssuedToken,
}
_SAML_VERSIONS = {SAML1.tag("Assertion"): "1.1", SAML2.tag("Assertion"): "2.0"}


class Choice:
    """`options` are fields of an `Endpoint`. Raises if no operation at all can be called."""

    def __init__(
        self,
        offers: PortOffers,
        provider: Provider,
        address: str,
        options: Mapping[str, Any],
        *,
        is_fetched: bool,
    ) -> None:
        self._offers, self._provider, self._address = offers, provider, address
        self._options, self._is_fetched = options, is_fetched
        self._partner = provider.trust.get(options.get("provider_id"))
        self._allowed = self._partner.allow if self._partner else frozenset()
        self._has_tls = is_https(address)
        self._given = {name for name in _CREDENTIALS if options.get(name) is not None}
        self._chosen = {id(each): self._choose(each) for each in offers.distinct}
        if not any(isinstance(each, Endpoint) for each in self._chosen.values()):
            raise WsdlError(f"{offers.place} cannot be met: {next(iter(self._chosen.values()))}")
        for name in self._given:
            if not any(name in _taken_by(x) for each in offers.distinct for x in each.terms):
                raise WsdlError(
                    f"{offers.place} has no place for `{name}`; drop it or, if the service "
                    "wants more than its contract says, pass a policy from `wsf.policy`"
                )

    def endpoint_for(self, operation: str) -> Endpoint:
        chosen = self._chosen[id(self._offers.operations[operation])]
        if isinstance(chosen, str):
            raise WsdlError(f"{self._offers.place}.{operation} cannot be met: {chosen}")
        return chosen

    def _choose(self, offer: Offer) -> Endpoint | str:
        """An endpoint, or why there is none."""
        lacks = {terms: next(self._lacks(terms), None) for terms in offer.terms}
        possible = [terms for terms, lack in lacks.items() if lack is None]
        if not possible:
            return "; or else ".join(
                dict.fromkeys([*filter(None, lacks.values()), *offer.refusals])
            )
        best = min(possible, key=self._rank)
        # The service may leave out what is optional in its reply.
        *_, best = (x for x in possible if _request_of(x) == _request_of(best))
        warn_once(self._offers, self._weaknesses(best))
        unused = dict.fromkeys(self._given - _taken_by(best))
        return Endpoint(
            self._address,
            hardened(best.policy, self._allowed) if self._is_fetched else best.policy,
            **{"profile": best.profile, "mtom": best.mtom, **self._options, **unused},
        )

    def _rank(self, terms: Terms) -> tuple[int, bool, bool]:
        """Use the credentials given and the profile asked for. After that, the contract's order."""
        is_other_profile = self._options.get("profile", terms.profile) is not terms.profile
        is_misfit = _is_misfit(self._options.get("token"), _opening(terms).policy.request)
        return -len(_taken_by(terms)), is_misfit, is_other_profile

    def _weaknesses(self, terms: Terms) -> set[Allow]:
        return weaknesses(terms.policy, has_tls=self._has_tls)

    def _lacks(self, terms: Terms) -> Iterator[str]:
        policy, provider, partner = terms.policy, self._provider, self._partner
        request, reply = policy.request, policy.reply
        if policy.conversation is not None:
            yield from self._lacks(_opening(terms))
        if policy.channel is not Peer.NULL and not self._has_tls:
            yield f"it needs an https address, not {self._address}"
        if policy.channel is Peer.CLIENT_TLS and provider.tls_key is None:
            yield "it needs a TLS client certificate; give the provider a `tls_key`"
        for name in sorted(_taken_by(terms) - self._given):
            what = "a UsernameToken" if name == "username" else _token_needed(request)
            yield f"it needs {what}; pass `{name}`"
        if provider.key is None and self._needs_own_key(terms):
            yield "it needs our certificate; give the provider a `key`"
        if reply.is_signed and not _can_check(reply, partner):
            yield "its replies are signed; set `provider_id` to the ID of the partner that signs"
        is_wrapped = request.encrypts and isinstance(request.recipient, X509Token)
        if (is_wrapped or EphemeralKey in map(type, request.key_tokens)) and (
            encryption_certificate(partner, provider.clock()) is None
        ):
            yield "it encrypts; set `provider_id` to the ID of a partner with an RSA certificate"
        weak = self._weaknesses(terms) - self._allowed
        if weak and self._is_fetched:
            yield refusal_of(weak, "the partner that `provider_id` names")

    def _needs_own_key(self, terms: Terms) -> bool:
        request, token = terms.policy.request, self._options.get("token")
        signs_for_token = isinstance(token, Token) and token.secret is None
        signs_for_token &= terms.policy.conversation is None
        return request.role_of(X509Token) is not None or any(
            isinstance(each, X509Token) or (isinstance(each, IssuedToken) and signs_for_token)
            for each in request.signing_tokens
        )


def _token_needed(request: Protection) -> str:
    role = request.role_of(IssuedToken)
    issuer = role.token.issuer if role and isinstance(role.token, IssuedToken) else None
    return (
        f"a token, which it says a `TokenService` at {quoted(issuer)} issues"
        if issuer
        else "a token"
    )


def _is_misfit(token: object, request: Protection) -> bool:
    """Whether the policy wants another version of SAML, or another way to prove it is ours."""
    role = request.role_of(IssuedToken)
    if not isinstance(token, Token) or role is None or not isinstance(role.token, IssuedToken):
        return False
    version = _SAML_VERSIONS.get(tag_of(token.element))
    has_key = token.secret is not None or b":cm:holder-of-key" in token.xml
    is_other_version = version is not None and role.token.saml not in (None, version)
    return is_other_version or has_key != (role.token in request.key_tokens)


def _can_check(reply: Protection, partner: Partner | None) -> bool:
    if partner is None:
        return False
    has_keys = bool(partner.certs or partner.authorities.certificates)
    is_spared = Allow.UNSIGNED_REPLIES in partner.allow
    return has_keys or is_spared or not isinstance(reply.signer, X509Token)


def _taken_by(terms: Terms) -> set[str]:
    roles = *terms.policy.request.tokens, *_opening(terms).policy.request.tokens
    tokens = [each.token for each in roles if not isinstance(each.token, ContextToken)]
    return {name for name, kind in _CREDENTIALS.items() for x in tokens if isinstance(x, kind)}


def _opening(terms: Terms) -> Terms:
    """Those under which the caller shows its credentials."""
    context = terms.policy.conversation
    return terms if context is None else terms._replace(policy=context.bootstrap)


def _request_of(terms: Terms) -> object:
    return terms.profile, terms.mtom, terms.policy.channel, terms.policy.request
