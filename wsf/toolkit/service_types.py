"""The namespaces of the identity services. Each is also its service's type."""

from wsf.xml.names import DISCO, Namespace

SA = Namespace("sa", "urn:liberty:sa:2006-08")
SSOS = Namespace("ssos", "urn:liberty:ssos:2006-08")
IMS = Namespace("ims", "urn:liberty:ims:2006-08")
BOOTSTRAP_ATTRIBUTE = f"{DISCO.uri}:DiscoveryEPR"


def action_of(service: Namespace, name: str) -> str:
    """The action of a Liberty message: its service's type, a colon and its element's name."""
    return f"{service.uri}:{name}"
