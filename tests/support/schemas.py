"""Validates against the published schemas, as Debian ships them. Nothing is fetched."""

from functools import cache
from pathlib import Path

from lxml import etree

from tests.support.peers import require_path
from wsf.xml.names import DS, DS11, MD, SAML1, SAML2, SAMLP2, SOAP11, XENC, XENC11, XML, XS
from wsf.xml.writing import serialize

# A schema comes after those it imports. libxml2 then ignores their web addresses.
_PUBLISHED = {
    "xmltooling": {
        XML.uri: "xml.xsd",
        DS.uri: "xmldsig-core-schema.xsd",
        DS11.uri: "xmldsig11-schema.xsd",
        XENC.uri: "xenc-schema.xsd",
        XENC11.uri: "xenc11-schema.xsd",
        SOAP11.uri: "soap-envelope.xsd",
    },
    "opensaml": {
        SAML1.uri: "cs-sstc-schema-assertion-1.1.xsd",
        "urn:oasis:names:tc:SAML:1.0:protocol": "cs-sstc-schema-protocol-1.1.xsd",
        SAML2.uri: "saml-schema-assertion-2.0.xsd",
        SAMLP2.uri: "saml-schema-protocol-2.0.xsd",
        MD.uri: "saml-schema-metadata-2.0.xsd",
        "urn:oasis:names:tc:SAML:2.0:profiles:SSO:ecp": "saml-schema-ecp-2.0.xsd",
    },
}


def assert_valid(document, *, extensions=()):
    """Check an element or bytes. `extensions` are the paths of further schemas that it uses."""
    data = document if isinstance(document, bytes) else serialize(document)
    schema = _schema(tuple(extensions))
    if not schema.validate(etree.fromstring(data)):
        raise AssertionError("\n".join(error.message for error in schema.error_log))


@cache
def _schema(extensions):
    paths = {
        namespace: require_path(f"/usr/share/xml/{folder}/{name}", f"{folder}-schemas")
        for folder, names in _PUBLISHED.items()
        for namespace, name in names.items()
    }
    paths |= {etree.parse(path).getroot().get("targetNamespace"): path for path in extensions}
    imports = (
        XS.element("import", namespace=namespace, schemaLocation=Path(path).as_uri())
        for namespace, path in paths.items()
    )
    return etree.XMLSchema(XS.element("schema", *imports))
