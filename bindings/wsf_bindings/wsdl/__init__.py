"""Contracts: typed clients, contract-first services, and the answer to `?wsdl`."""

from wsf_bindings.wsdl.annotated.interface import Interface
from wsf_bindings.wsdl.calling import TypedClient, TypedReply
from wsf_bindings.wsdl.contract import Wsdl
from wsf_bindings.wsdl.describing import describe
from wsf_bindings.wsdl.errors import DeclaredFault, InvalidValue, WsdlError, WsdlUnavailable
from wsf_bindings.wsdl.serving import TypedRequest, TypedResponse, TypedService
from wsf_bindings.wsdl.wspolicy.explaining import explain_policy

__all__ = [
    "DeclaredFault",
    "Interface",
    "InvalidValue",
    "TypedClient",
    "TypedReply",
    "TypedRequest",
    "TypedResponse",
    "TypedService",
    "Wsdl",
    "WsdlError",
    "WsdlUnavailable",
    "describe",
    "explain_policy",
]
