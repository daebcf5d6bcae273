"""The namespaces of the identity services. Each is also its service's type."""

from wsf.xml.names import DISCO, Namespace

SA = Namespace("sa", "urn:liberty:sa:2006-08")
"""The namespace of Liberty's Authentication Service. Its `uri` is the service type."""
SSOS = Namespace("ssos", "urn:liberty:ssos:2006-08")
"""The namespace of Liberty's Single Sign-On Service. Its `uri` is the service type."""
IMS = Namespace("ims", "urn:liberty:ims:2006-08")
"""The namespace of Liberty's Identity Mapping Service. Its `uri` is the service type."""
BOOTSTRAP_ATTRIBUTE = f"{DISCO.uri}:DiscoveryEPR"
"""The name of the SAML attribute that holds a reference to the user's Discovery Service."""


def action_of(service: Namespace, name: str) -> str:
    """Return the action of a Liberty message: its service's type, a colon and its
    element's name.
    """
    return f"{service.uri}:{name}"
