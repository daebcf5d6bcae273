"""Asynchronous, secured SOAP: WS-Addressing, WS-Security and Liberty ID-WSF."""

from wsf.channel import Channel
from wsf.client import Client
from wsf.endpoint import Endpoint
from wsf.errors import (
    CallError,
    ConfigError,
    ConnectionFailed,
    ConnectionLost,
    DeadlineExceeded,
    InboxFull,
    ReplyRefused,
    StoreError,
    UnexpectedReply,
    WsfError,
    XmlError,
)
from wsf.exchange import Reply, Request, Response
from wsf.inbox import Inbox
from wsf.liberty.references import EndpointReference, SecurityContext
from wsf.limits import Limits
from wsf.messages import Incoming, Outgoing
from wsf.outbox import Outbox
from wsf.policy import Profile
from wsf.processor import Processor
from wsf.profiles import BARE, IDWSF_1_1, IDWSF_2_0, PLAIN
from wsf.provider import Provider
from wsf.proxies import Proxies
from wsf.responder import Responder
from wsf.security.allowances import Allow
from wsf.security.certificates import Certificate
from wsf.security.identity import Holder, Identity, UseLimit
from wsf.security.issuing import new_key_pair
from wsf.security.key_files import load_certificates
from wsf.security.keys import KeyPair
from wsf.security.mechanism import Mechanism, Peer, Possession, Proof
from wsf.security.metadata import partners_from_metadata, write_metadata
from wsf.security.partner import Partner, SendOptions
from wsf.security.tls import server_ssl_context
from wsf.security.tokens import Token
from wsf.security.urns import (
    CLIENT_TLS_BEARER,
    CLIENT_TLS_NULL,
    CLIENT_TLS_PEER_SAMLV2,
    CLIENT_TLS_SAML,
    CLIENT_TLS_SAMLV2,
    CLIENT_TLS_X509,
    NULL_BEARER,
    NULL_NULL,
    NULL_SAML,
    NULL_SAMLV2,
    NULL_X509,
    TLS_BEARER,
    TLS_NULL,
    TLS_SAML,
    TLS_SAMLV2,
    TLS_X509,
)
from wsf.security.usernames import PresentedPassword, UsernameToken
from wsf.service import Service
from wsf.soap.faults import AddressingFault, Fault, FaultCode, LibertyFault, SecurityFault
from wsf.soap.packet import Packet
from wsf.transport import Transport
from wsf.xml.names import Element
from wsf.xml.parsing import parse as parse_xml
from wsf.xml.writing import verbatim

__all__ = [
    "BARE",
    "CLIENT_TLS_BEARER",
    "CLIENT_TLS_NULL",
    "CLIENT_TLS_PEER_SAMLV2",
    "CLIENT_TLS_SAML",
    "CLIENT_TLS_SAMLV2",
    "CLIENT_TLS_X509",
    "IDWSF_1_1",
    "IDWSF_2_0",
    "NULL_BEARER",
    "NULL_NULL",
    "NULL_SAML",
    "NULL_SAMLV2",
    "NULL_X509",
    "PLAIN",
    "TLS_BEARER",
    "TLS_NULL",
    "TLS_SAML",
    "TLS_SAMLV2",
    "TLS_X509",
    "AddressingFault",
    "Allow",
    "CallError",
    "Certificate",
    "Channel",
    "Client",
    "ConfigError",
    "ConnectionFailed",
    "ConnectionLost",
    "DeadlineExceeded",
    "Element",
    "Endpoint",
    "EndpointReference",
    "Fault",
    "FaultCode",
    "Holder",
    "Identity",
    "Inbox",
    "InboxFull",
    "Incoming",
    "KeyPair",
    "LibertyFault",
    "Limits",
    "Mechanism",
    "Outbox",
    "Outgoing",
    "Packet",
    "Partner",
    "Peer",
    "Possession",
    "PresentedPassword",
    "Processor",
    "Profile",
    "Proof",
    "Provider",
    "Proxies",
    "Reply",
    "ReplyRefused",
    "Request",
    "Responder",
    "Response",
    "SecurityContext",
    "SecurityFault",
    "SendOptions",
    "Service",
    "StoreError",
    "Token",
    "Transport",
    "UnexpectedReply",
    "UseLimit",
    "UsernameToken",
    "WsfError",
    "XmlError",
    "load_certificates",
    "new_key_pair",
    "parse_xml",
    "partners_from_metadata",
    "server_ssl_context",
    "verbatim",
    "write_metadata",
]
