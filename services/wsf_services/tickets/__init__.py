"""Tickets: assertions small enough for a URL, under a key that two domains share."""

from wsf_services.tickets.body import Locator, Ticket
from wsf_services.tickets.keys import TicketKey, TicketKeys, TicketRefused

__all__ = ["Locator", "Ticket", "TicketKey", "TicketKeys", "TicketRefused"]
