"""Asynchronous, secured SOAP: WS-Addressing, WS-Security and Liberty ID-WSF."""

from importlib import import_module
from typing import TYPE_CHECKING

from wsf.errors import (
    CallError,
    ConfigError,
    ConnectionFailed,
    ConnectionLost,
    DeadlineExceeded,
    InboxFull,
    ReplyRefused,
    StoreError,
    TokenUnavailable,
    UnexpectedReply,
    WsfError,
    XmlError,
)
from wsf.keys.certificates import Certificate
from wsf.keys.issuing import new_key_pair
from wsf.keys.key_files import load_certificates
from wsf.keys.pairs import KeyPair
from wsf.liberty.references import EndpointReference, SecurityContext
from wsf.limits import Limits
from wsf.message.channel import Channel
from wsf.message.endpoint import Endpoint
from wsf.message.identity import Holder, Identity, UseLimit
from wsf.message.mechanism import Mechanism, Possession, Proof
from wsf.message.messages import Incoming, Outgoing
from wsf.message.policy import Peer, SecurityPolicy
from wsf.message.presented_passwords import PresentedPassword
from wsf.message.processor import Processor
from wsf.message.profiles import BARE, IDWSF_1_1, IDWSF_2_0, PLAIN, PLAIN_2004, Profile
from wsf.message.tokens import Token
from wsf.message.transport import Transport
from wsf.message.urns import (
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
from wsf.message.usernames import UsernameToken
from wsf.message.views import Reply, Request, Response
from wsf.mime.attachment import Attachment
from wsf.mime.octets import ContentLost
from wsf.server.outbox import Outbox
from wsf.server.service import Service
from wsf.soap.faults import AddressingFault, Fault, FaultCode, LibertyFault, SecurityFault
from wsf.soap.packet import Packet
from wsf.telemetry.wiretap import Wiretap
from wsf.trust.allowances import Allow
from wsf.trust.connections import Connection
from wsf.trust.metadata import partners_from_metadata, write_metadata
from wsf.trust.partner import Partner, SendOptions
from wsf.trust.provider import Provider
from wsf.trust.proxies import Proxies
from wsf.trust.tls import server_ssl_context
from wsf.wire import Exchange
from wsf.xml.names import Element
from wsf.xml.parsing import parse as parse_xml
from wsf.xml.writing import verbatim

# The two ends bring in all of message security, so each is loaded when it is first named.
_ENDS = {"Client": "client.calls", "Inbox": "client.inbox", "Responder": "server.responder"}

if TYPE_CHECKING:
    from wsf.client.calls import Client
    from wsf.client.inbox import Inbox
    from wsf.server.responder import Responder
else:

    def __getattr__(name):
        if name not in _ENDS:
            raise AttributeError(f"module 'wsf' has no attribute {name!r}")
        return getattr(import_module(f"wsf.{_ENDS[name]}"), name)

    def __dir__():
        return [*globals(), *_ENDS]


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
    "PLAIN_2004",
    "TLS_BEARER",
    "TLS_NULL",
    "TLS_SAML",
    "TLS_SAMLV2",
    "TLS_X509",
    "AddressingFault",
    "Allow",
    "Attachment",
    "CallError",
    "Certificate",
    "Channel",
    "Client",
    "ConfigError",
    "Connection",
    "ConnectionFailed",
    "ConnectionLost",
    "ContentLost",
    "DeadlineExceeded",
    "Element",
    "Endpoint",
    "EndpointReference",
    "Exchange",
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
    "SecurityPolicy",
    "SendOptions",
    "Service",
    "StoreError",
    "Token",
    "TokenUnavailable",
    "Transport",
    "UnexpectedReply",
    "UseLimit",
    "UsernameToken",
    "Wiretap",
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
