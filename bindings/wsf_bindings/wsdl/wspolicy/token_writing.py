"""Writes token assertions."""

from wsf.policy import AnyToken, ContextToken, EphemeralKey, IssuedToken, PasswordToken, X509Token
from wsf.wstrust.versions import SAML_TOKEN_TYPES
from wsf.xml.names import WSA
from wsf.xml.parsing import parse
from wsf_bindings.wsdl.wspolicy.nodes import Node, flag, nesting, node_of
from wsf_bindings.wsdl.wspolicy.tokens import REFERENCES
from wsf_bindings.wsdl.wspolicy.vocabulary import OWN, SP, SP_1_3, WST

_REQUIRED = {style: flag(f"Require{name}Reference") for name, style in REFERENCES.items()}
_FORMS = {"none": flag("NoPassword"), "digest": flag("HashPassword")}


def write_token(token: AnyToken) -> Node:
    """One that the caller presents."""
    if isinstance(token, X509Token):
        return write_certificate(token, "AlwaysToRecipient")
    if isinstance(token, EphemeralKey):
        return _deriving(write_certificate(X509Token(token.reference), "AlwaysToRecipient"), token)
    if isinstance(token, IssuedToken):
        return _included(_deriving(_issued(token), token), "AlwaysToRecipient")
    if isinstance(token, PasswordToken):
        options = (
            _FORMS.get(token.form or "text"),
            flag("WssUsernameToken10"),
            Node(SP_1_3.tag("Created")) if token.created else None,
            Node(SP_1_3.tag("Nonce")) if token.nonce else None,
        )
        return _included(nesting("UsernameToken", *options), "AlwaysToRecipient")
    raise TypeError(f"a {type(token).__name__} has no assertion")


def write_context(token: ContextToken, bootstrap: tuple[Node, ...]) -> Node:
    written = nesting(
        "SecureConversationToken",
        None if token.cancels else flag("MustNotSendCancel"),
        None if token.renews else flag("MustNotSendRenew"),
        nesting("BootstrapPolicy", *bootstrap),
    )
    if token.version != "1.3":
        written = written.having(OWN.tag("version"), token.version)
    return _included(_deriving(written, token), "AlwaysToRecipient" if token.included else "Never")


def write_certificate(token: X509Token, inclusion: str, named_by: X509Token | None = None) -> Node:
    """`inclusion` holds if the token travels. `named_by` is its form in the other direction."""
    reference = _REQUIRED.get(token.reference) or _REQUIRED.get((named_by or token).reference)
    kind = flag("WssX509PkiPathV1Token10" if token.path else "WssX509V3Token10")
    travels = token.reference == "token"
    return _included(nesting("X509Token", reference, kind), inclusion if travels else "Never")


def _issued(token: IssuedToken) -> Node:
    if token.saml and not (token.bearer or token.issuer or token.issuer_name or token.template):
        return nesting("SamlToken", flag(f"WssSamlV{token.saml.replace('.', '')}Token11"))
    asked = {
        "TokenType": token.saml and SAML_TOKEN_TYPES[token.saml],
        "KeyType": f"{WST.uri}/Bearer" if token.bearer else None,
    }
    fields = tuple(Node(WST.tag(name), text=value) for name, value in asked.items() if value)
    written = nesting("IssuedToken")
    fields += tuple(node_of(parse(each)) for each in token.template)
    template = Node(SP.tag("RequestSecurityTokenTemplate"), fields)
    issuer = Node(SP.tag("Issuer"), (Node(WSA.tag("Address"), text=token.issuer),))
    name = Node(SP.tag("IssuerName"), text=token.issuer_name)
    # The schema has room for only one of the two.
    origin = [name] if token.issuer_name else [issuer] * bool(token.issuer)
    return written._replace(children=(*origin, template, *written.children))


def _deriving(written: Node, token: EphemeralKey | IssuedToken) -> Node:
    if token.derived is None:
        return written
    *parameters, nested = written.children
    derived = flag("RequireDerivedKeys")
    if token.derived != "1.3":
        derived = derived.having(OWN.tag("version"), token.derived)
    nested = nested._replace(children=(derived, *nested.children))
    return written._replace(children=(*parameters, nested))


def _included(written: Node, inclusion: str) -> Node:
    return written.having(SP.tag("IncludeToken"), f"{SP.uri}/IncludeToken/{inclusion}")
