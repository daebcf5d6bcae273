"""Principals, their credentials and identifiers, and their services.

Ours is `wsf_services.directory.sql.SqlDirectory`, which is apart so that a client never loads it.
"""

from wsf_services.directory.entries import EndpointContext, ServiceContext, ServiceEntry
from wsf_services.directory.protocol import (
    SESSIONS,
    Credentials,
    Directory,
    Principal,
    ScramKeys,
    Share,
)

__all__ = [
    "SESSIONS",
    "Credentials",
    "Directory",
    "EndpointContext",
    "Principal",
    "ScramKeys",
    "ServiceContext",
    "ServiceEntry",
    "Share",
]
