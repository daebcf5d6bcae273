"""Faults to and from XML."""

from lxml import etree

from wsf.soap.faults import AddressingFault, Fault, FaultCode, LibertyFault, SecurityFault
from wsf.soap.versions import SOAP_1_1, SoapVersion
from wsf.xml.names import (
    LU,
    SB1,
    SOAP11,
    SOAP12,
    WSA,
    WSA_2004,
    WSSE,
    WSU,
    XML,
    Element,
    local_name,
)
from wsf.xml.reading import children, resolve_qname
from wsf.xml.writing import verbatim

_SOAP12_NAMES = {FaultCode.CLIENT: "Sender", FaultCode.SERVER: "Receiver"}
_CODES = {
    **{SOAP11.tag(code): code for code in FaultCode},
    **{SOAP12.tag(_SOAP12_NAMES.get(code, code)): code for code in FaultCode},
}
_PREFIXES = {each.uri: each.prefix for each in (SOAP11, SOAP12, WSA, WSA_2004, WSSE, WSU)}
_STATUS_TAGS = (LU.tag("Status"), SB1.tag("Status"))


def write_fault(fault: Fault, reason: str, version: SoapVersion) -> tuple[Element, list[Element]]:
    """Return the Fault element and the header blocks that go with it."""
    detail = [verbatim(each) for each in fault.detail]
    headers = list(fault.headers)
    if version is not SOAP_1_1:
        return _write_12(fault, reason, detail), headers
    if detail and isinstance(fault, AddressingFault):
        # SOAP 1.1 keeps `detail` for errors in the Body, and 2004/08 has no header for it.
        if not any(map(WSA_2004.holds, fault.subcodes)):
            headers.append(WSA.element("FaultDetail", *detail))
        detail = []
    return _write_11(fault, reason, detail), headers


def http_status(fault: Fault, version: SoapVersion, sender_status: int = 400) -> int:
    return sender_status if version is not SOAP_1_1 and fault.code is FaultCode.CLIENT else 500


def read_fault(element: Element, headers: list[Element], *, authenticated: bool) -> Fault:
    """Be lenient: a malformed fault still tells the caller more than a parse error would."""
    is_11 = element.tag == SOAP11.tag("Fault")
    names, reason, details = _read_11(element) if is_11 else _read_12(element)
    code, subcodes = _split_codes(names)
    details += [each for each in headers if each.tag == WSA.tag("FaultDetail")]
    detail = [each for holder in details for each in children(holder)]
    status = next((each.get("code") for each in detail if each.tag in _STATUS_TAGS), None)
    if status:
        fault: Fault = LibertyFault(
            status.rpartition(":")[2],  # a QName in ID-WSF 1.1
            reason,
            code=code,
            subcodes=subcodes,
            detail=detail,
            headers=headers,
        )
    else:
        kind = _kind_of(subcodes[0] if subcodes else "")
        fault = kind(reason, code=code, subcodes=subcodes, detail=detail, headers=headers)
    fault.received, fault.authenticated = True, authenticated
    return fault


def _write_11(fault: Fault, reason: str, detail: list[Element]) -> Element:
    element = SOAP11.element("Fault")
    _add_qname(element, "faultcode", (SOAP11.tag(fault.code), *fault.subcodes)[-1])
    etree.SubElement(element, "faultstring").text = reason
    if detail:
        etree.SubElement(element, "detail").extend(detail)
    return element


def _write_12(fault: Fault, reason: str, detail: list[Element]) -> Element:
    element = SOAP12.element("Fault")
    parent = element
    for name in (SOAP12.tag(_SOAP12_NAMES.get(fault.code, fault.code)), *fault.subcodes):
        parent = etree.SubElement(parent, SOAP12.tag("Code" if parent is element else "Subcode"))
        _add_qname(parent, SOAP12.tag("Value"), name)
    text = SOAP12.element("Text", reason, **{XML.tag("lang"): "en"})
    element.append(SOAP12.element("Reason", text))
    if detail:
        element.append(SOAP12.element("Detail", *detail))
    return element


def _add_qname(parent: Element, tag: str, value: str) -> None:
    name = etree.QName(value)
    if name.namespace is None:
        etree.SubElement(parent, tag).text = name.localname
        return
    prefix = _PREFIXES.get(name.namespace, "code")
    etree.SubElement(
        parent, tag, nsmap={prefix: name.namespace}
    ).text = f"{prefix}:{name.localname}"


def _read_11(element: Element) -> tuple[list[str], str, list[Element]]:
    # {*} because some peers put these children in the envelope's namespace.
    names = [_qname_in(each) for each in children(element, "{*}faultcode")[:1]]
    return names, element.findtext("{*}faultstring", "").strip(), children(element, "{*}detail")


def _read_12(element: Element) -> tuple[list[str], str, list[Element]]:
    names = [_qname_in(each) for each in element.iterfind("{*}Code//{*}Value")]
    reason = element.findtext("{*}Reason/{*}Text", "").strip()
    return names, reason, children(element, "{*}Detail")


def _qname_in(element: Element) -> str:
    return resolve_qname(element, element.text or "")


def _split_codes(names: list[str]) -> tuple[FaultCode, list[str]]:
    if not names:
        return FaultCode.SERVER, []
    if names[0] in _CODES:
        return _CODES[names[0]], names[1:]
    # SOAP 1.1 refines a code with dots, as in Server.userException.
    general = SOAP11.tag(local_name(names[0]).partition(".")[0])
    return _CODES.get(general, FaultCode.CLIENT), names


def _kind_of(subcode: str) -> type[Fault]:
    if WSA.holds(subcode) or WSA_2004.holds(subcode):
        return AddressingFault
    return SecurityFault if WSSE.holds(subcode) or WSU.holds(subcode) else Fault
