"""Self-terminating integers, and the counted fields that are built on them."""

_LAST = 0x80
_MOST_OCTETS = 4


class Malformed(ValueError):
    """The octets are not what the format allows."""


def encode_integer(value: int) -> bytes:
    """Seven bits an octet, least significant first. The top bit marks the last octet."""
    if not 0 <= value < _LAST**_MOST_OCTETS:
        raise Malformed(f"{value} does not fit in {_MOST_OCTETS} octets")
    octets = bytearray()
    while value >= _LAST:
        value, low = divmod(value, _LAST)
        octets.append(low)
    return bytes([*octets, _LAST + value])


def counted(data: bytes) -> bytes:
    return encode_integer(len(data)) + data


class Reader:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._position = 0

    @property
    def at_end(self) -> bool:
        return self._position == len(self._data)

    def take(self, count: int) -> bytes:
        start, self._position = self._position, self._position + count
        if self._position > len(self._data):
            raise Malformed("it is cut short")
        return self._data[start : self._position]

    def integer(self) -> int:
        value = 0
        for place in range(_MOST_OCTETS):
            [octet] = self.take(1)
            value += (octet % _LAST) << (7 * place)
            if octet == _LAST and place:
                # A second spelling of one ticket would pass for a ticket not yet used.
                raise Malformed("an integer is padded")
            if octet >= _LAST:
                return value
        raise Malformed(f"an integer is longer than {_MOST_OCTETS} octets")

    def counted(self) -> bytes:
        return self.take(self.integer())
