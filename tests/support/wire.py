"""Messages written by hand and signed by xmlsec, so that none of our code makes them."""

import base64
import uuid

import xmlsec
from lxml import etree

from tests.support import circle

ADDRESS = "https://wsp.example.test/echo"
ACTION = "urn:test:Echo"
WSS = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss"
X509_V3 = f"{WSS}-x509-token-profile-1.0#X509v3"
SOAP = {
    "1.1": "http://schemas.xmlsoap.org/soap/envelope/",
    "1.2": "http://www.w3.org/2003/05/soap-envelope",
}
NS = {
    "wsa": "http://www.w3.org/2005/08/addressing",
    "wsse": f"{WSS}-wssecurity-secext-1.0.xsd",
    "wsu": f"{WSS}-wssecurity-utility-1.0.xsd",
    "sbf": "urn:liberty:sb",
    "sb": "urn:liberty:sb:2006-08",
    "ds": "http://www.w3.org/2000/09/xmldsig#",
}
BODY = '<t:Echo xmlns:t="urn:test">hello</t:Echo>'
DEFAULT = object()


def b64(data):
    return base64.b64encode(data).decode()


def message(*, body=BODY, extra="", security="", version="1.1", created=DEFAULT, **headers):
    """Each header is text, or None to leave it out. Its wsu:Id is its name."""
    values = {
        "Framework": "2.0",
        "Sender": circle.WSC,
        "MessageID": uuid.uuid4().urn,
        "To": ADDRESS,
        "Action": ACTION,
    } | headers
    expires = values.pop("expires", None)
    shapes = {
        "Framework": '<sbf:Framework wsu:Id="{0}" version="{1}"/>',
        "Sender": '<sb:Sender wsu:Id="{0}" providerID="{1}"/>',
    }
    blocks = "".join(
        shapes.get(name, '<wsa:{0} wsu:Id="{0}">{1}</wsa:{0}>').format(name, value)
        for name, value in values.items()
        if value is not None
    )
    if created is not None:
        moment = circle.now() if created is DEFAULT else created
        times = f"<wsu:Created>{moment if isinstance(moment, str) else moment.isoformat()}"
        times += "</wsu:Created>"
        times += f"<wsu:Expires>{expires.isoformat()}</wsu:Expires>" if expires else ""
        security = f'<wsu:Timestamp wsu:Id="Timestamp">{times}</wsu:Timestamp>{security}'
    declarations = " ".join(f'xmlns:{prefix}="{uri}"' for prefix, uri in NS.items())
    return etree.fromstring(
        f'<S:Envelope xmlns:S="{SOAP[version]}" {declarations}><S:Header>{blocks}{extra}'
        f"<wsse:Security>{security}</wsse:Security></S:Header>"
        f'<S:Body wsu:Id="Body">{body}</S:Body></S:Envelope>'
    )


def fragment(xml):
    declarations = " ".join(f'xmlns:{prefix}="{uri}"' for prefix, uri in NS.items())
    return etree.fromstring(f"<holder {declarations}>{xml}</holder>")[0]


def find(root, name):
    return root.xpath("//*[local-name() = $name]", name=name)[0]


def certificate_token(certificate):
    return (
        f'<wsse:BinarySecurityToken wsu:Id="Certificate" ValueType="{X509_V3}">'
        f"{b64(certificate.der)}</wsse:BinarySecurityToken>"
    )


def key_info(reference='<wsse:Reference URI="#Certificate"/>'):
    inner = f"<wsse:SecurityTokenReference>{reference}</wsse:SecurityTokenReference>"
    return f"<ds:KeyInfo>{inner}</ds:KeyInfo>"


def sign(root, key=None, *, leave_out=(), also=(), reference=DEFAULT, method="RsaSha256", **how):
    """Sign all that has a wsu:Id. `reference` is the content of the STR, or None for no KeyInfo."""
    key = key or circle.key("wsc")
    security = find(root, "Security")
    if reference is DEFAULT:
        security.append(fragment(certificate_token(key.certificate)))
    constants = xmlsec.constants
    signature = xmlsec.template.create(
        root, constants.TransformExclC14N, getattr(constants, f"Transform{method}"), ns="ds"
    )
    security.append(signature)
    digest = getattr(constants, f"Transform{how.get('digest', 'Sha256')}")
    for name in [*root.xpath("//@wsu:Id", namespaces=NS), *also]:
        if name not in leave_out:
            entry = xmlsec.template.add_reference(signature, digest, uri=f"#{name}")
            if how.get("transform", True):
                xmlsec.template.add_transform(entry, constants.TransformExclC14N)
    xmlsec.tree.add_ids(root, ["Id", "ID", "AssertionID", "id"])
    context = xmlsec.SignatureContext()
    context.key = xmlsec.Key.from_memory(key.private_pem(), constants.KeyDataFormatPem)
    context.sign(signature)
    if reference is not None:
        signature.append(fragment(key_info() if reference is DEFAULT else key_info(reference)))
    return reparsed(root)


def reparsed(root):
    """A tree that is lxml's alone: xmlsec has its own copy of libxml2."""
    return etree.fromstring(etree.tostring(root))


def signed(**options):
    return sign(message(**options))


def to_bytes(root):
    return root if isinstance(root, bytes) else etree.tostring(root)
