import base64
import copy
import subprocess
import sys

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from tests.support.peers import require_program
from tests.support.schemas import assert_valid
from wsf.errors import ConfigError
from wsf.keys.issuing import new_key_pair
from wsf.limits import Limits
from wsf.security.encryption import Decrypter, DecryptionFailed, encrypt
from wsf.trust.allowances import Allow
from wsf.xml import encryption_algorithms
from wsf.xml.encryption_algorithms import CIPHERS, KEY_TRANSPORTS
from wsf.xml.names import DS, XENC, XENC11
from wsf.xml.parsing import parse
from wsf.xml.writing import base64_text, serialize

OURS, OTHER = new_key_pair("ours"), new_key_pair("other")
LEGACY = {Allow.CBC, Allow.RSA_1_5}
SECRET = '<p:Secret xmlns:p="urn:p">Zoë</p:Secret>'.encode()
VALUE = f"{XENC.tag('CipherData')}/{XENC.tag('CipherValue')}"
XMLSEC1_CASES = [(cipher, "rsa-oaep") for cipher in CIPHERS] + [("aes128-cbc", "rsa-1.5")]


def decrypt(data, encrypted_keys, keys, *options, **named):
    return Decrypter(keys, *options, **named).decrypt(data, encrypted_keys)


def sealed(plaintext=SECRET, recipient=OURS, content=False, **options):
    return encrypt(plaintext, recipient.certificate, content=content, **options)


def opened(encrypted, keys=(OURS,), **options):
    return decrypt(encrypted.data, [encrypted.key], keys, **options)


def flip_a_bit(element):
    value = bytearray(base64.b64decode(element.findtext(VALUE)))
    value[-1] ^= 1
    element.find(VALUE).text = base64_text(value)


def drop_key_info(element):
    element.remove(element.find(DS.tag("KeyInfo")))


def xmlsec1(*arguments):
    command = [require_program("xmlsec1", "xmlsec1"), *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True).stdout


@pytest.mark.slow
@pytest.mark.parametrize("placement", ["inside", "beside"])
@pytest.mark.parametrize(("cipher", "transport"), XMLSEC1_CASES)
def test_xmlsec1_decrypts_ours(tmp_path, cipher, transport, placement):
    encrypted = sealed(cipher=cipher, key_transport=transport, placement=placement)
    document = parse(b"<doc/>")
    document.extend([encrypted.data] + [encrypted.key] * (placement == "beside"))
    (tmp_path / "in.xml").write_bytes(serialize(document))
    (tmp_path / "key.pem").write_bytes(OURS.private_pem())
    options = ["--privkey-pem", tmp_path / "key.pem", "--id-attr:Id", "EncryptedKey"]
    assert parse(xmlsec1("decrypt", *options, tmp_path / "in.xml"))[0].text == "Zoë"


@pytest.mark.slow
@pytest.mark.parametrize(("cipher", "transport"), XMLSEC1_CASES)
def test_we_decrypt_xmlsec1s_in_the_namespaces_around_it(tmp_path, cipher, transport):
    empty = "<CipherData><CipherValue/></CipherData>"
    (tmp_path / "template.xml").write_text(
        f'<EncryptedData xmlns="{XENC.uri}" Type="{XENC.uri}Content">'
        f'<EncryptionMethod Algorithm="{CIPHERS[cipher].uri}"/><KeyInfo xmlns="{DS.uri}">'
        f'<EncryptedKey xmlns="{XENC.uri}">'
        f'<EncryptionMethod Algorithm="{KEY_TRANSPORTS[transport].uri}"/>{empty}</EncryptedKey>'
        f"</KeyInfo>{empty}</EncryptedData>"
    )
    (tmp_path / "in.xml").write_text('<doc xmlns="urn:d" xmlns:p="urn:p"><p:a>1</p:a><b/></doc>')
    (tmp_path / "cert.pem").write_bytes(OURS.certificate.pem)
    session = f"{'aes' if cipher.startswith('aes') else 'des'}-{CIPHERS[cipher].key_bytes * 8}"
    output = xmlsec1(
        *("encrypt", "--pubkey-cert-pem", tmp_path / "cert.pem", "--session-key", session),
        *("--xml-data", tmp_path / "in.xml", "--node-xpath", "/*", tmp_path / "template.xml"),
    )
    elements = decrypt(parse(output)[0], [], [OTHER, OURS], LEGACY)
    assert [(each.tag, each.text) for each in elements] == [("{urn:p}a", "1"), ("{urn:d}b", None)]


@pytest.mark.parametrize(
    ("transport", "mask"), [("rsa-oaep-sha256", hashes.SHA1()), ("rsa-oaep-11", hashes.SHA256())]
)
def test_oaep_with_sha256_uses_the_mask_that_its_uri_means(transport, mask):
    # xmlsec1 1.2 has neither form, so the primitives are applied by hand.
    encrypted = sealed(key_transport=transport)
    oaep = padding.OAEP(padding.MGF1(mask), hashes.SHA256(), None)
    key = OURS.private_key.decrypt(base64.b64decode(encrypted.key.findtext(VALUE)), oaep)
    value = base64.b64decode(encrypted.data.findtext(VALUE))
    assert AESGCM(key).decrypt(value[:12], value[12:], None) == SECRET
    assert opened(encrypted)[0].text == "Zoë"


