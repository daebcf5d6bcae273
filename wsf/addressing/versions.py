"""What differs between WS-Addressing 1.0 and the submission of August 2004."""

from dataclasses import dataclass
from functools import cached_property

from wsf.message.destination import ANONYMOUS
from wsf.message.messages import Incoming
from wsf.soap.envelope import Envelope
from wsf.xml.names import WSA, WSA_2004, Namespace

_HEADERS = ("To", "From", "ReplyTo", "FaultTo", "Action", "MessageID", "RelatesTo")


@dataclass(frozen=True, eq=False, kw_only=True)
class Version:
    name: str
    namespace: Namespace
    anonymous: str
    has_defaults: bool
    """Whether To and ReplyTo may be left out, and then mean the anonymous address."""
    parameter_holders: tuple[str, ...]
    """The children of an endpoint reference whose content comes back as headers."""
    marks_parameters: bool
    fault_action: str
    """For the faults that it defines itself."""
    other_fault_action: str

    @cached_property
    def tags(self) -> dict[str, str]:
        return {name: self.namespace.tag(name) for name in _HEADERS}

    def is_in(self, envelope: Envelope) -> bool:
        return not envelope.headers_by_tag.keys().isdisjoint(self.tags.values())


V1_0 = Version(
    name="1.0",
    namespace=WSA,
    anonymous=ANONYMOUS,
    has_defaults=True,
    parameter_holders=("ReferenceParameters",),
    marks_parameters=True,
    fault_action=f"{WSA.uri}/fault",
    other_fault_action=f"{WSA.uri}/soap/fault",
)
V2004 = Version(
    name="2004/08",
    namespace=WSA_2004,
    anonymous=f"{WSA_2004.uri}/role/anonymous",
    has_defaults=False,
    parameter_holders=("ReferenceProperties", "ReferenceParameters"),
    marks_parameters=False,
    fault_action=f"{WSA_2004.uri}/fault",
    other_fault_action=f"{WSA_2004.uri}/fault",
)
VERSIONS = {each.namespace: each for each in (V1_0, V2004)}


def version_of(message: Incoming) -> Version:
    """The profile's own, unless a request has only the other one that the profile reads."""
    profile, envelope = message.rules.profile, message.envelope
    own = VERSIONS[profile.addressing or WSA]
    if profile.also_answers is None or not message.is_request or own.is_in(envelope):
        return own
    other = VERSIONS[profile.also_answers]
    return other if other.is_in(envelope) else own
