import base64
import codecs
import json
from contextlib import suppress
from dataclasses import fields
from datetime import timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ed25519, rsa
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat, pkcs12
from lxml import etree

from tests.support import circle
from tests.support.peers import shared_file
from tests.support.schemas import assert_valid
from wsf import (
    Allow,
    ConfigError,
    KeyPair,
    Limits,
    Partner,
    Provider,
    SendOptions,
    partners_from_metadata,
    write_metadata,
)

KEY = circle.tls_key("wsc")
PEM, DER = KEY.certificate.pem, KEY.certificate.der
OWN = '[provider]\nid = "urn:me"\n'
MD = "urn:oasis:names:tc:SAML:2.0:metadata"


def protection(password):
    return (
        serialization.BestAvailableEncryption(password)
        if password
        else serialization.NoEncryption()
    )


def key_file(form, password):
    if form == "pkcs12":
        chain = [circle.ca().certificate.x509]
        own = KEY.private_key, KEY.certificate.x509
        return pkcs12.serialize_key_and_certificates(b"k", *own, chain, protection(password))
    encoding, layout = {
        "pem": (Encoding.PEM, PrivateFormat.PKCS8),
        "traditional": (Encoding.PEM, PrivateFormat.TraditionalOpenSSL),
        "der": (Encoding.DER, PrivateFormat.PKCS8),
    }[form]
    return KEY.private_key.private_bytes(encoding, layout, protection(password))


@pytest.mark.parametrize("form", ["pem", "traditional", "der", "pkcs12"])
def test_keys_load_in_each_form_with_or_without_a_password(form):
    cert = () if form == "pkcs12" else PEM
    assert KeyPair.load(key_file(form, None), cert).certificate == KEY.certificate
    locked = key_file(form, "pä55".encode())
    assert KeyPair.load(locked, cert, password="pä55").certificate == KEY.certificate
    with pytest.raises(ConfigError, match="give its password"):
        KeyPair.load(locked, cert)
    with pytest.raises(ConfigError, match="password is wrong"):
        KeyPair.load(locked, cert, password="other")


def test_one_file_may_hold_the_key_and_its_chain_in_any_order():
    loaded = KeyPair.load(circle.ca().certificate.pem + KEY.private_pem() + PEM)
    assert (loaded.certificate, loaded.chain) == (KEY.certificate, (circle.ca().certificate,))


@pytest.mark.parametrize(
    "data",
    [
        DER,
        base64.encodebytes(DER),
        PEM.replace(b"\n", b"\r\n"),
        PEM.replace(b"\n", b" \n  "),
        codecs.BOM_UTF8 + PEM,
        PEM.decode().encode("utf-16"),
        "0 Bag Attributes: Ørn\n".encode("latin-1") + PEM,
    ],
    ids=["der", "base64", "crlf", "indented", "bom", "utf-16", "text before"],
)
def test_a_certificate_reads_the_same_however_it_was_saved(data):
    assert Partner("urn:x", certs=data).certs == (KEY.certificate,)


def weak_certificate():
    key = rsa.generate_private_key(65537, 1024)
    name = KEY.certificate.x509.subject
    period = circle.now(), circle.now() + timedelta(days=1)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, *period)
    return builder.sign(key, hashes.SHA256()).public_bytes(Encoding.PEM)


