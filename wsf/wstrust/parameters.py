"""The parameters of a request that have a structure of their own: claims, and a key to use."""

from collections.abc import Iterable

from wsf.errors import XmlError, quoted
from wsf.keys.key_info import (
    TOKEN_REFERENCE,
    KeyHint,
    read_key_info,
    read_token,
    read_token_reference,
)
from wsf.wstrust.versions import TrustVersion
from wsf.xml.ids import Ids
from wsf.xml.names import DS, Element, Namespace
from wsf.xml.reading import attribute, children, flag

_IDENTITY = Namespace("ic", "http://schemas.xmlsoap.org/ws/2005/05/identity")
NAME_CLAIM = f"{_IDENTITY.uri}/claims/nameidentifier"
"""An assertion's subject meets it."""
_MOST_CLAIMS = 256


def write_claims(version: TrustVersion, names: Iterable[str]) -> Element:
    listed = (_IDENTITY.element("ClaimType", Uri=each) for each in names)
    return version.namespace.element("Claims", *listed, Dialect=_IDENTITY.uri)


def read_claims(claims: Element) -> dict[str, bool]:
    """The URI of each claim, and whether it is required. Only the identity dialect is read."""
    if (dialect := claims.get("Dialect", _IDENTITY.uri)) != _IDENTITY.uri:
        raise XmlError(f"the dialect of Claims must be {_IDENTITY.uri}, not {quoted(dialect)}")
    if len(claims) > _MOST_CLAIMS:
        raise XmlError(f"there are more than {_MOST_CLAIMS} claims")
    required: dict[str, bool] = {}
    for each in children(claims):
        if each.tag != _IDENTITY.tag("ClaimType") or len(each):
            raise XmlError(f"the claim {quoted(each.tag)} is not a plain ClaimType")
        name = attribute(each, "Uri")
        required[name] = required.get(name, False) or not flag(each, "Optional")
    return required


def read_use_key(content: Element) -> KeyHint:
    """A KeyInfo, a certificate, or a reference to one in the same message."""
    if content.tag not in (DS.tag("KeyInfo"), TOKEN_REFERENCE):
        return read_token(content)
    read = read_token_reference if content.tag == TOKEN_REFERENCE else read_key_info
    return read(content, Ids(content.getroottree().getroot()))
