"""The pieces that a `SecurityPolicy` is made of."""

from wsf.message.policy import Protection, Supporting, When
from wsf.message.policy_parts import Algorithms, Parts, XPath
from wsf.message.policy_tokens import (
    AnyToken,
    EphemeralKey,
    IssuedToken,
    PasswordToken,
    TlsToken,
    X509Token,
)

__all__ = [
    "Algorithms",
    "AnyToken",
    "EphemeralKey",
    "IssuedToken",
    "Parts",
    "PasswordToken",
    "Protection",
    "Supporting",
    "TlsToken",
    "When",
    "X509Token",
    "XPath",
]
