"""WS-Trust: the client of a security token service, and the messages for writing one."""

from wsf.message.token_sources import Lease, TokenSource
from wsf.wstrust.faults import trust_fault
from wsf.wstrust.messages import Lifetime, Status, TokenRequest, TokenResponse, proof_key
from wsf.wstrust.reading import read_request, read_response
from wsf.wstrust.token_service import TokenService
from wsf.wstrust.versions import TRUST_1_3, TRUST_2005
from wsf.wstrust.writing import write_request, write_response

__all__ = [
    "TRUST_1_3",
    "TRUST_2005",
    "Lease",
    "Lifetime",
    "Status",
    "TokenRequest",
    "TokenResponse",
    "TokenService",
    "TokenSource",
    "proof_key",
    "read_request",
    "read_response",
    "trust_fault",
    "write_request",
    "write_response",
]
