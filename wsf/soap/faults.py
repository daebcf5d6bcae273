"""SOAP faults as exceptions. A handler raises one; a client catches one."""

from collections.abc import Iterable
from enum import StrEnum
from typing import TypeVar

from wsf.errors import WsfError
from wsf.soap.header import Header
from wsf.xml.names import LU, Element, local_name

_Header = TypeVar("_Header", bound=Header)
_SERVER_STATUSES = {
    "CannotHonourUsageDirective",
    "EndpointUpdated",
    "InteractionRequired",
    "InteractionRequiredForData",
    "InteractionTimeNotSufficient",
    "InteractionTimeout",
    "ProcCtxUnwilling",
    "ProcessingTimeout",
}


class FaultCode(StrEnum):
    """The top-level code of a SOAP fault, under its SOAP 1.1 name."""

    CLIENT = "Client"
    """The request was at fault. SOAP 1.2 calls this Sender."""
    SERVER = "Server"
    """The service was at fault. SOAP 1.2 calls this Receiver."""
    MUST_UNDERSTAND = "MustUnderstand"
    """The receiver does not understand a header that is marked as mandatory."""
    VERSION_MISMATCH = "VersionMismatch"
    """The envelope is not in a version of SOAP that the receiver knows."""


class Fault(WsfError):
    """A SOAP fault. A handler raises one to refuse a request, and a call raises the one it gets.

    `reason`, `detail` and `headers` go to the sender. `cause` goes only to our log.

    `subcodes` are `{namespace}name`, outermost first. SOAP 1.1 carries only the last.
    """

    received = False
    """Whether this came from a service that we called."""
    authenticated = False
    """Whether that service signed it. Anyone on the path can forge a fault that is not signed."""
    is_routine = False
    """Whether it is a step of a protocol and no failure, so that it is logged only as INFO."""

    def __init__(
        self,
        reason: str,
        *,
        code: FaultCode = FaultCode.CLIENT,
        subcodes: Iterable[str] = (),
        detail: Iterable[Element] = (),
        headers: Iterable[Element] = (),
        cause: str | None = None,
    ) -> None:
        super().__init__(reason)
        self.reason = reason
        """The explanation for people, which the other side can read."""
        self.code = code
        """The top-level SOAP code, which says whose fault it is."""
        self.subcodes = tuple(subcodes)
        """The more specific codes, each as `{namespace}name`, outermost first."""
        self.detail = tuple(detail)
        """The elements in the fault's detail."""
        self.headers = tuple(headers)
        """The header blocks that travel with the fault."""
        self.cause = cause
        """The exact cause, which is logged and never sent."""

    @property
    def name(self) -> str:
        """The most specific code, such as `FailedCheck`, `StaleMsg` or `Client`."""
        return local_name(self.subcodes[-1]) if self.subcodes else self.code.value

    def header(self, kind: type[_Header]) -> _Header | None:
        """Return the value of a `Header` class from the fault's headers or detail, or None."""
        return kind.one_in((*self.headers, *self.detail))

    def __str__(self) -> str:
        mark = " [unauthenticated]" if self.received and not self.authenticated else ""
        return f"{self.name}: {self.reason}{mark}"


class AddressingFault(Fault):
    """One of the faults that WS-Addressing defines."""


class SecurityFault(Fault):
    """One of the faults that WS-Security defines."""


class LibertyFault(Fault):
    """A fault with a Liberty status in its detail. A `detail` that you give must hold that Status.

    `code` defaults to the one that Liberty pairs with the status.
    """

    def __init__(
        self,
        status: str,
        reason: str | None = None,
        *,
        code: FaultCode | None = None,
        subcodes: Iterable[str] = (),
        detail: Iterable[Element] = (),
        headers: Iterable[Element] = (),
        cause: str | None = None,
    ) -> None:
        super().__init__(
            reason or status,
            code=code or (FaultCode.SERVER if status in _SERVER_STATUSES else FaultCode.CLIENT),
            subcodes=subcodes,
            detail=tuple(detail) or [LU.element("Status", code=status)],
            headers=headers,
            cause=cause,
        )
        self.status = status
        """The Liberty status code, such as `StaleMsg`."""

    @property
    def name(self) -> str:
        return self.status
