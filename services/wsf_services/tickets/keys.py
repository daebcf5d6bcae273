"""Seals tickets into their envelope, and opens them."""

import base64
from datetime import datetime
from ipaddress import ip_address

from wsf import ConfigError, WsfError
from wsf.toolkit import format_time
from wsf_services.tickets.body import Ticket, read_body, write_body
from wsf_services.tickets.octets import Malformed, Reader, counted
from wsf_services.tickets.suites import SUITES, SuiteName

_VERSION = 0
_LONGEST_KEY_ID = 20
_SHORTEST_SECRET = 32
_LONGEST_TEXT = 1024


class TicketRefused(WsfError):
    """A ticket cannot be accepted. The message is the exact cause, to log and not to show."""


class TicketKey:
    """A key for tickets: a `secret` of at least 32 random bytes, under an ID of 1 to 20 bytes."""

    def __init__(self, key_id: bytes, secret: bytes, *, suite: SuiteName = "aes-siv") -> None:
        if not 1 <= len(key_id) <= _LONGEST_KEY_ID:
            raise ConfigError(f"a ticket key's ID has 1 to {_LONGEST_KEY_ID} bytes")
        if len(secret) < _SHORTEST_SECRET:
            raise ConfigError(f"a ticket key needs a secret of {_SHORTEST_SECRET} random bytes")
        if suite not in SUITES:
            raise ConfigError(f"suite: choose from {', '.join(SUITES)}")
        self.id = key_id
        """The ID by which a ticket names this key."""
        self._suite = SUITES[suite](secret)
        self._head = bytes([_VERSION << 4 | self._suite.number]) + counted(key_id)

    def _context(self, audience: str) -> bytes:
        return self._head + counted(audience.encode())

    def __repr__(self) -> str:
        return f"<TicketKey {self.id.hex()}>"


class TicketKeys:
    """The keys that one authority shares with one audience. The first seals; all of them open.

    `authority_ip` is the address by which locators name that authority.
    """

    def __init__(self, *keys: TicketKey, authority_ip: str) -> None:
        self._keys = {each.id: each for each in keys}
        if not keys or len(self._keys) != len(keys):
            raise ConfigError("tickets need at least one key, and each key an ID of its own")
        self._current = keys[0]
        try:
            self.authority_ip = ip_address(authority_ip)
            """The IP address by which locators name the authority."""
        except ValueError as error:
            raise ConfigError(f"authority_ip: {error}") from error

    def seal(self, ticket: Ticket, *, audience: str) -> str:
        """Encrypt a ticket for `audience`, as text that can stand in a URL as it is."""
        key = self._current
        body, checksum = key._suite.seal(write_body(ticket), key._context(audience))
        text = _as_text(key._head + counted(body) + counted(checksum))
        if len(text) > _LONGEST_TEXT:
            raise ConfigError(f"the ticket would be over {_LONGEST_TEXT} characters; say less")
        return text

    def open(self, text: str, *, audience: str, now: datetime) -> Ticket:
        """Decrypt and check a ticket, or raise `TicketRefused`.

        It keeps no record of use. A ticket has only one spelling, so `text` can mark it as used.
        """
        try:
            ticket = read_body(self._decrypt(_as_octets(text), audience))
        except Malformed as error:
            raise TicketRefused(f"the ticket is malformed: {error}") from error
        if now >= ticket.expires:
            raise TicketRefused(f"the ticket expired at {format_time(ticket.expires)}")
        if ticket.locator is not None and ticket.locator.address != self.authority_ip:
            raise TicketRefused(
                f"the ticket's locator names {ticket.locator.address}, but its key belongs to the "
                f"authority {self.authority_ip}"
            )
        return ticket

    def _decrypt(self, octets: bytes, audience: str) -> bytes:
        reader = Reader(octets)
        version, suite = divmod(reader.take(1)[0], 16)
        if version != _VERSION:
            raise TicketRefused(f"the ticket has the version {version}, not {_VERSION}")
        key_id, body, checksum = reader.counted(), reader.counted(), reader.counted()
        if not reader.at_end:
            raise Malformed("something follows the checksum")
        key = self._keys.get(key_id)
        if key is None:
            shown = key_id[:_LONGEST_KEY_ID].hex()
            raise TicketRefused(f"no ticket key has the ID {shown}; if it is new, add it")
        if suite != key._suite.number:
            raise TicketRefused(f"the ticket has the suite {suite}, which is not that of its key")
        plain = key._suite.open(body, checksum, key._context(audience))
        if plain is None:
            raise TicketRefused(
                "the ticket's checksum does not match: it was changed, or made with another secret "
                "or for another audience"
            )
        return plain


def _as_text(octets: bytes) -> str:
    return base64.urlsafe_b64encode(octets).decode().rstrip("=")


def _as_octets(text: str) -> bytes:
    if len(text) > _LONGEST_TEXT:
        raise Malformed(f"it is over {_LONGEST_TEXT} characters")
    try:
        octets = base64.urlsafe_b64decode(text + "==")
    except ValueError:
        octets = None
    if octets is None or _as_text(octets) != text:
        raise Malformed("it is not unpadded base64url")
    return octets