@pytest.fixture
def load(tmp_path):
    edwards = ed25519.Ed25519PrivateKey.generate()
    files = {
        "own.key": KEY.private_pem(b"secret"),
        "open.key": KEY.private_pem(),
        "edwards.key": edwards.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, protection(None)),
        "own.pem": PEM,
        "cut.pem": PEM + PEM[:200],
        "ca.pem": circle.ca().certificate.pem,
        "weak.pem": weak_certificate(),
        "wsp.xml": write_metadata(circle.wsp()),
    }
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)

    def load(text, encoding="utf-8"):
        (tmp_path / "wsf.toml").write_bytes(text.encode(encoding))
        return Provider.from_config(tmp_path / "wsf.toml")

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_full_configuration_is_read(load, monkeypatch, encoding):
    monkeypatch.setenv("KEY_PASSWORD", "secret")
    text = """
        [provider]
        id = "urn:mé"
        key = "own.key"
        cert = "own.pem"
        password_env = "KEY_PASSWORD"
        url = "https://me.example.test/"
        max_age = 120
        [tls]
        key = "open.key"
        cert = "own.pem"
        ca = ["ca.pem"]
        [tls.server]
        key = "open.key"
        cert = "own.pem"
        [limits]
        depth = 30
        [[partner]]
        id = "urn:a"
        ca = "ca.pem"
        subject = ["CN=a", "CN=b"]
        may_issue = true
        allow = ["sha1"]
        send = { key_reference = "thumbprint", str_transform = true }
        [[partner]]
        metadata = "wsp.xml"
        """
    provider = load(text.replace("\n", "\r\n"), encoding)
    assert (provider.id, provider.url) == ("urn:mé", "https://me.example.test")
    assert provider.key.certificate == provider.tls_key.certificate == KEY.certificate
    assert provider.tls_server_key.certificate == KEY.certificate
    assert (provider.max_age, provider.limits.depth) == (timedelta(minutes=2), 30)
    assert provider.tls_ca == (circle.ca().certificate,)
    first, second = provider.trust
    assert (first.may_issue, first.allow, first.send.str_transform) == (True, {Allow.SHA1}, True)
    assert (second.id, second.certs) == (circle.WSP, (circle.key("wsp").certificate,))
    assert "PRIVATE" not in repr(provider.key)


