"""Reads token assertions. A new kind of token is one function, and one row of `_READERS`."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

from lxml import etree

from wsf import SecurityPolicy
from wsf.errors import quoted
from wsf.keys.token_references import KeyReferenceStyle
from wsf.message.policy_tokens import Conversation
from wsf.policy import AnyToken, ContextToken, EphemeralKey, IssuedToken, PasswordToken, X509Token
from wsf.wstrust.versions import SAML_VERSIONS, TRUST_VERSIONS, key_type_of
from wsf.xml.names import WSA, WSA_2004, Element, tag_of
from wsf.xml.writing import detached, serialize
from wsf_bindings.wsdl.wspolicy.assertions import Assertion, Assertions, Unmet, inside
from wsf_bindings.wsdl.wspolicy.vocabulary import OWN, SP_1_1, SP_VERSIONS, in_any

REFERENCES: dict[str, KeyReferenceStyle] = {
    "IssuerSerial": "issuer-serial",
    "Thumbprint": "thumbprint",
    "KeyIdentifier": "key-identifier",
}
"""In the order that we prefer: not every certificate has a key identifier."""

_SamlVersion = Literal["1.1", "2.0"]
_SAML_TOKENS: dict[str, _SamlVersion] = {
    "WssSamlV11Token10": "1.1",
    "WssSamlV11Token11": "1.1",
    "WssSamlV20Token11": "2.0",
}
_TRUST = tuple(each.namespace for each in TRUST_VERSIONS.values())
_CLAIMS = in_any(_TRUST, "Claims")
_ANY_ISSUER = ("", f"{WSA.uri}/anonymous", f"{WSA_2004.uri}/role/anonymous")
# Whether a request, and a reply, carries the token.
_INCLUSIONS = {
    "Never": (False, False),
    "Once": (True, False),
    "AlwaysToRecipient": (True, False),
    "AlwaysToInitiator": (False, True),
    "Always": (True, True),
}


@dataclass(frozen=True)
class Place:
    """What a token's meaning depends on, besides its own assertion."""

    is_request: bool
    reference: KeyReferenceStyle
    """How a certificate is named, unless its assertion says."""
    is_symmetric: bool = False
    """Whether it is the token of a SymmetricBinding."""
    read_bootstrap: Callable[[Assertion], SecurityPolicy] | None = None
    """None inside a BootstrapPolicy."""
    sent: dict[str, bool] = field(default_factory=dict)
    """Whether any mention of an issued token, by its assertion's name, lets it travel."""


def take_tokens(assertions: Assertions, place: Place) -> list[AnyToken]:
    found = []
    for token in assertions.take_all(*_READERS):
        with inside(token) as inner:
            found.append(_READERS[token.name](token, inner, place))
        if type(found[-1]) is IssuedToken:
            place.sent[token.name] = place.sent.get(token.name) or _is_included(token, place)
    return found


def _x509(token: Assertion, inner: Assertions, place: Place) -> AnyToken:
    required = [style for name, style in REFERENCES.items() if inner.has(f"Require{name}Reference")]
    reference = "token" if _is_included(token, place) else [*required, place.reference][0]
    inner.has("WssX509V3Token10", "WssX509V3Token11")
    if place.is_symmetric:
        return EphemeralKey(reference, derived=_derived(token, inner))
    path = inner.has("WssX509PkiPathV1Token10", "WssX509PkiPathV1Token11")
    return X509Token(reference, path=path)


def _username(token: Assertion, inner: Assertions, place: Place) -> AnyToken:
    if place.is_request and not _is_included(token, place):
        raise Unmet("its UsernameToken is never to be sent")
    inner.has("WssUsernameToken10", "WssUsernameToken11")
    form = inner.take("NoPassword", "HashPassword")
    return PasswordToken(
        "text" if form is None else "none" if form.name == "NoPassword" else "digest",
        nonce=inner.has("Nonce"),
        created=inner.has("Created"),
    )


