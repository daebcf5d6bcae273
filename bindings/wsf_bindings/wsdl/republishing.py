"""A contract as the service that implements one of its ports publishes it."""

from typing import NamedTuple

from wsf import Element
from wsf.xml.parsing import reparse
from wsf.xml.reading import children
from wsf.xml.writing import serialize
from wsf_bindings.wsdl.contract import Wsdl
from wsf_bindings.wsdl.markup import SOAP_BINDINGS, WSDL
from wsf_bindings.wsdl.merging import OWN_PREFIX
from wsf_bindings.wsdl.ports import Port
from wsf_bindings.wsdl.wspolicy.offers import offers_of


class Republished(NamedTuple):
    document: bytes
    keeps_policy: bool
    """If not, the service has other mechanisms, which are published in its place."""


def republished(wsdl: Wsdl, served: Port, *, keeps_policy: bool) -> Republished:
    """The WSDL with only the ports that the service answers for, and none of its old addresses."""
    ports = {served.name: served}
    for port in wsdl._ports:
        is_alike = port.operations == served.operations
        if is_alike and (not keeps_policy or _has_same_policy(wsdl, port, served)):
            ports.setdefault(port.name, port)
    # The prefixes of a policy that is attached to a port must stay in scope, so it is not copied.
    definitions = reparse(wsdl._document)
    services = children(definitions, WSDL.tag("service"))
    service = next((each for each in services if each.get("name") == served.service), None)
    if service is None:
        service = WSDL.element("service", name=served.service)
        definitions.append(service)
    for other in services:
        if other is not service:
            definitions.remove(other)
    written = {each.get("name"): each for each in children(service, WSDL.tag("port"))}
    for name, element in written.items():
        if name not in ports:
            service.remove(element)
    for name, port in ports.items():
        element = written.get(name, WSDL.element("port", name=name))
        if port is not served or name not in written:  # a client takes the first port
            service.append(element)
        _readdress(element, port)
    return Republished(serialize(definitions), keeps_policy)


def _has_same_policy(wsdl: Wsdl, one: Port, other: Port) -> bool:
    is_beside = one.service == other.service
    return is_beside and offers_of(wsdl, one).operations == offers_of(wsdl, other).operations


def _readdress(element: Element, port: Port) -> None:
    element.set("binding", f"{OWN_PREFIX}:{port.binding}")
    for old in list(element.iterchildren("{*}address", "{*}EndpointReference")):
        element.remove(old)
    element.append(SOAP_BINDINGS[port.soap_version].element("address"))
