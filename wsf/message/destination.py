"""Where a message goes."""

from dataclasses import dataclass, field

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
    is_remote: bool = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "is_remote", self.address not in (ANONYMOUS, NOWHERE))


SAME_CONNECTION = Destination()
