"""Splits a failure in two: a standard fault for the sender, and the exact cause for our log."""

import logging
import secrets

from wsf.errors import StoreError, XmlError
from wsf.service import Service
from wsf.soap.faults import Fault, FaultCode

_log = logging.getLogger("wsf")


def report(error: Exception, service: Service, sender: str | None) -> tuple[Fault, str]:
    """Return the fault to send, and its reason with the reference that the log line has too."""
    fault, reference = _as_fault(error), secrets.token_hex(6)
    is_ours = fault.code is FaultCode.SERVER
    is_bug = is_ours and error is not fault and not isinstance(error, StoreError)
    if service.profile.restate is not None:
        fault = service.profile.restate(fault)
    _log.log(
        logging.ERROR if is_ours else logging.WARNING,
        "%s refused a request from %s with %s (reference %s): %s",
        service.service_type,
        sender or "an unproved sender",
        fault.name,
        reference,
        fault.cause or fault.reason,
        exc_info=error if is_bug else None,
    )
    return fault, f"{fault.reason} (reference {reference})"


def _as_fault(error: Exception) -> Fault:
    # A fault from a service that the handler called is our failure, not the sender's.
    if isinstance(error, Fault) and not error.received:
        return error
    if isinstance(error, XmlError):
        return Fault(str(error))
    cause = f"{type(error).__name__}: {error}"
    return Fault("the service could not process the request", code=FaultCode.SERVER, cause=cause)
