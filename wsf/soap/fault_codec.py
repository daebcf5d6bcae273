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
_LONGEST_MAKESHIFT = 1000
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
    parts = _parts_of(element)
    code, subcodes = _split_codes(_code_names(parts))
    reason, details = _reason(element, parts), parts.get("detail", [])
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


def stray_fault(root: Element) -> Element | None:
    """Something that is meant as a fault, in a document that may be no proper envelope."""
    candidates = (root, *root.iterfind("{*}Body/*"), *root.iterfind("*"))
    return next((each for each in candidates if local_name(each).lower() == "fault"), None)


def _parts_of(fault: Element) -> dict[str, list[Element]]:
    """Peers mix the two versions' children, and get their namespace and capitals wrong."""
    parts: dict[str, list[Element]] = {}
    for each in children(fault):
        parts.setdefault(local_name(each).lower().removeprefix("fault"), []).append(each)
    return parts


def _code_names(parts: dict[str, list[Element]]) -> list[str]:
    codes = parts.get("code", [])[:1]
    values = [value for each in codes for value in each.iterfind(".//{*}Value")] or codes
    names = (resolve_qname(each, each.text or "") for each in values)
    return [name for name in names if local_name(name)]


def _reason(fault: Element, parts: dict[str, list[Element]]) -> str:
    """With no proper reason, whatever else the fault says."""
    for holder in (*parts.get("string", ()), *parts.get("reason", ())):
        for each in children(holder, "{*}Text") or [holder]:
            if text := "".join(each.itertext()).strip():
                return text
    others = (each for name, found in parts.items() if name != "code" for each in found)
    texts = (fault.text or "", *(text for each in others for text in each.itertext()))
    return " ".join(" ".join(texts).split())[:_LONGEST_MAKESHIFT]


def _split_codes(names: list[str]) -> tuple[FaultCode, list[str]]:
    if not names:
        return FaultCode.SERVER, []
    if names[0] in _CODES:
        return _CODES[names[0]], names[1:]
    # SOAP 1.1 refines a code with dots, as in Server.userException.
    general = local_name(names[0]).partition(".")[0]
    known = _CODES.get(SOAP11.tag(general)) or _CODES.get(SOAP12.tag(general))
    return known or FaultCode.CLIENT, names


def _kind_of(subcode: str) -> type[Fault]:
    if WSA.holds(subcode) or WSA_2004.holds(subcode):
        return AddressingFault
    return SecurityFault if WSSE.holds(subcode) or WSU.holds(subcode) else Fault
