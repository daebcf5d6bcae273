"""Splits a failure in two: a standard fault for the sender, and the exact cause for our log."""

import logging
import secrets

from wsf.addressing.faults import as_of_2004
from wsf.addressing.versions import V2004, version_of
from wsf.errors import StoreError, XmlError
from wsf.message.messages import Incoming
from wsf.soap.envelope import write_envelope
from wsf.soap.fault_codec import http_status, write_fault
from wsf.soap.faults import Fault, FaultCode
from wsf.soap.packet import Packet
from wsf.soap.versions import SOAP_1_1
from wsf.telemetry.audit import audit
from wsf.trust.allowances import with_whose
from wsf.xml.writing import serialize, wrap

_log = logging.getLogger("wsf")
_SERVICES_ALLOW = "the service's `allow`, since no key had shown a partner by then"


def new_reference() -> str:
    """Make a random reference that ties what a sender is told to the cause in our log."""
    return secrets.token_hex(6)


def report(place: str, error: Exception, request: Incoming | None) -> tuple[Fault, str]:
    """Return the fault to send, and its reason with the reference that the log line has too."""
    fault, reference = _as_fault(error), new_reference()
    is_ours = fault.code is FaultCode.SERVER
    is_bug = is_ours and error is not fault and not isinstance(error, StoreError)
    if request is not None:
        restate = request.rules.refusals.restate
        fault = restate(fault) if restate else fault
        fault = as_of_2004(fault) if version_of(request) is V2004 else fault
        request.fault_name = fault.name
    was_handled = request is not None and request.authorized
    partner = request.partner if request else None
    _log.log(
        logging.INFO if fault.is_routine else logging.ERROR if is_ours else logging.WARNING,
        "%s %s a request from %s with %s (reference %s): %s",
        place,
        "answered" if was_handled else "refused",
        _sender_of(request),
        fault.name,
        reference,
        with_whose(fault.cause or fault.reason, partner.id if partner else None, _SERVICES_ALLOW),
        exc_info=error if is_bug else None,
    )
    if not was_handled:
        audit("refused", place, request, fault=fault.name, reference=reference)
    return fault, f"{fault.reason} (reference {reference})"


def refusal_packet(
    place: str, packet: Packet, error: Exception, status: int | None, *, sender_status: int = 400
) -> Packet:
    """A bare fault, for something that never became a request."""
    version = packet.version or SOAP_1_1
    fault, reason = report(place, error, None)
    element, headers = write_fault(fault, reason, version)
    body = wrap(version.namespace.element("Body"), serialize(element))
    data = write_envelope(version, [serialize(each) for each in headers], body)
    return Packet.reply(data, version, status or http_status(fault, version, sender_status))


def _sender_of(request: Incoming | None) -> str:
    if request is not None and request.admitted and request.sender:
        return request.sender
    if request is not None and request.partner is not None:
        return f"an unproved sender (with a key of {request.partner.id})"
    return "an unproved sender"


def _as_fault(error: Exception) -> Fault:
    # A fault from a service that the handler called is our failure, not the sender's.
    if isinstance(error, Fault) and not error.received:
        return error
    if isinstance(error, XmlError):
        return Fault(str(error))
    cause = f"{type(error).__name__}: {error}"
    return Fault("the service could not process the request", code=FaultCode.SERVER, cause=cause)
