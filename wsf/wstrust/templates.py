"""What a service's policy says that we should ask its token service for."""

from dataclasses import replace

from wsf.errors import ConfigError, XmlError
from wsf.message.mechanism import Mechanism, Possession
from wsf.message.policy_tokens import IssuedToken
from wsf.wstrust.messages import TokenRequest
from wsf.wstrust.reading import read_request
from wsf.wstrust.versions import SAML_TOKEN_TYPES, TRUST_VERSIONS, KeyType, TrustVersion
from wsf.xml.names import Element, local_name, tag_of
from wsf.xml.parsing import parse
from wsf.xml.writing import detached, verbatim

# A contract must not choose whom the token is for, whom it names, or who can use it.
_HARMLESS = {
    *("TokenType", "KeyType", "KeySize", "Claims", "AuthenticationType", "ComputedKeyAlgorithm"),
    *("SignWith", "EncryptWith", "CanonicalizationAlgorithm", "SignatureAlgorithm"),
    *("EncryptionAlgorithm", "KeyWrapAlgorithm"),
}


def request_for(mechanism: Mechanism, version: TrustVersion) -> TokenRequest:
    role = mechanism.policy.request.role_of(IssuedToken)
    if role is None or not isinstance(role.token, IssuedToken) or not mechanism.proof.has_token:
        raise ConfigError(f"{mechanism.urn} carries no token; choose a mechanism that does")
    token, wst = role.token, version.namespace
    parameters = [verbatim(_parameter(each, version)) for each in token.template]
    issue = wst.element("RequestType", version.uri("Issue"))
    try:
        asked = read_request(detached(wst.element("RequestSecurityToken", issue, *parameters)))
    except XmlError as error:
        raise ConfigError(f"the policy's token template: {error}") from None
    return replace(
        asked,
        token_type=asked.token_type or SAML_TOKEN_TYPES.get(token.saml or ""),
        key_type=asked.key_type or _key_type(mechanism, token),
    )


def _parameter(xml: bytes, version: TrustVersion) -> Element:
    """The policy may have been written for the other version."""
    element = parse(xml)
    name = local_name(element)
    is_trust = any(each.namespace.holds(tag_of(element)) for each in TRUST_VERSIONS.values())
    if not is_trust or name not in _HARMLESS:
        raise ConfigError(
            f"the policy's token template has {name[:80]}, which we do not ask for on a service's "
            "word; get the token with `TokenService.issue`, and pass it as `token`"
        )
    element.tag = version.namespace.tag(name)
    return element


def _key_type(mechanism: Mechanism, token: IssuedToken) -> KeyType:
    """Where the template is silent, what the token is used for decides."""
    policy = mechanism.policy
    if token.bearer:
        return "bearer"
    if mechanism.proof.possession is not Possession.NONE:
        return "public"
    if token not in policy.request.key_tokens:
        return "bearer"
    is_shared = token.derived or token in (policy.reply.signer, policy.request.recipient)
    return "public" if policy.request.signer == token and not is_shared else "symmetric"
