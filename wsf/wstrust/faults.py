"""The faults of WS-Trust."""

from typing import Literal, TypeAlias

from wsf.soap.faults import Fault
from wsf.wstrust.versions import TrustVersion

TrustCode: TypeAlias = Literal[
    "InvalidRequest",
    "FailedAuthentication",
    "RequestFailed",
    "InvalidSecurityToken",
    "AuthenticationBadElements",
    "BadRequest",
    "ExpiredData",
    "InvalidTimeRange",
    "InvalidScope",
    "RenewNeeded",
    "UnableToRenew",
]


def trust_fault(
    version: TrustVersion, code: TrustCode, reason: str, *, cause: str | None = None
) -> Fault:
    """Make one of the faults of WS-Trust. `reason` goes to the sender, and `cause` to our log."""
    return Fault(reason, subcodes=[version.namespace.tag(code)], cause=cause)
