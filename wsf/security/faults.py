"""The faults of WS-Security. The sender learns the code; only our log learns the cause."""

from functools import partial

from wsf.soap.faults import SecurityFault
from wsf.xml.names import WSSE


def _fault(code: str, reason: str, cause: str) -> SecurityFault:
    return SecurityFault(reason, subcodes=[WSSE.tag(code)], cause=cause)


invalid_security = partial(_fault, "InvalidSecurity", "the Security header is not acceptable")
invalid_token = partial(_fault, "InvalidSecurityToken", "a security token is not valid")
unsupported_token = partial(_fault, "UnsupportedSecurityToken", "a token type is not accepted")
unsupported_algorithm = partial(_fault, "UnsupportedAlgorithm", "an algorithm is not accepted")
token_unavailable = partial(_fault, "SecurityTokenUnavailable", "a key could not be found")
failed_authentication = partial(
    _fault, "FailedAuthentication", "the sender is not authenticated or not authorized"
)
failed_check = partial(_fault, "FailedCheck", "the signature or encryption is not valid")
message_expired = partial(_fault, "MessageExpired", "the message is too old, or from the future")
