"""Ready-made Liberty services and their clients. The clients of the identity services are here."""

from wsf.toolkit import Declined
from wsf_services.authn.client import LoginFailed
from wsf_services.user import User, login

__all__ = ["Declined", "LoginFailed", "User", "login"]
