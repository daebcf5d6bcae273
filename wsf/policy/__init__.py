"""Ready security policies, and the pieces that a `SecurityPolicy` is made of."""

from wsf.message.policy import ContextToken, Protection, Supporting, When
from wsf.message.policy_parts import Algorithms, Parts, XPath
from wsf.message.policy_tokens import (
    AnyToken,
    EphemeralKey,
    IssuedToken,
    PasswordToken,
    TlsToken,
    X509Token,
)
from wsf.policy.config import from_config
from wsf.policy.conversations import conversation, ws_http
from wsf.policy.ready import certificate_over_tls, password_over_tls, sign, sign_and_encrypt
from wsf.policy.words import in_words

__all__ = [
    "Algorithms",
    "AnyToken",
    "ContextToken",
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
    "certificate_over_tls",
    "conversation",
    "from_config",
    "in_words",
    "password_over_tls",
    "sign",
    "sign_and_encrypt",
    "ws_http",
]
