"""Describes an authority to SAML 2.0 peers."""

from wsf import Element, Provider
from wsf.trust.metadata import key_descriptors
from wsf.xml.names import MD, SAMLP2

_SOAP_BINDING = "urn:oasis:names:tc:SAML:2.0:bindings:SOAP"
_SERVICES = {
    "AttributeAuthorityDescriptor": "AttributeService",
    "AuthnAuthorityDescriptor": "AuthnQueryService",
    "PDPDescriptor": "AuthzService",
}


def authority_roles(provider: Provider, address: str) -> list[Element]:
    """For `wsf.write_metadata`."""
    return [
        MD.element(
            role,
            *key_descriptors(provider),
            MD.element(service, Binding=_SOAP_BINDING, Location=address),
            MD.element("AssertionIDRequestService", Binding=_SOAP_BINDING, Location=address),
            protocolSupportEnumeration=SAMLP2.uri,
        )
        for role, service in _SERVICES.items()
    ]
