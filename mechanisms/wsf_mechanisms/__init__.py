"""The Liberty mechanisms. The core finds them by entry point, as it does anyone else's."""

import wsf
from wsf import Mechanism, Peer, Possession
from wsf_mechanisms.bearer import BearerProof
from wsf_mechanisms.holder_of_key import HolderOfKeyProof
from wsf_mechanisms.tokenless import NullProof, X509Proof

__all__: list[str] = []

_LIBERTY = "urn:liberty:security"
_NULL, _X509, _BEARER = NullProof(), X509Proof(), BearerProof()
_SAML = HolderOfKeyProof("1.1", Possession.SIGNATURE, strength=30)
_SAMLV2 = HolderOfKeyProof("2.0", Possession.SIGNATURE, strength=30)
_PEER_SAMLV2 = HolderOfKeyProof("2.0", Possession.TLS_KEY, strength=40)

# What the channel proves, times what the message proves.
MECHANISMS = (
    Mechanism(wsf.NULL_NULL, Peer.NULL, _NULL, (f"{_LIBERTY}:2005-02:null:null",)),
    Mechanism(wsf.TLS_NULL, Peer.TLS, _NULL, (f"{_LIBERTY}:2005-02:TLS:null",)),
    Mechanism(wsf.CLIENT_TLS_NULL, Peer.CLIENT_TLS, _NULL),
    Mechanism(wsf.NULL_X509, Peer.NULL, _X509),
    Mechanism(wsf.TLS_X509, Peer.TLS, _X509),
    Mechanism(wsf.CLIENT_TLS_X509, Peer.CLIENT_TLS, _X509),
    Mechanism(wsf.NULL_BEARER, Peer.NULL, _BEARER, (f"{_LIBERTY}:2004-04:null:Bearer",)),
    Mechanism(wsf.TLS_BEARER, Peer.TLS, _BEARER, (f"{_LIBERTY}:2004-04:TLS:Bearer",)),
    Mechanism(wsf.CLIENT_TLS_BEARER, Peer.CLIENT_TLS, _BEARER),
    Mechanism(wsf.NULL_SAML, Peer.NULL, _SAML),
    Mechanism(wsf.TLS_SAML, Peer.TLS, _SAML),
    Mechanism(wsf.CLIENT_TLS_SAML, Peer.CLIENT_TLS, _SAML),
    Mechanism(wsf.NULL_SAMLV2, Peer.NULL, _SAMLV2),
    Mechanism(wsf.TLS_SAMLV2, Peer.TLS, _SAMLV2),
    Mechanism(wsf.CLIENT_TLS_SAMLV2, Peer.CLIENT_TLS, _SAMLV2),
    Mechanism(wsf.CLIENT_TLS_PEER_SAMLV2, Peer.CLIENT_TLS, _PEER_SAMLV2),
)
