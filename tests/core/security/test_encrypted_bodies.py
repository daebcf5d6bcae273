import re
import subprocess

import pytest
import xmlsec
from lxml import etree

from tests.support import circle, wire
from tests.support.peers import require_program
from tests.support.recording import Recording
from tests.support.rig import E, fault_in
from wsf import (
    BARE,
    NULL_NULL,
    NULL_X509,
    TLS_NULL,
    Client,
    ConfigError,
    Fault,
    ReplyRefused,
    SendOptions,
)
from wsf_bindings import connect

XENC = "http://www.w3.org/2001/04/xmlenc#"
WSA = wire.NS["wsa"]
BODY = f'\n <Echo xmlns="urn:test" xmlns:w="{WSA}"><w:a type="sb:T">secret</w:a></Echo>\n'


def encrypted(root, *, cipher="Aes128Gcm", transport="RsaOaep", recipient="wsp", first=True):
    """Encrypt the Body's content with xmlsec, and put the key in the Security header."""
    constants, template = xmlsec.constants, xmlsec.template
    data = template.encrypted_data_create(
        root,
        getattr(constants, f"Transform{cipher}"),
        id="data",
        type=constants.TypeEncContent,
        ns="xenc",
    )
    template.encrypted_data_ensure_cipher_value(data)
    key_info = template.encrypted_data_ensure_key_info(data, ns="ds")
    key = template.add_encrypted_key(key_info, getattr(constants, f"Transform{transport}"))
    template.encrypted_data_ensure_cipher_value(key)
    manager = xmlsec.KeysManager()
    certificate = circle.key(recipient).certificate.pem
    manager.add_key(xmlsec.Key.from_memory(certificate, constants.KeyDataFormatCertPem))
    context = xmlsec.EncryptionContext(manager)
    context.key = xmlsec.Key.generate(constants.KeyDataAes, 128, constants.KeyDataTypeSession)
    content = (root[1].text or "").encode() + b"".join(map(etree.tostring, root[1]))
    root[1].text = None
    root[1][:] = [wire.reparsed(context.encrypt_binary(data, content))]
    key = wire.find(root, "EncryptedKey")
    key_info = key.getparent()
    security = wire.find(root, "Security")
    security.insert(0 if first else len(security), key)
    key_info.getparent().remove(key_info)
    references = etree.SubElement(key, f"{{{XENC}}}ReferenceList")
    etree.SubElement(references, f"{{{XENC}}}DataReference", URI="#data")
    return root


def encrypted_then_signed():
    root = wire.sign(encrypted(wire.message(body=BODY)))
    wire.find(root, "Security").append(wire.find(root, "EncryptedKey"))
    return root


def decrypted_by_xmlsec1(data, name, folder):
    root = etree.fromstring(data)
    wire.find(root, "EncryptedData").find("{*}KeyInfo")[:] = [wire.find(root, "EncryptedKey")]
    (folder / "message.xml").write_bytes(etree.tostring(root))
    (folder / "key.pem").write_bytes(circle.key(name).private_pem())
    command = [require_program("xmlsec1", "xmlsec1"), "--decrypt", "--privkey-pem", "key.pem"]
    return subprocess.run([*command, "message.xml"], cwd=folder, capture_output=True).stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    "build", [lambda: encrypted(wire.signed(body=BODY)), encrypted_then_signed]
)
async def test_a_body_from_xmlsec_is_read_in_either_order_and_answered_in_kind(
    rig, tmp_path, build
):
    service, request = rig(NULL_X509, require_encryption=True), wire.to_bytes(build())
    reply = await service.send(request)
    assert service.requests[0].body[0].nsmap["sb"] == wire.NS["sb"]
    assert b"secret" not in request + reply.data
    assert b">secret</t:EchoResponse>" in decrypted_by_xmlsec1(reply.data, "wsc", tmp_path)


@pytest.mark.parametrize("before", [False, True])
async def test_our_client_encrypts_over_a_socket_for_a_separate_key(rig, servers, before):
    send, key = SendOptions(encrypt_before_signing=before), circle.key("wsp decryption")
    provider = circle.provider("wsp", circle.partner("wsc", send=send), decryption_keys=[key])
    service = rig(NULL_X509, provider=provider, require_encryption=True)
    endpoint = service.endpoint(await servers.serve(service.service, provider), encrypt=True)
    partner = circle.partner("wsp", send=send, encryption_certs=key.certificate)
    async with connect(circle.provider("wsc", partner)) as client:
        assert (await client.call(endpoint, wire.ACTION, E.Echo("secret"))).body.text == "secret"


async def test_a_handlers_fault_is_encrypted_too(rig):
    service = rig(NULL_X509)

    @service.service.action("urn:test:Fail")
    async def fail(request):
        raise Fault("secret")

    transport = Recording(service)
    with pytest.raises(Fault, match="secret") as raised:
        await Client(circle.wsc(), transport).call(service.endpoint(encrypt=True), "urn:test:Fail")
    assert raised.value.authenticated
    assert b"secret" not in transport.messages[1]


async def test_a_service_can_require_the_whole_body_encrypted(rig):
    service = rig(NULL_X509, TLS_NULL, require_encryption=True)
    await service.refuses(wire.signed(), "InvalidSecurity", "whole Body")
    partly = encrypted(wire.message())
    partly[1].insert(0, E.Echo("clear"))
    await service.refuses(partly, "InvalidSecurity", "whole Body")
    await service.accepts(encrypted(wire.message()))


