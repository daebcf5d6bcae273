"""The Liberty mechanisms. The core finds them by entry point, as it does anyone else's."""

from typing import NamedTuple

import wsf
from wsf import Mechanism, Peer, Possession, Proof, SecurityPolicy
from wsf.policy import AnyToken, IssuedToken, X509Token
from wsf_mechanisms.bearer import BearerProof
from wsf_mechanisms.holder_of_key import HolderOfKeyProof
from wsf_mechanisms.tokenless import NullProof, X509Proof

__all__: list[str] = []

_LIBERTY = "urn:liberty:security"


class _Message(NamedTuple):
    """What the message proves: who signs it, the token that it carries, and what reads that."""

    signer: AnyToken | None
    token: IssuedToken | None
    proof: Proof


_HELD = IssuedToken()
_NULL = _Message(None, None, NullProof())
_X509 = _Message(X509Token(), None, X509Proof())
_BEARER = _Message(None, IssuedToken(bearer=True), BearerProof())
_SAML = _Message(_HELD, _HELD, HolderOfKeyProof("1.1", Possession.SIGNATURE, strength=30))
_SAMLV2 = _Message(_HELD, _HELD, HolderOfKeyProof("2.0", Possession.SIGNATURE, strength=30))
_PEER_SAMLV2 = _Message(None, _HELD, HolderOfKeyProof("2.0", Possession.TLS_KEY, strength=40))


def _row(urn: str, peer: Peer, message: _Message, *aliases: str) -> Mechanism:
    policy = SecurityPolicy.at_least(peer, signer=message.signer, token=message.token)
    return Mechanism(urn, peer, message.proof, aliases, policy)


# What the channel proves, times what the message proves.
MECHANISMS = (
    _row(wsf.NULL_NULL, Peer.NULL, _NULL, f"{_LIBERTY}:2005-02:null:null"),
    _row(wsf.TLS_NULL, Peer.TLS, _NULL, f"{_LIBERTY}:2005-02:TLS:null"),
    _row(wsf.CLIENT_TLS_NULL, Peer.CLIENT_TLS, _NULL),
    _row(wsf.NULL_X509, Peer.NULL, _X509),
    _row(wsf.TLS_X509, Peer.TLS, _X509),
    _row(wsf.CLIENT_TLS_X509, Peer.CLIENT_TLS, _X509),
    _row(wsf.NULL_BEARER, Peer.NULL, _BEARER, f"{_LIBERTY}:2004-04:null:Bearer"),
    _row(wsf.TLS_BEARER, Peer.TLS, _BEARER, f"{_LIBERTY}:2004-04:TLS:Bearer"),
    _row(wsf.CLIENT_TLS_BEARER, Peer.CLIENT_TLS, _BEARER),
    _row(wsf.NULL_SAML, Peer.NULL, _SAML),
    _row(wsf.TLS_SAML, Peer.TLS, _SAML),
    _row(wsf.CLIENT_TLS_SAML, Peer.CLIENT_TLS, _SAML),
    _row(wsf.NULL_SAMLV2, Peer.NULL, _SAMLV2),
    _row(wsf.TLS_SAMLV2, Peer.TLS, _SAMLV2),
    _row(wsf.CLIENT_TLS_SAMLV2, Peer.CLIENT_TLS, _SAMLV2),
    _row(wsf.CLIENT_TLS_PEER_SAMLV2, Peer.CLIENT_TLS, _PEER_SAMLV2),
)
