"""Where a message goes."""

from dataclasses import dataclass

from wsf.xml.names import WSA, Element

LONGEST_URL = 8192
"""More than servers take in a request line. `urlsplit` keeps what it is given, so gets no more."""
ANONYMOUS = f"{WSA.uri}/anonymous"
"""The WS-Addressing address that means "answer on the same connection"."""
NOWHERE = f"{WSA.uri}/none"
IS_REFERENCE_PARAMETER = WSA.tag("IsReferenceParameter")


@dataclass(frozen=True, slots=True)
class Destination:
    """The part of an endpoint reference that says where a message goes."""

    address: str = ANONYMOUS
    reference_parameters: tuple[Element, ...] = ()

    @property
    def is_remote(self) -> bool:
        return self.address not in (ANONYMOUS, NOWHERE)


SAME_CONNECTION = Destination()
