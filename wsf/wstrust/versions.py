"""The two versions of WS-Trust, and the URIs that differ between them."""

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from wsf.errors import XmlError, quoted
from wsf.xml.names import SAML1, SAML2, Element, Namespace, tag_of

TrustVersionName: TypeAlias = Literal["2005/02", "1.3"]
RequestKind: TypeAlias = Literal["Issue", "Renew", "Validate", "Cancel"]
KeyType: TypeAlias = Literal["bearer", "public", "symmetric"]

REQUEST_KINDS: tuple[RequestKind, ...] = get_args(RequestKind)
WSP_1_2 = Namespace("wsp", "http://schemas.xmlsoap.org/ws/2004/09/policy")
WSP_1_5 = Namespace("wsp", "http://www.w3.org/ns/ws-policy")
WST_1_4 = Namespace("wst14", "http://docs.oasis-open.org/ws-sx/ws-trust/200802")

_SAML_PROFILE = "http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile-1.1"
SAML_TOKEN_TYPES = {each: f"{_SAML_PROFILE}#SAMLV{each}" for each in ("1.1", "2.0")}
SAML_VERSIONS: dict[str, Literal["1.1", "2.0"]] = {
    SAML_TOKEN_TYPES["1.1"]: "1.1",
    SAML1.uri: "1.1",
    SAML_TOKEN_TYPES["2.0"]: "2.0",
    SAML2.uri: "2.0",
}
"""By the TokenType, which has two spellings."""

_KEY_TYPES: dict[str, KeyType] = {
    "Bearer": "bearer",
    "NoProofKey": "bearer",
    "PublicKey": "public",
    "SymmetricKey": "symmetric",
}
_IDENTITY = "http://schemas.xmlsoap.org/ws/2005/05/identity"


@dataclass(frozen=True, slots=True, eq=False)
class TrustVersion:
    name: TrustVersionName
    namespace: Namespace

    def uri(self, path: str) -> str:
        return f"{self.namespace.uri}/{path}"

    def action(self, kind: RequestKind) -> str:
        return self.uri(f"RST/{kind}")

    def reply_action(self, kind: RequestKind) -> str:
        if self is TRUST_2005:
            return self.uri(f"RSTR/{kind}")
        return self.uri("RSTRC/IssueFinal" if kind == "Issue" else f"RSTR/{kind}Final")

    def key_type_uri(self, key_type: KeyType) -> str:
        if key_type != "bearer":
            return self.uri(f"{key_type.title()}Key")
        return f"{_IDENTITY}/NoProofKey" if self is TRUST_2005 else self.uri("Bearer")

    def __repr__(self) -> str:
        return f"<WS-Trust {self.name}>"


TRUST_1_3 = TrustVersion(
    "1.3", Namespace("wst", "http://docs.oasis-open.org/ws-sx/ws-trust/200512")
)
"""The OASIS version of WS-Trust, 1.3."""
TRUST_2005 = TrustVersion(
    "2005/02", Namespace("wst", "http://schemas.xmlsoap.org/ws/2005/02/trust")
)
"""The version of WS-Trust from February 2005, which WCF's older bindings use."""
TRUST_VERSIONS = {each.name: each for each in (TRUST_1_3, TRUST_2005)}
_BASES = (TRUST_1_3.namespace.uri, TRUST_2005.namespace.uri)


def version_of(element: Element) -> TrustVersion:
    for version in TRUST_VERSIONS.values():
        if version.namespace.holds(tag_of(element)):
            return version
    raise XmlError(f"{quoted(element.tag)} is not in a namespace of WS-Trust 1.3 or 2005/02")


def path_of(uri: str) -> str | None:
    """What follows the namespace in a URI of either version. Peers mix the two."""
    return next((uri[len(each) + 1 :] for each in _BASES if uri.startswith(f"{each}/")), None)


def key_type_of(uri: str) -> KeyType | None:
    return _KEY_TYPES.get(path_of(uri) or uri.removeprefix(f"{_IDENTITY}/"))
