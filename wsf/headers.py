"""Headers as typed values: the optional ones of ID-WSF 2.0, and the base class for your own."""

from wsf.liberty.headers import (
    Consent,
    CredentialsContext,
    ProcessingContext,
    RedirectRequest,
    Timeout,
    UsageDirective,
)
from wsf.liberty.options import Understands
from wsf.liberty.reference_headers import ApplicationEPR, EndpointUpdate, UserInteraction
from wsf.soap.header import Header

__all__ = [
    "ApplicationEPR",
    "Consent",
    "CredentialsContext",
    "EndpointUpdate",
    "Header",
    "ProcessingContext",
    "RedirectRequest",
    "Timeout",
    "Understands",
    "UsageDirective",
    "UserInteraction",
]
