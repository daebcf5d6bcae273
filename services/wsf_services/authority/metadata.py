"""Describes an authority to SAML 2.0 peers."""

from wsf import Element, Provider
from wsf.toolkit import MD, SAMLP2
from wsf.toolkit.saml import SOAP_BINDING, key_descriptors

_SERVICES = {
    "AttributeAuthorityDescriptor": "AttributeService",
    "AuthnAuthorityDescriptor": "AuthnQueryService",
    "PDPDescriptor": "AuthzService",
}


def authority_roles(provider: Provider, address: str) -> list[Element]:
    """Return the role descriptors of an authority at `address`, for `wsf.write_metadata`."""
    return [
        MD.element(
            role,
            *key_descriptors(provider),
            MD.element(service, Binding=SOAP_BINDING, Location=address),
            MD.element("AssertionIDRequestService", Binding=SOAP_BINDING, Location=address),
            protocolSupportEnumeration=SAMLP2.uri,
        )
        for role, service in _SERVICES.items()
    ]
