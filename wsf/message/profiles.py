"""The header profiles. `wsf.pipeline` has the steps that each one adds."""

from dataclasses import KW_ONLY, dataclass, replace

from wsf.xml.names import WSA, WSA_2004, Namespace


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Profile:
    """The rules for which SOAP headers a message has.

    Use one of `IDWSF_2_0`, `IDWSF_1_1`, `PLAIN`, `PLAIN_2004` and `BARE`. The constructor is
    internal.
    """

    name: str
    """The profile's name, as messages show it."""
    _: KW_ONLY
    addressing: Namespace | None = None
    """The version of WS-Addressing that a client writes."""
    also_answers: Namespace | None = None
    """Another version that a service reads, and then answers in."""
    always_timestamped: bool = False
    """Whether even an unsigned message has a Timestamp."""
    signs_loosely: bool = False
    """A signature leaves out a bearer token, and may cover the Body's one child for the Body."""

    @property
    def has_addressing(self) -> bool:
        """Whether messages have WS-Addressing headers."""
        return self.addressing is not None

    def __repr__(self) -> str:
        return f"<Profile {self.name}>"


IDWSF_2_0 = Profile("ID-WSF 2.0", addressing=WSA, always_timestamped=True)
"""The profile of Liberty ID-WSF 2.0: WS-Addressing, a Timestamp, Framework and Sender."""
IDWSF_1_1 = Profile("ID-WSF 1.1", signs_loosely=True)
"""The profile with the headers of Liberty ID-WSF 1.1, such as Correlation and Provider."""
PLAIN = Profile("plain", addressing=WSA, also_answers=WSA_2004)
"""The profile with WS-Addressing and WS-Security, and none of Liberty's headers."""
PLAIN_2004 = Profile("plain 2004/08", addressing=WSA_2004, also_answers=WSA)
"""The profile that is like `PLAIN`, but writes the WS-Addressing of August 2004."""
BARE = Profile("bare")
"""The profile with no WS-Addressing. Only the connection ties a reply to its request."""
PROFILE_NAMES = "wsf.BARE, wsf.PLAIN, wsf.PLAIN_2004, wsf.IDWSF_1_1 or wsf.IDWSF_2_0"

UNCHOSEN = replace(IDWSF_2_0)
"""The default of `profile`: ID-WSF 2.0 with Liberty's mechanisms, and PLAIN with only policies."""


def settled(profile: Profile, *, has_only_policies: bool) -> Profile:
    if profile is not UNCHOSEN:
        return profile
    return PLAIN if has_only_policies else IDWSF_2_0
