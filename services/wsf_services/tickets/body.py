"""What a ticket says, and its encoding as tag, length and data."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import IntEnum
from ipaddress import IPv4Address, IPv6Address, ip_address

from wsf import ConfigError
from wsf_services.tickets.octets import Malformed, Reader, counted, encode_integer

_DIGEST_BYTES = 20
_TIME_BYTES = 4
_LONGEST_SERIAL = 20
_LONGEST_IPV4_LOCATOR = 4 + _LONGEST_SERIAL
# Only its length tells one kind of locator from the other.
_SHORTEST_SERIAL = {4: 1, 6: _LONGEST_IPV4_LOCATOR + 1 - 16}


class Tag(IntEnum):
    ASSERTION_DIGEST = 0
    LOCATOR = 1
    ACCOUNT = 2
    UNAUTHENTICATED_ACCOUNT = 3
    EXPIRY = 4
    KEY_MATERIAL = 5


@dataclass(frozen=True, slots=True)
class Locator:
    """A ticket's reference to a whole assertion, which the audience can fetch from the
    authority.
    """

    address: IPv4Address | IPv6Address
    """An IP address that only names the authority. Nobody connects to it."""
    serial: bytes = field(repr=False)
    """The bytes that identify the assertion there."""

    def __post_init__(self) -> None:
        shortest = _SHORTEST_SERIAL[self.address.version]
        if not shortest <= len(self.serial) <= _LONGEST_SERIAL:
            raise ConfigError(f"the locator's serial needs {shortest} to {_LONGEST_SERIAL} bytes")

    @property
    def assertion_id(self) -> str:
        """The ID by which to ask for the assertion."""
        return f"_{self.serial.hex()}"


@dataclass(frozen=True, slots=True, kw_only=True)
class Ticket:
    """The content of a ticket, which is an assertion small enough for a URL."""

    expires: datetime
    """When the ticket expires. It is kept to the second, rounded down."""
    account: str | None = None
    """The name of the user whom the issuer authenticated."""
    unauthenticated_account: str | None = None
    """A name that nothing proved."""
    locator: Locator | None = None
    """Where the whole assertion can be had."""
    assertion_digest: bytes | None = None
    """SHA-1 of the assertion's exclusive canonical form."""
    key_material: bytes | None = field(default=None, repr=False)
    """Any bytes that the issuer wants to share with the audience."""

    def __post_init__(self) -> None:
        if self.expires.tzinfo is None or not 0 <= self.expires.timestamp() < 256**_TIME_BYTES:
            raise ConfigError("a ticket's expiry needs a time zone, and a year from 1970 to 2105")
        if self.assertion_digest is not None and len(self.assertion_digest) != _DIGEST_BYTES:
            raise ConfigError(f"an assertion's digest has {_DIGEST_BYTES} bytes")
        if "" in (self.account, self.unauthenticated_account):
            raise ConfigError("an account's name may not be empty")


def write_body(ticket: Ticket) -> bytes:
    locator = ticket.locator
    fields = {
        Tag.ASSERTION_DIGEST: ticket.assertion_digest,
        Tag.LOCATOR: None if locator is None else locator.address.packed + locator.serial,
        Tag.ACCOUNT: _encoded(ticket.account),
        Tag.UNAUTHENTICATED_ACCOUNT: _encoded(ticket.unauthenticated_account),
        Tag.EXPIRY: int(ticket.expires.timestamp()).to_bytes(_TIME_BYTES),
        Tag.KEY_MATERIAL: ticket.key_material,
    }
    return b"".join(
        encode_integer(tag) + counted(data) for tag, data in fields.items() if data is not None
    )


def read_body(data: bytes) -> Ticket:
    """Raises `Malformed`. Tags that we do not know are passed over."""
    reader, fields = Reader(data), {}
    while not reader.at_end:
        tag = reader.integer()
        if tag in fields:
            raise Malformed(f"the tag {tag} occurs twice")
        fields[tag] = reader.counted()
    if len(fields.get(Tag.EXPIRY, b"")) != _TIME_BYTES:
        raise Malformed(f"it has no expiry of {_TIME_BYTES} bytes")
    try:
        return Ticket(
            expires=datetime.fromtimestamp(int.from_bytes(fields[Tag.EXPIRY]), UTC),
            account=_decoded(fields.get(Tag.ACCOUNT)),
            unauthenticated_account=_decoded(fields.get(Tag.UNAUTHENTICATED_ACCOUNT)),
            locator=_read_locator(fields[Tag.LOCATOR]) if Tag.LOCATOR in fields else None,
            assertion_digest=fields.get(Tag.ASSERTION_DIGEST),
            key_material=fields.get(Tag.KEY_MATERIAL),
        )
    except (ConfigError, ValueError) as error:
        raise Malformed(str(error)) from error


def _read_locator(data: bytes) -> Locator:
    size = 4 if len(data) <= _LONGEST_IPV4_LOCATOR else 16
    return Locator(ip_address(data[:size]), data[size:])


def _encoded(text: str | None) -> bytes | None:
    return None if text is None else text.encode()


def _decoded(data: bytes | None) -> str | None:
    return None if data is None else data.decode()
