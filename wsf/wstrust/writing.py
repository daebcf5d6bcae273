"""Writes requests for tokens, and responses."""

from wsf.wstrust.messages import Lifetime, TokenRequest, TokenResponse
from wsf.wstrust.versions import TRUST_1_3, WSP_1_2, WST_1_4, RequestKind, TrustVersion
from wsf.xml.names import WSA, WSU, Element, Namespace
from wsf.xml.times import format_time
from wsf.xml.writing import base64_text, verbatim


def write_request(request: TokenRequest) -> Element:
    """Write a request as a RequestSecurityToken element."""
    version, wst = request.version, request.version.namespace
    computed = version.uri("CK/PSHA1") if request.entropy else None
    return wst.element(
        "RequestSecurityToken",
        _text(wst, "TokenType", request.token_type),
        wst.element("RequestType", version.uri(request.kind)),
        _around(wst, f"{request.kind}Target", request.target),
        *_terms(request),
        _secret(version, "Entropy", "Nonce", request.entropy),
        _text(wst, "ComputedKeyAlgorithm", computed),
        _around(wst, "UseKey", request.use_key),
        None if request.claims is None else verbatim(request.claims),
        _around(wst, "OnBehalfOf", request.on_behalf_of),
        _around(WST_1_4, "ActAs", request.act_as),
        *map(verbatim, request.others),
        Context=request.context,
    )


def write_response(response: TokenResponse, kind: RequestKind = "Issue") -> Element:
    """Write a response as the Body's content. WS-Trust 1.3 puts an issued token in a collection."""
    version, wst, status = response.version, response.version.namespace, response.status
    if response.is_computed:
        computed = wst.element("ComputedKey", version.uri("CK/PSHA1"))
        proof: Element | None = wst.element("RequestedProofToken", computed)
    else:
        proof = _secret(version, "RequestedProofToken", "SymmetricKey", response.secret)
    element = wst.element(
        "RequestSecurityTokenResponse",
        _text(wst, "TokenType", response.token_type),
        _around(wst, "RequestedSecurityToken", response.token.xml if response.token else None),
        _around(wst, "RequestedAttachedReference", response.attached_reference),
        _around(wst, "RequestedUnattachedReference", response.unattached_reference),
        proof,
        _secret(version, "Entropy", "Nonce", response.entropy),
        *_terms(response),
        wst.element("Renewing", Allow="false") if response.refuses_renewal else None,
        wst.element("RequestedTokenCancelled") if response.is_cancelled else None,
        Context=response.context,
    )
    if status is not None:
        code = wst.element("Code", version.uri(f"status/{'' if status.is_valid else 'in'}valid"))
        element.append(wst.element("Status", code, _text(wst, "Reason", status.reason)))
    if version is TRUST_1_3 and kind == "Issue":
        return wst.element("RequestSecurityTokenResponseCollection", element)
    return element


def _terms(message: TokenRequest | TokenResponse) -> list[Element | None]:
    version, wst = message.version, message.version.namespace
    address = WSA.element("EndpointReference", WSA.element("Address", message.applies_to))
    return [
        None if message.applies_to is None else WSP_1_2.element("AppliesTo", address),
        None if message.lifetime is None else _lifetime(wst, message.lifetime),
        _text(wst, "KeyType", message.key_type and version.key_type_uri(message.key_type)),
        _text(wst, "KeySize", None if message.key_bits is None else str(message.key_bits)),
    ]


def _lifetime(wst: Namespace, lifetime: Lifetime) -> Element:
    times = {"Created": lifetime.created, "Expires": lifetime.expires}
    written = (WSU.element(name, format_time(time)) for name, time in times.items() if time)
    return wst.declaring(WSU).element("Lifetime", *written)


def _text(namespace: Namespace, name: str, text: str | None) -> Element | None:
    return None if text is None else namespace.element(name, text)


def _around(namespace: Namespace, name: str, content: Element | bytes | None) -> Element | None:
    return None if content is None else namespace.element(name, verbatim(content))


def _secret(version: TrustVersion, name: str, kind: str, value: bytes | None) -> Element | None:
    if value is None:
        return None
    wst = version.namespace
    return wst.element(
        name, wst.element("BinarySecret", base64_text(value), Type=version.uri(kind))
    )
