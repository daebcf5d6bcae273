"""Helpers for writing a service, which wsf's own services use too.

Every function that reads XML raises `XmlError` for a wrong shape, which a service answers with a
`Client` fault.
"""

from wsf.addressing.addresses import is_registered, is_same_address
from wsf.addressing.faults import endpoint_unavailable
from wsf.errors import quoted
from wsf.keys.certificates import UntrustedKey
from wsf.keys.external import offload_if_external
from wsf.message.channel import is_https
from wsf.message.destination import ANONYMOUS
from wsf.message.messages import new_message_id
from wsf.pipeline.refusals import new_reference
from wsf.saml.bounds import check_size, listed, text_size
from wsf.security.encryption import DecryptionFailed
from wsf.stores.store import store_key
from wsf.telemetry.audit import record
from wsf.toolkit.pacing import Pace
from wsf.toolkit.partners import current_partner
from wsf.toolkit.service_types import BOOTSTRAP_ATTRIBUTE, IMS, SA, SSOS, action_of
from wsf.toolkit.status import Declined, Refusal, Status, reading_reply
from wsf.trust.partner import KeyUse
from wsf.xml.copying import check_copyable
from wsf.xml.names import (
    DISCO,
    DS,
    LU,
    MD,
    SAML1,
    SAML2,
    SAMLP2,
    SB,
    SBF,
    SEC,
    WSA,
    XS,
    XSI,
    Namespace,
    local_name,
    tag_of,
)
from wsf.xml.parsing import reparse
from wsf.xml.reading import (
    attribute,
    base64_of,
    child,
    children,
    flag,
    optional_child,
    optional_text,
    resolve_qname,
    text_of,
    whole_number,
)
from wsf.xml.times import format_time, parse_time
from wsf.xml.writing import NOT_IN_XML, base64_text, new_id, serialize

__all__ = [
    "ANONYMOUS",
    "BOOTSTRAP_ATTRIBUTE",
    "DISCO",
    "DS",
    "IMS",
    "LU",
    "MD",
    "NOT_IN_XML",
    "SA",
    "SAML1",
    "SAML2",
    "SAMLP2",
    "SB",
    "SBF",
    "SEC",
    "SSOS",
    "WSA",
    "XS",
    "XSI",
    "Declined",
    "DecryptionFailed",
    "KeyUse",
    "Namespace",
    "Pace",
    "Refusal",
    "Status",
    "UntrustedKey",
    "action_of",
    "attribute",
    "base64_of",
    "base64_text",
    "check_copyable",
    "check_size",
    "child",
    "children",
    "current_partner",
    "endpoint_unavailable",
    "flag",
    "format_time",
    "is_https",
    "is_registered",
    "is_same_address",
    "listed",
    "local_name",
    "new_id",
    "new_message_id",
    "new_reference",
    "offload_if_external",
    "optional_child",
    "optional_text",
    "parse_time",
    "quoted",
    "reading_reply",
    "record",
    "reparse",
    "resolve_qname",
    "serialize",
    "store_key",
    "tag_of",
    "text_of",
    "text_size",
    "whole_number",
]
