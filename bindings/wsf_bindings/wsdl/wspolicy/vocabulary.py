"""The namespaces in which policies are written."""

from wsf.wstrust.versions import TRUST_1_3, WSP_1_2, WSP_1_5
from wsf.xml.names import Namespace

WSP = WSP_1_5
WSP_VERSIONS = (WSP, WSP_1_2)
SP_1_1 = Namespace("sp", "http://schemas.xmlsoap.org/ws/2005/07/securitypolicy")
SP = Namespace("sp", "http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702")
SP_1_3 = Namespace("sp13", "http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200802")
SP_VERSIONS = (SP_1_1, SP, SP_1_3)
CXF = Namespace("cxf", "http://cxf.apache.org/custom/security-policy")
WST = TRUST_1_3.namespace
OWN = Namespace("wsf", "urn:wsf:policy")
"""For what the standards cannot say. It has only attributes, which other stacks pass over."""
ONLY_IN = OWN.tag("onlyIn")
"""On an assertion of one of several alternatives: it holds for the "request" or the "reply"."""


def in_any(versions: tuple[Namespace, ...], *names: str) -> tuple[str, ...]:
    return tuple(version.tag(name) for name in names for version in versions)