def _saml(token: Assertion, inner: Assertions, place: Place) -> AnyToken:
    inner.has("RequireKeyIdentifierReference")
    version = inner.take(*_SAML_TOKENS)
    return IssuedToken(
        saml=_SAML_TOKENS[version.name] if version else None,
        derived=_derived(token, inner),
        issuer=_issuer_address(inner),
        issuer_name=_issuer_name(inner),
        template=tuple(_alone(each.element) for each in inner.take_tags(*_CLAIMS)),
    )


def _issued(token: Assertion, inner: Assertions, place: Place) -> AnyToken:
    inner.has("RequireInternalReference", "RequireExternalReference")
    template = inner.take("RequestSecurityTokenTemplate")
    given = [*(template.inner if template else ()), *inner.take_tags(*_CLAIMS)]
    asked = {each.name: each for each in given}
    texts = {name: asked[name].text if name in asked else "" for name in ("TokenType", "KeyType")}
    saml, is_bearer = (
        SAML_VERSIONS.get(texts["TokenType"]),
        key_type_of(texts["KeyType"]) == "bearer",
    )
    for name, is_said in (("TokenType", saml), ("KeyType", is_bearer)):
        # OIO IDWS has both in a wrong namespace, and a KeyType that its binding rules out.
        if name in asked and (is_said or asked[name].element.tag not in in_any(_TRUST, name)):
            del asked[name]
    return IssuedToken(
        saml=saml,
        bearer=is_bearer,
        derived=_derived(token, inner),
        issuer=_issuer_address(inner),
        issuer_name=_issuer_name(inner),
        template=tuple(_alone(each.element) for each in asked.values()),
    )


def _issuer_address(inner: Assertions) -> str | None:
    issuer = inner.take("Issuer")
    address = issuer.element.findtext("{*}Address", "").strip() if issuer else ""
    return None if address in _ANY_ISSUER else address


def _issuer_name(inner: Assertions) -> str | None:
    name = inner.take("IssuerName")
    return (name.text or None) if name else None


def _alone(element: Element) -> bytes:
    """The same bytes wherever in a contract it stands."""
    copy = detached(element)
    etree.cleanup_namespaces(copy)
    return serialize(copy)


def _context(token: Assertion, inner: Assertions, place: Place) -> AnyToken:
    bootstrap = inner.take("BootstrapPolicy")
    if bootstrap is None or place.read_bootstrap is None:
        raise Unmet("its SecureConversationToken needs a BootstrapPolicy, without another in it")
    is_older = inner.has("SC10SecurityContextToken", "SC200502SecurityContextToken")
    is_older |= token.element.get(OWN.tag("version")) == "2005/02"
    inner.has("SC13SecurityContextToken")
    inner.take_local("MustNotSendAmend")  # WCF has these three in a namespace of its own
    return ContextToken(
        bootstrap=place.read_bootstrap(bootstrap),
        version="2005/02" if is_older or SP_1_1.holds(tag_of(token.element)) else "1.3",
        derived=_derived(token, inner),
        renews=not inner.take_local("MustNotSendRenew"),
        cancels=not inner.take_local("MustNotSendCancel"),
        included=_is_included(token, replace(place, is_request=True)),
    )


_READERS: dict[str, Callable[[Assertion, Assertions, Place], AnyToken]] = {
    "X509Token": _x509,
    "UsernameToken": _username,
    "SamlToken": _saml,
    "IssuedToken": _issued,
    "SecureConversationToken": _context,
}


def _derived(token: Assertion, inner: Assertions) -> Conversation | None:
    if (required := inner.take("RequireDerivedKeys", "RequireExplicitDerivedKeys")) is None:
        return None
    is_older = required.element.get(OWN.tag("version")) == "2005/02"
    return "2005/02" if is_older or SP_1_1.holds(tag_of(token.element)) else "1.3"


def _is_included(token: Assertion, place: Place) -> bool:
    written = filter(
        None, map(token.element.get, (*in_any(SP_VERSIONS, "IncludeToken"), "IncludeToken"))
    )
    inclusion = next(written, "Always").strip().rpartition("/")[2]
    if inclusion not in _INCLUSIONS:
        raise Unmet(f"its {token.name} has the unknown IncludeToken {quoted(inclusion)}")
    return _INCLUSIONS[inclusion][not place.is_request]