PARTNER = OWN + '[[partner]]\nid = "urn:a"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", r"\[provider\] id: missing; add it"),
        ("[provider", "not valid TOML.*line 1|not valid TOML.*end of document"),
        (OWN + 'key = "C:\\keys"', "single quotes"),
        (OWN + "[partners]", "partners: unknown key; did you mean partner"),
        (OWN + "[partner]", "two brackets"),
        (OWN + 'max_age = "5m"', r"\[provider\] max_age: must be a number"),
        (OWN + 'url = "me.example"', "url: .* must start with https"),
        (OWN + 'url = "https://[::1:8443"', "url: .*Invalid IPv6"),
        (OWN + 'url = "https://me.example:84e3"', "url: .*Port"),
        (OWN + 'url = "https:/me.example"', "url: .*no host"),
        (OWN + 'url = "https://me..example"', "url: it cannot be used"),
        (OWN + 'url = "https://me.example/ "', "url: .*a space"),
        (OWN + 'url = "https://me.example/?wsdl"', "url: .*a query"),
        (OWN + "max_age = 1e12", "max_age: .*centuries"),
        ('[provider]\nid = "urn:\\u0001"', "id: .*XML cannot carry"),
        pytest.param(OWN + "max_age = " + "9" * 5000, "too long or deep", id="long"),
        pytest.param(OWN + "url = " + "[" * 5000, "too long or deep|not valid TOML", id="deep"),
        (OWN + '[tls.server]\nkey = "open.key"\ncert = "own.pem"', "beside a `tls_key`"),
        (OWN + '[tls.server]\nca = "ca.pem"', r"\[tls\] \[server\] ca: unknown key"),
        (OWN + '[[partner]]\nid = " "', "the partner's ID is empty"),
        (PARTNER + 'metadata_signer = "own.pem"', "no `metadata` for it to check"),
        (PARTNER + 'metadata = "wsp.xml"\nmetadata_signer = []', "names no certificate"),
        (OWN + 'key = "gone.key"', r"\[provider\] key: cannot read .*gone.key.*check the path"),
        (OWN + 'cert = "own.pem"', "key: missing"),
        (OWN + 'key = "open.key"', "key: .*no certificate; name its file with `cert`"),
        (OWN + 'key = "own.pem"', "key: .*holds no private key"),
        (OWN + 'key = "edwards.key"', "key: .*neither RSA nor ECDSA"),
        (OWN + 'key = "open.key"\ncert = "ca.pem"', "key: .*is not for the key"),
        (OWN + 'key = "own.key"\npassword_env = "NOT_SET_ANYWHERE"', "password_env: .*not set"),
        (OWN + 'key = "-----BEGIN PRIVATE KEY-----"', "key: holds PEM text"),
        (OWN + '[tls]\nca = "open.key"', r"\[tls\] ca: .*no readable certificate"),
        (OWN + "[limits]\ndepth = 0", r"\[limits\] depth: must be a number, 1 or more"),
        (OWN + "[limits]\ndepth = 2.5", "depth: must be a whole number"),
        (PARTNER + 'crl = "x"', r"\[\[partner\]\] urn:a crl: unknown key; did you mean crls"),
        (PARTNER + 'may_issue = "no"', "may_issue: must be true or false"),
        (PARTNER + 'certs = "weak.pem"', "urn:a certs: the key is not RSA of 2048"),
        (PARTNER + 'certs = "cut.pem"', "urn:a certs: .*cut short"),
        (PARTNER + 'send = { digest = "md5" }', r"\[send\] digest: choose from sha1, sha256"),
        (PARTNER + 'metadata = "wsp.xml"', "metadata: .*does not describe urn:a; set `id`"),
        (PARTNER + 'metadata = "own.pem"', "metadata: .*not well-formed"),
        (PARTNER + '[[partner]]\nid = "urn:a"', "urn:a is listed twice"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_fix(load, text, message):
    with pytest.raises(ConfigError, match=message) as raised:
        load(text)
    assert str(raised.value).count("wsf.toml") == 1


def test_a_legacy_code_page_is_not_guessed_at(load):
    with pytest.raises(ConfigError, match="line 2 is not UTF-8"):
        load('[provider]\nid = "urn:mé"', "latin-1")


def test_our_metadata_is_valid():
    assert_valid(etree.fromstring(write_metadata(circle.wsp())))


def test_an_aggregate_gives_each_entity_its_keys_and_only_issuers_the_right_to_issue():
    def entity(name, role, *keys):
        descriptors = "".join(
            f'<KeyDescriptor {use}><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data>'
            f"<X509Certificate>\n{base64.encodebytes(key.certificate.der).decode()}"
            "</X509Certificate></X509Data></KeyInfo></KeyDescriptor>"
            for use, key in keys
        )
        return (
            f'<EntityDescriptor entityID="{name}"><{role}>{descriptors}</{role}></EntityDescriptor>'
        )

    a, b, c = (circle.tls_key(name) for name in "abc")
    aggregate = (
        f'<EntitiesDescriptor xmlns="{MD}" validUntil="2040-01-01T00:00:00Z"><EntitiesDescriptor>'
        + entity("urn:idp", "IDPSSODescriptor", ('use="signing"', a), ('use="encryption"', b))
        + "</EntitiesDescriptor>"
        + entity("urn:sp", "SPSSODescriptor", ("", c))
        + "</EntitiesDescriptor>"
    )
    idp, sp = partners_from_metadata(aggregate.encode(), may_issue=True)
    assert (idp.certs, idp.encryption_certs) == ((a.certificate,), (b.certificate,))
    assert sp.certs == sp.encryption_certs == (c.certificate,)
    assert (idp.may_issue, sp.may_issue, sp.valid_until.year) == (True, False, 2040)
    assert not partners_from_metadata(aggregate.encode(), "urn:idp")[0].may_issue


def test_zxid_metadata_gives_its_signing_key():
    [partner] = partners_from_metadata(shared_file("samples/zxid/wsc.metadata.xml"))
    pinned = Partner("urn:x", certs=shared_file("samples/zxid/wsc.sign.cert.pem"))
    assert (partner.id, partner.certs) == ("http://127.0.0.1:18471/wsc?o=B", pinned.certs)


def test_the_documented_example_loads(tmp_path, monkeypatch, pytestconfig):
    files = dict.fromkeys(["tls.pem", "buyer-old.pem", "buyer-new.pem"], PEM) | {
        "wsf.toml": (pytestconfig.rootpath / "examples/wsf.toml").read_bytes(),
        "signing.p12": key_file("pkcs12", b"secret"),
        "tls.key": KEY.private_pem(),
        "bank-ca.pem": circle.ca().certificate.pem,
        "idp.xml": write_metadata(circle.provider("idp")),
    }
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    monkeypatch.setenv("SIGNING_PASSWORD", "secret")
    buyer, bank, idp = Provider.from_config(tmp_path / "wsf.toml").trust
    assert (len(buyer.certs), bank.send.key_reference, idp.may_send) == (2, "issuer-serial", False)


def test_the_limits_page_lists_every_limit(pytestconfig):
    page = (pytestconfig.rootpath / "docs/limits.md").read_text()
    assert [each.name for each in fields(Limits) if f"`{each.name}`" not in page] == []


def test_the_partners_page_lists_every_allowance_and_send_option(pytestconfig):
    page = (pytestconfig.rootpath / "docs/partners.md").read_text()
    names = [*Allow, *(each.name for each in fields(SendOptions))]
    assert [each for each in names if f"| `{each}` |" not in page] == []


def test_metadata_with_no_entity_is_named():
    with pytest.raises(ConfigError, match=r"no SAML 2\.0 EntityDescriptor"):
        partners_from_metadata(b"<html/>")


@pytest.mark.parametrize(
    ("promise", "setting", "signs"),
    [
        ("", "", False),
        ('AuthnRequestsSigned="false"', "", False),
        ('AuthnRequestsSigned="true"', "", True),
        ('AuthnRequestsSigned="1"', "", True),
        ("", "signs_authn_requests = true", True),
        ('AuthnRequestsSigned="true"', "signs_authn_requests = false", False),
    ],
)
def test_a_site_signs_its_requests_if_its_metadata_or_the_operator_says_so(
    load, tmp_path, promise, setting, signs
):
    site = write_metadata(Provider("urn:site", key=KEY)).decode()
    (tmp_path / "site.xml").write_text(
        site.replace(" protocolSupport", f" {promise} protocolSupport")
    )
    provider = load(f'{OWN}[[partner]]\nmetadata = "site.xml"\n{setting}')
    assert provider.trust.get("urn:site").signs_authn_requests is signs


SETTINGS = {
    "[provider]": "id url max_age clock_skew key cert password password_env",
    "[tls]": "key cert ca client_ca server",
    "[proxy]": "addresses scheme_header certificate_header",
    "[limits]": " ".join(each.name for each in fields(Limits)),
    "[[decryption]]": "key cert",
    "[[partner]]": "id metadata metadata_signer certs ca crls subject tls_subject allow send "
    "addresses may_issue signs_authn_requests",
}
ODD_TEXTS = ["", " ", "\0", ".", "~nobody-at-all/x", "https://[", "CN=#", "x" * 5000, "own.pem"]
ODD_VALUES = [
    *map(json.dumps, ODD_TEXTS),
    "-1",
    "1e300",
    "nan",
    "true",
    "[]",
    "[[]]",
    "{}",
    "10:00:00",
]


@pytest.mark.parametrize("section", SETTINGS)
def test_no_value_of_any_setting_raises_anything_but_a_config_error(
    load, tmp_path, monkeypatch, section
):
    monkeypatch.chdir(tmp_path)
    for key in SETTINGS[section].split():
        needs_id = section in ("[provider]", "[[partner]]") and key != "id"
        start = ("" if section == "[provider]" else OWN) + section + '\nid = "urn:a"' * needs_id
        for value in ODD_VALUES:
            (tmp_path / "wsf.toml").write_text(f"{start}\n{key} = {value}")
            with suppress(ConfigError):
                assert etree.fromstring(write_metadata(Provider.from_config("wsf.toml"))).get(
                    "entityID"
                )


@pytest.mark.parametrize("period", [300, timedelta(seconds=-1)])
def test_a_bad_period_is_refused_in_code_too(period):
    with pytest.raises(ConfigError, match="clock_skew: "):
        Provider("urn:me", clock_skew=period)
