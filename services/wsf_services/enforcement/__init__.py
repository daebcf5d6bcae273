"""A policy enforcement point, as aiohttp middleware."""

from wsf_services.enforcement.credentials import authorization_header
from wsf_services.enforcement.guard import Guard, visitor_of
from wsf_services.enforcement.visitors import Visitor

__all__ = ["Guard", "Visitor", "authorization_header", "visitor_of"]