def damaged(position):
    root = encrypted(wire.signed())
    value = root.xpath("//*[local-name() = 'CipherValue']")[position]
    value.text = value.text[:30] + ("A" if value.text[30] != "A" else "B") + value.text[31:]
    return root


def with_plaintext(body):
    root = wire.signed()
    root[1][:] = [wire.fragment(body)]
    return encrypted(root)


def without_ciphertext():
    root = encrypted(wire.signed())
    etree.strip_elements(wire.find(root, "EncryptedData"), "{*}CipherValue")
    return root


def instruction_first():
    root = wire.signed()
    root[1].insert(0, etree.ProcessingInstruction("b"))
    return encrypted(root)


async def test_all_decryption_failures_look_alike(rig):
    service, seen = rig(NULL_X509), set()
    for message, cause in [
        (damaged(0), "EncryptedKey was changed"),
        (damaged(1), "ciphertext was changed"),
        (encrypted(wire.signed(), recipient="other"), "another key"),
        (encrypted(wire.signed(), cipher="Aes128Cbc"), '"cbc"'),
        (encrypted(wire.signed(), transport="RsaPkcs1"), '"rsa-1.5"'),
        (with_plaintext("<other/>"), "changed after signing"),
        (with_plaintext('<a id="Body"/>'), "more than one element"),
        (with_plaintext("<a><?b?></a>"), "processing instruction"),
        (without_ciphertext(), "no CipherValue"),
        (instruction_first(), "processing instruction"),
        (with_plaintext("<a>" * 101 + "</a>" * 101), "depth"),
    ]:
        reply = await service.refuses(message, "FailedCheck", cause)
        seen.add(
            (reply.status, len(reply.data), re.sub(r"reference \w+", "", str(fault_in(reply))))
        )
    assert len(seen) == 1


async def test_cbc_and_rsa_1_5_work_for_a_partner_that_needs_them(rig):
    provider = circle.provider("wsp", circle.partner("wsc", allow=["cbc", "rsa-1.5"]))
    message = encrypted(wire.signed(), cipher="Aes128Cbc", transport="RsaPkcs1")
    assert (await rig(NULL_X509, provider=provider).accepts(message)).body.text == "hello"


async def test_a_forged_request_is_never_decrypted(rig):
    message = encrypted(wire.sign(wire.message(), circle.key("stranger")), recipient="other")
    await rig(NULL_X509).refuses(message, "FailedAuthentication", "not a signing key")


async def test_only_the_bodys_children_can_be_encrypted(rig):
    root = encrypted(wire.signed())
    root[0].append(root[1][0])
    await rig(NULL_X509).refuses(root, "InvalidSecurity", "not a child of the Body")


async def test_a_reply_that_could_not_be_kept_secret_is_never_made(rig):
    strict = rig(NULL_NULL, require_encryption=True)
    await strict.refuses(encrypted(wire.message()), "InvalidSecurity", "no RSA key", tls=False)
    loose = rig(NULL_NULL, require_encryption=True, allow="unencrypted-replies")
    await loose.accepts(encrypted(wire.message()), tls=False)


async def test_a_stranger_cannot_have_captured_ciphertext_opened(rig):
    await rig(TLS_NULL).refuses(encrypted(wire.message()), "InvalidSecurity", "anonymous")


async def test_a_partner_cannot_have_a_tokens_secret_opened(rig):
    name = '<NameID xmlns="urn:oasis:names:tc:SAML:2.0:assertion">pseudonym</NameID>'
    await rig(NULL_X509).refuses(encrypted(wire.signed(body=name)), "FailedCheck", "from a token")


async def test_an_unsigned_declaration_cannot_reach_into_the_plaintext(rig):
    send = SendOptions(encrypt_before_signing=True)
    transport = Recording(rig(NULL_X509))
    client = Client(circle.provider("wsc", circle.partner("wsp", send=send)), transport)
    await client.call(transport.rig.endpoint(encrypt=True), wire.ACTION, E.Echo(etree.Element("a")))
    changed = transport.messages[0].replace(b"<S:Envelope", b'<S:Envelope xmlns="urn:evil"')
    await rig(NULL_X509).refuses(changed, "FailedCheck", "declared outside it and is not signed")


async def test_the_client_refuses_a_clear_reply_to_an_encrypted_request(rig):
    service = rig(NULL_NULL, require_encryption=True, allow="unencrypted-replies")
    client = Client(circle.wsc(), Recording(service, tls=False))
    endpoint = service.endpoint("http://wsp.example.test/echo", encrypt=True, profile=BARE)
    service.service.profile = BARE
    with pytest.raises(ReplyRefused, match="not encrypted"):
        await client.call(endpoint, wire.ACTION, E.Echo())


async def test_nothing_is_sent_when_there_is_no_key_to_encrypt_for(rig):
    service = rig(TLS_NULL)
    wsc = circle.provider("wsc", circle.partner("wsp", certs=circle.expired_key().certificate))
    with pytest.raises(ConfigError, match="current RSA certificate"):
        await service.client(wsc).call(service.endpoint(encrypt=True), wire.ACTION, E.Echo())
    assert not service.requests