@pytest.mark.parametrize("placement", ["header", "inside", "beside"])
def test_each_placement_is_schema_valid_and_finds_its_own_key(placement):
    encrypted, unrelated = sealed(placement=placement), sealed(placement=placement)
    assert_valid(encrypted.data)
    [element] = Decrypter([OTHER, OURS], budget=1).decrypt(
        encrypted.data, [unrelated.key, encrypted.key]
    )
    assert serialize(element) == SECRET


def test_a_reference_list_alone_ties_key_to_data():
    encrypted = sealed()
    drop_key_info(encrypted.data)
    assert Decrypter([OURS], budget=1).decrypt(encrypted.data, [sealed().key, encrypted.key])
    with pytest.raises(DecryptionFailed, match="no EncryptedKey belongs"):
        decrypt(encrypted.data, [sealed().key], [OURS])


def test_an_undeclared_default_namespace_stays_undeclared():
    encrypted = sealed(b'\xef\xbb\xbf<?xml version="1.0"?><a>x<!---->y</a>')
    document = parse(b'<doc xmlns="urn:d"><in xmlns=""/></doc>')
    document[0].append(encrypted.data)
    assert [(each.tag, each.text) for each in opened(encrypted)] == [("a", "xy")]


@pytest.mark.parametrize(
    ("options", "allowance"),
    [({"cipher": "aes128-cbc"}, Allow.CBC), ({"key_transport": "rsa-1.5"}, Allow.RSA_1_5)],
)
def test_legacy_algorithms_need_their_own_allowance(options, allowance):
    with pytest.raises(DecryptionFailed, match=allowance.advice):
        opened(sealed(**options), allow=LEGACY - {allowance})
    assert opened(sealed(**options), allow={allowance})


def test_a_bad_rsa_1_5_block_fails_only_where_bad_data_does():
    causes = set()
    for part in ("key", "data"):
        encrypted = sealed(key_transport="rsa-1.5")
        flip_a_bit(getattr(encrypted, part))
        with pytest.raises(DecryptionFailed) as failure:
            opened(encrypted, allow=LEGACY)
        causes.add(str(failure.value))
    assert causes == {"the aes256-gcm ciphertext was changed, or was made with another key"}


def refer_to_cipher_text(encrypted):
    encrypted.data.find(VALUE).tag = XENC.tag("CipherReference")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda e: flip_a_bit(e.key), "EncryptedKey was changed"),
        (lambda e: flip_a_bit(e.data), "ciphertext was changed"),
        (refer_to_cipher_text, "CipherReference, which is never followed"),
        (lambda e: e.data[1][0].set("URI", "key.xml"), "'key.xml' names no EncryptedKey"),
        (lambda e: e.data[0].set("Algorithm", "urn:rot13"), "'urn:rot13' is not supported"),
        (lambda e: e.key[0].set("Algorithm", "urn:rot13"), "'urn:rot13' is not supported"),
        (lambda e: e.data[0].set("Algorithm", f"{XENC11.uri}aes128-gcm"), "32 bytes does not fit"),
        (lambda e: e.data.set("Type", "urn:zip"), "not XML"),
    ],
)
def test_changed_input_is_refused(change, cause):
    encrypted = sealed(placement="beside")
    change(encrypted)
    with pytest.raises(DecryptionFailed, match=cause):
        opened(encrypted)


@pytest.mark.parametrize(
    ("plaintext", "cause"),
    [
        (b'<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>', "not well-formed"),
        (b"</plaintext><plaintext>", "not well-formed"),
        (b"\xff\xfe", "plaintext is refused"),
        (b"<a/><b/>", "one element, but has 2"),
        (b"<a>" * 9 + b"</a>" * 9, "limit depth"),
    ],
)
def test_plaintext_is_parsed_like_any_other_input(plaintext, cause):
    with pytest.raises(DecryptionFailed, match=cause):
        opened(sealed(plaintext), limits=Limits(depth=5))


def test_data_for_someone_else_is_refused():
    with pytest.raises(DecryptionFailed, match="not encrypted for any of our"):
        opened(sealed(recipient=OTHER))


def test_private_key_operations_are_bounded():
    encrypted = sealed()
    wrong = [copy.deepcopy(encrypted.key) for _ in range(4)]
    for key in wrong:
        flip_a_bit(key)
    assert decrypt(encrypted.data, [*wrong[:3], encrypted.key], [OURS])
    with pytest.raises(DecryptionFailed, match="more than 4 private-key operations"):
        decrypt(encrypted.data, [*wrong, encrypted.key], [OURS])


def test_an_ecdsa_certificate_cannot_be_encrypted_for():
    with pytest.raises(ConfigError, match="not RSA"):
        sealed(recipient=new_key_pair("ec", key=ec.generate_private_key(ec.SECP256R1())))


@pytest.mark.slow
def test_xmlsec_is_loaded_only_when_needed():
    code = "import sys, wsf.security.encryption; sys.exit('xmlsec' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_libxml2_mismatch_comes_with_advice(monkeypatch):
    def mismatch(name):
        raise Exception(-1, "lxml & xmlsec libxml2 library version mismatch")

    encrypted = sealed()
    monkeypatch.setattr(encryption_algorithms, "import_module", mismatch)
    encryption_algorithms._xmlsec.cache_clear()
    with pytest.raises(ConfigError, match=r"version mismatch.*--no-binary"):
        opened(encrypted)
