"""Reads requests for tokens, and responses. Whatever is wrong with one is an `XmlError`."""

from collections.abc import Callable
from typing import TypeVar

from wsf.errors import XmlError, quoted
from wsf.keys.derived import SECRET_BYTES
from wsf.keys.key_info import TOKEN_REFERENCE
from wsf.message.tokens import Token
from wsf.security.encryption import Decrypter, DecryptionFailed
from wsf.wstrust.messages import Lifetime, Status, TokenRequest, TokenResponse
from wsf.wstrust.versions import (
    REQUEST_KINDS,
    TRUST_VERSIONS,
    WSP_1_2,
    WSP_1_5,
    WST_1_4,
    KeyType,
    key_type_of,
    path_of,
    version_of,
)
from wsf.xml.encryption import ENCRYPTED_KEY
from wsf.xml.names import WSU, Element, local_name, tag_of
from wsf.xml.reading import base64_of, child, children, flag, optional_child, optional_text, text_of
from wsf.xml.times import parse_time
from wsf.xml.writing import serialize

_Value = TypeVar("_Value")
_MOST_PARAMETERS = 64
_LONGEST_TEXT = 2048
_ENTROPY_BYTES = range(SECRET_BYTES[0], 513)
_NAMESPACES = {
    *(each.namespace.uri for each in TRUST_VERSIONS.values()),
    *(each.uri for each in (WST_1_4, WSP_1_2, WSP_1_5)),
}
_NEGOTIATIONS = ("BinaryExchange", "SignChallenge", "InteractiveChallenge", "KeyExchangeToken")


class Parameters:
    """The children of a message, by name. The message's own override its SecondaryParameters."""

    def __init__(self, message: Element) -> None:
        self._left = _by_name(message)
        if (secondary := self._left.pop("SecondaryParameters", None)) is not None:
            self._left = _by_name(secondary) | self._left
        for name in _NEGOTIATIONS:
            if name in self._left:
                raise XmlError(
                    f"{name} is not supported: there is no Kerberos, SPNEGO, TLS negotiation or "
                    "other challenge"
                )

    def take(self, name: str, read: Callable[[Element], _Value]) -> _Value | None:
        element = self._left.pop(name, None)
        return None if element is None else read(element)

    def rest(self) -> tuple[Element, ...]:
        return tuple(self._left.values())


def read_request(element: Element, decrypter: Decrypter | None = None) -> TokenRequest:
    """Read a RequestSecurityToken. `decrypter` opens entropy that comes as an EncryptedKey."""
    version = version_of(element)
    if local_name(element) != "RequestSecurityToken":
        raise XmlError(f"expected a RequestSecurityToken, not {quoted(local_name(element))}")
    given = Parameters(element)
    request_type = given.take("RequestType", _text) or ""
    kind = next((each for each in REQUEST_KINDS if each == path_of(request_type)), None)
    if kind is None:
        raise XmlError(f"the RequestType {quoted(request_type)} is not supported")
    given.take("ComputedKeyAlgorithm", _check_computation)
    return TokenRequest(
        version=version,
        kind=kind,
        context=_bounded("Context", element.get("Context", "")) or None,
        token_type=given.take("TokenType", _text),
        applies_to=given.take("AppliesTo", _address),
        lifetime=given.take("Lifetime", _lifetime),
        key_type=given.take("KeyType", _key_type),
        key_bits=given.take("KeySize", _bits),
        entropy=given.take("Entropy", lambda each: _secret(each, _ENTROPY_BYTES, decrypter)),
        use_key=given.take("UseKey", _content),
        claims=given.take("Claims", lambda each: each),
        act_as=given.take("ActAs", _content),
        on_behalf_of=given.take("OnBehalfOf", _content),
        target=given.take(f"{kind}Target", _content),
        others=given.rest(),
    )


