"""What tests/support/wire.py does not make: odd transforms, ciphertext and replies."""

import xmlsec
from lxml import etree

from tests.support import circle, wire
from wsf import NULL_X509, Client, Endpoint, Packet


def transform(name):
    return getattr(xmlsec.constants, f"Transform{name}")


def sign(root, *transforms, prefixes=()):
    """Sign the Body, the Timestamp and each header through these transforms, with no KeyInfo."""
    signature = xmlsec.template.create(root, transform("ExclC14N"), transform("RsaSha256"), ns="ds")
    wire.find(root, "Security").append(signature)
    for part in [*root[0][:-1], wire.find(root, "Timestamp"), root[1]]:
        name = etree.QName(part).localname
        reference = xmlsec.template.add_reference(signature, transform("Sha256"), uri=f"#{name}")
        for each in transforms:
            step = xmlsec.template.add_transform(reference, transform(each))
            if prefixes:
                xmlsec.template.transform_add_c14n_inclusive_namespaces(step, list(prefixes))
    xmlsec.tree.add_ids(root, ["Id"])
    context = xmlsec.SignatureContext()
    context.key = xmlsec.Key.from_memory(circle.key("wsc").private_pem(), xmlsec.KeyFormat.PEM)
    context.sign(signature)
    return wire.reparsed(root)


def encrypted(xml, cipher, key_transport):
    """An EncryptedData for the test service, with the ID "data" and its key inside."""
    holder = etree.Element("holder")
    kind = xmlsec.constants.TypeEncElement
    data = xmlsec.template.encrypted_data_create(holder, transform(cipher), "data", kind, ns="xenc")
    xmlsec.template.encrypted_data_ensure_cipher_value(data)
    key_info = xmlsec.template.encrypted_data_ensure_key_info(data, ns="ds")
    key = xmlsec.template.add_encrypted_key(key_info, transform(key_transport))
    xmlsec.template.encrypted_data_ensure_cipher_value(key)
    keys = xmlsec.KeysManager()
    recipient = circle.key("wsp").certificate.pem
    keys.add_key(xmlsec.Key.from_memory(recipient, xmlsec.KeyFormat.CERT_PEM))
    context = xmlsec.EncryptionContext(keys)
    context.key = xmlsec.Key.generate(
        xmlsec.constants.KeyDataAes, int(cipher[3:6]), xmlsec.constants.KeyDataTypeSession
    )
    return wire.reparsed(context.encrypt_binary(data, xml if type(xml) is bytes else xml.encode()))


class Answering:
    """A service that answers with `wire.message(**parts)`, signed with no KeyInfo."""

    def __init__(self, *, is_signed=True, **parts):
        self.is_signed, self.parts = is_signed, parts

    async def call(self, allow=(), **options):
        client = Client(circle.provider("wsc", circle.partner("wsp", allow=allow)), self)
        endpoint = Endpoint(wire.ADDRESS, NULL_X509, provider_id=circle.WSP, **options)
        return await client.call(endpoint, wire.ACTION)

    async def send(self, address, packet, peer):
        message_id = wire.find(etree.fromstring(packet.data), "MessageID").text
        defaults = {"Sender": circle.WSP, "To": None, "RelatesTo": message_id}
        root = wire.message(**(defaults | self.parts))
        if self.is_signed:
            root = wire.sign(root, circle.key("wsp"), reference=None)
        return Packet(wire.to_bytes(root))
