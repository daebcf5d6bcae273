"""The faults of the WS-Addressing SOAP binding."""

from wsf.errors import quoted
from wsf.soap.faults import AddressingFault, FaultCode
from wsf.xml.names import WSA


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
    return AddressingFault(
        "the endpoint cannot take the message now; it was not processed",
        code=FaultCode.SERVER,
        subcodes=[WSA.tag("EndpointUnavailable")],
        cause=cause,
    )
