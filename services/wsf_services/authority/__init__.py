"""A SAML authority, and its client."""

from wsf_services.authority.authority import Authority
from wsf_services.authority.client import Answer, AuthorityClient
from wsf_services.authority.logins import TargetRefused
from wsf_services.authority.messages import QueryFailed, QueryStatus, Who
from wsf_services.authority.metadata import authority_roles
from wsf_services.authority.release import Release

__all__ = [
    "Answer",
    "Authority",
    "AuthorityClient",
    "QueryFailed",
    "QueryStatus",
    "Release",
    "TargetRefused",
    "Who",
    "authority_roles",
]
