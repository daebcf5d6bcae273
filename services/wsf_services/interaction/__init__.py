"""Lets a handler ask the user something: on a page of its own, or through another service."""

from wsf_services.interaction.asking import Interaction
from wsf_services.interaction.client import TrustedServices, inquire
from wsf_services.interaction.inquiries import Answers, Confirm, Inquiry, Select, Text
from wsf_services.interaction.logins import PasswordLogin, SessionLogin
from wsf_services.interaction.people import Person, person_of
from wsf_services.interaction.redirects import with_redirects
from wsf_services.interaction.service import InteractionService

__all__ = [
    "Answers",
    "Confirm",
    "Inquiry",
    "Interaction",
    "InteractionService",
    "PasswordLogin",
    "Person",
    "Select",
    "SessionLogin",
    "Text",
    "TrustedServices",
    "inquire",
    "person_of",
    "with_redirects",
]