def read_response(element: Element, decrypter: Decrypter | None = None) -> TokenResponse:
    """Read a response from the Body's content. `decrypter` opens secrets in an EncryptedKey."""
    version = version_of(element)
    if local_name(element) == "RequestSecurityTokenResponseCollection":
        element = child(element, version.namespace.tag("RequestSecurityTokenResponse"))
    if local_name(element) != "RequestSecurityTokenResponse":
        raise XmlError(f"expected a RequestSecurityTokenResponse, not {quoted(element.tag)}")
    given, secret = Parameters(element), None
    proof = given.take("RequestedProofToken", lambda each: each)
    computed = None if proof is None else optional_child(proof, "{*}ComputedKey")
    if computed is not None:
        _check_computation(computed)
    elif proof is not None:
        secret = _secret(proof, SECRET_BYTES, decrypter)
    return TokenResponse(
        version=version,
        context=element.get("Context"),
        token_type=given.take("TokenType", _text),
        token=given.take("RequestedSecurityToken", lambda x: Token.from_element(_content(x))),
        attached_reference=given.take("RequestedAttachedReference", _reference),
        unattached_reference=given.take("RequestedUnattachedReference", _reference),
        applies_to=given.take("AppliesTo", _address),
        lifetime=given.take("Lifetime", _lifetime),
        key_type=given.take("KeyType", _key_type),
        key_bits=given.take("KeySize", _bits),
        secret=secret,
        entropy=given.take("Entropy", lambda each: _secret(each, _ENTROPY_BYTES, decrypter)),
        is_computed=computed is not None,
        refuses_renewal=given.take("Renewing", lambda x: flag(x, "Allow", default=True)) is False,
        is_cancelled=bool(given.take("RequestedTokenCancelled", lambda _: True)),
        status=given.take("Status", _status),
    )


def _by_name(parent: Element) -> dict[str, Element]:
    """A parameter of WS-Trust goes by its local name, and any other by its tag."""
    if len(parent) > _MOST_PARAMETERS:
        raise XmlError(f"{local_name(parent)} has more than {_MOST_PARAMETERS} children")
    found: dict[str, Element] = {}
    for each in children(parent):
        namespace, _, name = tag_of(each)[1:].rpartition("}")
        key = name if namespace in _NAMESPACES else f"other {tag_of(each)}"
        if found.setdefault(key, each) is not each:
            raise XmlError(f"{local_name(parent)} has more than one {quoted(local_name(each))}")
    return found


def _bounded(name: str, text: str) -> str:
    if len(text) > _LONGEST_TEXT:
        raise XmlError(f"{name} is longer than {_LONGEST_TEXT} characters")
    return text


def _text(element: Element) -> str:
    return _bounded(local_name(element), text_of(element))


def _content(element: Element) -> Element:
    return child(element, "*")


def _reference(element: Element) -> bytes:
    return serialize(child(element, TOKEN_REFERENCE))


def _address(applies_to: Element) -> str:
    if not len(applies_to):
        return _text(applies_to)
    scope = _content(applies_to)
    return _text(scope if local_name(scope) == "URI" else child(scope, "{*}Address"))


def _lifetime(element: Element) -> Lifetime:
    texts = (optional_text(element, WSU.tag(name)) for name in ("Created", "Expires"))
    return Lifetime(*(None if each is None else parse_time(each) for each in texts))


def _key_type(element: Element) -> KeyType:
    if (key_type := key_type_of(text_of(element))) is None:
        raise XmlError(f"the KeyType {quoted(text_of(element))} is not supported")
    return key_type


def _bits(element: Element) -> int:
    text = text_of(element)
    if not (text.isascii() and text.isdigit() and len(text) < 7):
        raise XmlError(f"the KeySize {quoted(text)} is not a number of bits")
    return int(text)


def _check_computation(element: Element) -> None:
    if path_of(text_of(element)) != "CK/PSHA1":
        raise XmlError(f"the key computation {quoted(text_of(element))} is not supported")


def _secret(holder: Element, sizes: range, decrypter: Decrypter | None) -> bytes:
    content, name = _content(holder), local_name(holder)
    if content.tag == ENCRYPTED_KEY and decrypter is not None:
        try:
            return decrypter.unwrap(content, SECRET_BYTES)
        except DecryptionFailed as error:
            raise XmlError(f"{name} cannot be decrypted") from error
    if local_name(content) != "BinarySecret":
        raise XmlError(f"{name} holds {quoted(local_name(content))}, not a BinarySecret")
    secret = base64_of(content)
    if len(secret) not in sizes:
        raise XmlError(f"{name} has {len(secret)} bytes, not {sizes[0]} to {sizes[-1]}")
    return secret


def _status(element: Element) -> Status:
    code = text_of(child(element, "{*}Code"))
    return Status(path_of(code) == "status/valid", optional_text(element, "{*}Reason"))
