"""Recognizes a request when it is repeated in a new message."""

import hashlib

from lxml import etree

from wsf import Element, Request
from wsf.headers import CredentialsContext, Timeout, UserInteraction
from wsf.toolkit import SB, SBF, WSA, reparse, store_key
from wsf_services.interaction.inquiries import Inquiry
from wsf_services.interaction.markup import write_inquiry
from wsf_services.interaction.people import person_of

_WSS = "{http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-"
_WSU_ID = f"{_WSS}utility-1.0.xsd}}Id"
# These carry the message. Any other header may change what the request means.
_CARRIAGE = frozenset(
    {
        *map(WSA.tag, ("MessageID", "RelatesTo", "ReplyTo", "FaultTo", "From", "Action")),
        *(SBF.tag("Framework"), SB.tag("Sender"), SB.tag("TargetIdentity")),
        *(UserInteraction.tag, Timeout.tag, CredentialsContext.tag),
        f"{_WSS}secext-1.0.xsd}}Security",
    }
)


def fingerprint(request: Request, inquiry: Inquiry) -> str:
    """The same only for the same question, parties, resource, action, headers and body."""
    headers = sorted(_digest(each) for each in request.headers if each.tag not in _CARRIAGE)
    return store_key(
        *(person_of(request) or ()),
        request.invoker,
        request.issuer,
        request.identity.resource,
        request.sender,
        request.action,
        _digest(write_inquiry(inquiry)),
        b"".join(headers),
        b"".join(map(_digest, request.elements)),
    )


def _digest(element: Element) -> bytes:
    """With every namespace in scope, since text such as a Select may use their prefixes."""
    data = etree.tostring(element, with_tail=False)
    if _WSU_ID in element.attrib:  # a signature's handle, which may differ in each message
        element = reparse(data)
        del element.attrib[_WSU_ID]
        data = etree.tostring(element)
    return hashlib.sha256(data).digest()
