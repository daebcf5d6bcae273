"""The Liberty mechanisms. The core finds them by entry point, as it does anyone else's."""

import wsf
from wsf import Mechanism, Peer
from wsf_mechanisms.proofs import NullProof, X509Proof

__all__: list[str] = []

_LIBERTY = "urn:liberty:security"
_NULL, _X509 = NullProof(), X509Proof()

# What the channel proves, times what the message proves.
MECHANISMS = (
    Mechanism(wsf.NULL_NULL, Peer.NULL, _NULL, (f"{_LIBERTY}:2005-02:null:null",)),
    Mechanism(wsf.TLS_NULL, Peer.TLS, _NULL, (f"{_LIBERTY}:2005-02:TLS:null",)),
    Mechanism(wsf.CLIENT_TLS_NULL, Peer.CLIENT_TLS, _NULL),
    Mechanism(wsf.NULL_X509, Peer.NULL, _X509),
    Mechanism(wsf.TLS_X509, Peer.TLS, _X509),
    Mechanism(wsf.CLIENT_TLS_X509, Peer.CLIENT_TLS, _X509),
)
