"""Reads what a request for a token asks. Each parameter is honoured or refused."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from wsf import Certificate, Element, Partner, Request, XmlError
from wsf.keys.certificates import strong_key
from wsf.security.encryption import Decrypter
from wsf.toolkit import UntrustedKey, is_registered, local_name, quoted, tag_of, text_of
from wsf.wstrust import TokenRequest, read_request, trust_fault
from wsf.wstrust.messages import key_length
from wsf.wstrust.parameters import read_claims, read_use_key
from wsf.wstrust.versions import SAML_VERSIONS, KeyType, TrustVersion
from wsf.xml.algorithms import PublicKey, method_for
from wsf.xml.encryption_algorithms import KEY_TRANSPORTS
from wsf_services.issuing.issuer import Issuer

_EXCLUSIVE_C14N = "http://www.w3.org/2001/10/xml-exc-c14n#"
_MET_BY_ANY_TOKEN = {
    "SignWith",  # how the proof key will be used, which we do not restrict
    "EncryptWith",
    "EncryptionAlgorithm",  # for a token that is encrypted as a whole, as ours are not
    "Renewing",  # the response says that ours cannot be renewed
}


@dataclass(frozen=True, kw_only=True)
class Order:
    asked: TokenRequest
    party: Partner
    saml: Literal["1.1", "2.0"]
    key_type: KeyType
    public_key: Certificate | PublicKey | None
    claims: dict[str, bool] | None
    """Whether each is required. With None, all that may be released are wanted."""
    ends: datetime | None


def read_order(issuer: Issuer, version: TrustVersion, request: Request) -> Order:
    provider = issuer.provider
    try:
        asked = read_request(request.body, Decrypter(provider.decryption_keys, (), provider.limits))
        return _order(issuer, asked, request)
    except (XmlError, UntrustedKey) as error:
        raise trust_fault(version, "InvalidRequest", str(error)) from error


def _order(issuer: Issuer, asked: TokenRequest, request: Request) -> Order:
    if asked.kind != "Issue":
        raise XmlError(f"the RequestType is {asked.kind}, and only Issue is answered")
    for name, given in {"ActAs": asked.act_as, "OnBehalfOf": asked.on_behalf_of}.items():
        if given is not None:
            raise XmlError(f"{name} is not supported: a token is about its own requester")
    if asked.target is not None:
        raise XmlError("the parameter 'IssueTarget' is not supported")
    saml = SAML_VERSIONS.get(asked.token_type) if asked.token_type else "2.0"
    if saml is None:
        raise XmlError(f"the TokenType {quoted(asked.token_type)} is not SAML 1.1 or 2.0")
    party = _relying_party(issuer, asked)
    key_type = asked.key_type or ("symmetric" if asked.use_key is None else "public")
    if key_type != "public" and asked.use_key is not None:
        raise XmlError(f"UseKey does not go with a {key_type} token")
    if key_type == "symmetric":
        key_length(asked.key_bits)
        if issuer.recipient(party) is None:
            raise XmlError("we have no RSA key of the relying party's to encrypt a proof key for")
    for each in asked.others:
        _check_parameter(each, asked.version, issuer, party)
    return Order(
        asked=asked,
        party=party,
        saml=saml,
        key_type=key_type,
        public_key=_public_key(asked, request) if key_type == "public" else None,
        claims=None if asked.claims is None else read_claims(asked.claims),
        ends=_end(issuer, asked),
    )


def _relying_party(issuer: Issuer, asked: TokenRequest) -> Partner:
    """By its provider ID, or by an address that is registered for it alone."""
    scope, provider = asked.applies_to or "", issuer.provider
    owners = [scope] if provider.trust.get(scope) else []
    owners = owners or [each.id for each in provider.trust if is_registered(scope, each.addresses)]
    party = issuer.partner(owners[0]) if len(owners) == 1 else None
    if party is None or party.id == provider.id:
        raise trust_fault(
            asked.version,
            "InvalidScope",
            "AppliesTo does not name a relying party of ours",
            cause=f"{quoted(scope)} must be the ID, or in the `addresses`, of one current partner",
        )
    return party


def _public_key(asked: TokenRequest, request: Request) -> Certificate | PublicKey:
    """A token that names a partner is bound only to the key that the partner has just proved."""
    proved = request.signing_certificate
    hint = None if asked.use_key is None else read_use_key(asked.use_key)
    if proved is not None:
        if hint is not None and not hint.matches(proved):
            raise XmlError("UseKey is not the key that signed the request")
        return proved
    if hint is not None and len(hint.certificates) == 1:
        hint.certificates[0].check_validity(request.provider.clock())
        strong_key(hint.certificates[0].public_key)
        return hint.certificates[0]
    if hint is None or hint.public_key is None:
        raise XmlError("a PublicKey token needs UseKey, with one certificate or key in full")
    return strong_key(hint.public_key)


def _end(issuer: Issuer, asked: TokenRequest) -> datetime | None:
    """We may give less time than is asked for, and the response says so."""
    start, end = asked.lifetime or (None, None)
    now = issuer.provider.clock()
    if (start and start > now + issuer.provider.clock_skew) or (end and end <= now):
        reason = "the Lifetime must include the present"
        raise trust_fault(asked.version, "InvalidTimeRange", reason)
    return end


def _check_parameter(given: Element, version: TrustVersion, issuer: Issuer, party: Partner) -> None:
    name, key = local_name(given), issuer.provider.key
    ours = {
        "CanonicalizationAlgorithm": _EXCLUSIVE_C14N,
        "KeyWrapAlgorithm": KEY_TRANSPORTS[party.send.key_transport].uri,
        "SignatureAlgorithm": key and method_for(key.private_key, party.send.digest).uri,
    }
    if not version.namespace.holds(tag_of(given)) or name not in {*ours, *_MET_BY_ANY_TOKEN}:
        raise XmlError(f"the parameter {quoted(name)} is not supported")
    if name in ours and text_of(given) != ours[name]:
        raise XmlError(f"the {name} for this relying party is {ours[name]}")
