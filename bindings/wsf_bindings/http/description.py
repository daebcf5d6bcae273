"""Answers a GET at a service's address."""

from typing import Any

from wsf import Fault, Packet, Provider, Service
from wsf.pipeline.refusals import refusal_packet
from wsf_bindings.http.channel import public_address
from wsf_bindings.http.request import HttpRequest

_XML = "text/xml; charset=utf-8"


def description_for(
    request: HttpRequest[Any], service: Service, provider: Provider, address: str | None
) -> Packet:
    from wsf_bindings.wsdl.describing import describe  # most servers are never asked
    from wsf_bindings.wsdl.markup import XML_SCHEMA

    query = request.query.lower()
    if query in ("wsdl", "wsdl=", "singlewsdl"):
        return Packet(describe(service, address or public_address(request, provider)), _XML)
    if query == "xsd=xml":
        return Packet(XML_SCHEMA, _XML)
    hint = Fault("this is a SOAP service: POST a message, or add ?wsdl for its description")
    return refusal_packet(service.service_type, Packet(b""), hint, 405)
