"""The faults of the WS-Addressing SOAP binding."""

from wsf.errors import quoted
from wsf.soap.faults import AddressingFault, Fault, FaultCode
from wsf.xml.names import WSA, WSA_2004, local_name

_NAMES_IN_2004 = {
    "InvalidAddressingHeader": "InvalidMessageInformationHeader",
    "MessageAddressingHeaderRequired": "MessageInformationHeaderRequired",
}


def invalid_header(name: str, problem: str | None, cause: str) -> AddressingFault:
    """`problem` is the standard's name for what is wrong, such as InvalidCardinality."""
    return AddressingFault(
        f"the wsa:{name} header is not valid",
        subcodes=[WSA.tag(code) for code in ("InvalidAddressingHeader", problem) if code],
        detail=[WSA.element("ProblemHeaderQName", f"wsa:{name}")],
        cause=cause,
    )


def header_required(name: str, cause: str | None = None) -> AddressingFault:
    return AddressingFault(
        f"the message has no wsa:{name} header",
        subcodes=[WSA.tag("MessageAddressingHeaderRequired")],
        detail=[WSA.element("ProblemHeaderQName", f"wsa:{name}")],
        cause=cause,
    )


def destination_unreachable(address: str, cause: str) -> AddressingFault:
    return AddressingFault(
        f"this is not the endpoint {quoted(address)}",
        subcodes=[WSA.tag("DestinationUnreachable")],
        detail=[WSA.element("ProblemIRI", address)],
        cause=cause,
    )


def action_not_supported(action: str, cause: str) -> AddressingFault:
    return AddressingFault(
        f"the action {quoted(action)} is not supported here",
        subcodes=[WSA.tag("ActionNotSupported")],
        detail=[WSA.element("ProblemAction", WSA.element("Action", action))],
        cause=cause,
    )


def endpoint_unavailable(cause: str) -> AddressingFault:
    """Make the fault for a service that is too busy. `cause` goes only to our log."""
    return AddressingFault(
        "the endpoint cannot take the message now; it was not processed",
        code=FaultCode.SERVER,
        subcodes=[WSA.tag("EndpointUnavailable")],
        cause=cause,
    )


def as_of_2004(fault: Fault) -> Fault:
    """That version has one subcode for each fault, and an element only for a wrong action."""
    if not fault.subcodes or not WSA.holds(fault.subcodes[0]):
        return fault
    name = local_name(fault.subcodes[0])
    actions = filter(None, (each.findtext(WSA.tag("Action")) for each in fault.detail))
    return AddressingFault(
        fault.reason,
        code=fault.code,
        subcodes=[WSA_2004.tag(_NAMES_IN_2004.get(name, name))],
        detail=[WSA_2004.element("Action", each) for each in actions],
        headers=fault.headers,
        cause=fault.cause,
    )
