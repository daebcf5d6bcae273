"""The header profiles. `wsf.pipeline` has the steps that each one adds."""

from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Profile:
    """A set of header rules."""

    name: str
    _: KW_ONLY
    has_addressing: bool = False
    always_timestamped: bool = False
    """Whether even an unsigned message has a Timestamp."""
    signs_loosely: bool = False
    """A signature leaves out a bearer token, and may cover the Body's one child for the Body."""

    def __repr__(self) -> str:
        return f"<Profile {self.name}>"


IDWSF_2_0 = Profile("ID-WSF 2.0", has_addressing=True, always_timestamped=True)
IDWSF_1_1 = Profile("ID-WSF 1.1", signs_loosely=True)
PLAIN = Profile("plain", has_addressing=True)
"""WS-Addressing and WS-Security, with nothing of Liberty's."""
BARE = Profile("bare")
"""No addressing either. Only the connection ties a reply to its request."""
