"""Seal a ticket, and open it after the key has been rotated."""

import secrets
from datetime import UTC, datetime, timedelta

from wsf_services.tickets import Ticket, TicketKey, TicketKeys

STORE, now = "https://store.example", datetime.now(UTC)

old = TicketKey(b"1", secrets.token_bytes(32))
keys = TicketKeys(old, authority_ip="10.20.1.123")
text = keys.seal(Ticket(account="alice", expires=now + timedelta(minutes=2)), audience=STORE)

new = TicketKey(b"2", secrets.token_bytes(32))
keys = TicketKeys(new, old, authority_ip="10.20.1.123")
assert keys.open(text, audience=STORE, now=now).account == "alice"
