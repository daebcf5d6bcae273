"""AuthXML 0.3: sessions and principals between security domains and realms."""

from wsf_services.authxml.agreement import Agreement
from wsf_services.authxml.domain import DomainAuthority, NoSession
from wsf_services.authxml.entities import Extension, Importance, Principal, Profile, Session
from wsf_services.authxml.messages import AccessRequest, AccessResponse, Message, Unacceptable
from wsf_services.authxml.realm import RealmAuthority
from wsf_services.authxml.visits import Visit

__all__ = [
    "AccessRequest",
    "AccessResponse",
    "Agreement",
    "DomainAuthority",
    "Extension",
    "Importance",
    "Message",
    "NoSession",
    "Principal",
    "Profile",
    "RealmAuthority",
    "Session",
    "Unacceptable",
    "Visit",
]
