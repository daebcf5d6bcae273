"""The Authentication Service: SASL over ID-WSF, and the means to add a mechanism."""

from wsf_services.authn.contexts import PASSWORD, PASSWORD_OVER_TLS, TLS_CLIENT, RequestedContext
from wsf_services.authn.sasl import Attempt, Challenge, SaslClient, SaslMechanism, Success
from wsf_services.authn.transforms import Transform

__all__ = [
    "PASSWORD",
    "PASSWORD_OVER_TLS",
    "TLS_CLIENT",
    "Attempt",
    "Challenge",
    "RequestedContext",
    "SaslClient",
    "SaslMechanism",
    "Success",
    "Transform",
]
