"""The pieces that a `SecurityPolicy` is made of."""

from wsf.message.policy import (
    Algorithms,
    AnyToken,
    IssuedToken,
    Parts,
    PasswordToken,
    Protection,
    Supporting,
    TlsToken,
    When,
    X509Token,
)

__all__ = [
    "Algorithms",
    "AnyToken",
    "IssuedToken",
    "Parts",
    "PasswordToken",
    "Protection",
    "Supporting",
    "TlsToken",
    "When",
    "X509Token",
]
