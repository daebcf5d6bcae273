"""Keys and certificates as openssl, keytool and people save them.

The plainer forms are in tests/core/trust/test_config.py.
"""

import base64
import subprocess
from itertools import permutations

import pytest

from tests.support import circle
from tests.support.peers import require_program
from wsf import ConfigError, KeyPair, Partner, Provider
from wsf.keys.distinguished_names import is_same_name, parse_name
from wsf.keys.issuing import new_key_pair
from wsf.keys.key_files import load_certificates

KEY = circle.key("wsc")
PEM, DER = KEY.certificate.pem, KEY.certificate.der
EXPORT = "pkcs12 -export -inkey key.pem -in cert.pem -passout pass:secret"
LOCK = "-in key.pem -passout pass:secret"


@pytest.fixture
def run(tmp_path):
    """Runs a program beside key.pem and cert.pem, and returns its output."""
    (tmp_path / "key.pem").write_bytes(KEY.private_pem())
    (tmp_path / "cert.pem").write_bytes(PEM)

    def run(arguments, *more, program="openssl", package="openssl"):
        command = [require_program(program, package), *arguments.split(), *more]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout

    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        f"{EXPORT} -legacy",
        f"{EXPORT} -keypbe PBE-SHA1-3DES -certpbe PBE-SHA1-3DES -macalg sha1",
        f"{EXPORT} -nomac",
        f"pkcs8 -topk8 -v1 PBE-SHA1-3DES {LOCK}",
        f"rsa -traditional -des3 {LOCK}",
        "rsa -traditional -outform der -in key.pem",
        "rsa -text -in key.pem",
    ],
)
def test_a_key_loads_from_what_openssl_writes(run, command):
    assert KeyPair.load(run(command), PEM, password="secret").certificate == KEY.certificate


EDITS = {
    "crlf": lambda pem: pem.replace(b"\n", b"\r\n"),
    "crlf twice": lambda pem: pem.replace(b"\n", b"\r\r\n"),
    "double spaced": lambda pem: pem.replace(b"\n", b"\n\n"),
    "from json": lambda pem: pem.replace(b"\n", b"\\n"),
    "bom": lambda pem: pem.decode().encode("utf-8-sig"),
    "utf-16": lambda pem: pem.decode().encode("utf-16"),
    "text around": lambda pem: b"Bag Attributes\n  friendlyName: C:\\new\n" + pem + b"Regards\n",
}


@pytest.mark.slow
@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_pem_reads_the_same_after_an_editor(run, edit):
    for key in (KEY.private_pem(), run(f"rsa -traditional -aes128 {LOCK}")):
        assert KeyPair.load(edit(key), edit(PEM), password="secret").certificate == KEY.certificate


@pytest.mark.slow
def test_der_may_be_named_pem_end_in_a_line_end_or_be_bare_base64(run, tmp_path):
    key = run("pkey -in key.pem -outform der")
    for edit in (bytes, lambda der: der + b"\r\n", base64.encodebytes):
        (tmp_path / "a.pem").write_bytes(edit(key))
        (tmp_path / "b.pem").write_bytes(edit(DER))
        assert KeyPair.load(tmp_path / "a.pem", tmp_path / "b.pem").certificate == KEY.certificate


@pytest.mark.slow
@pytest.mark.parametrize("label", [b"PKCS7", b"PKCS #7 SIGNED DATA", b"CERTIFICATE"])
def test_pkcs7_has_any_of_its_labels(run, label):
    bundle = run("crl2pkcs7 -nocrl -certfile cert.pem").replace(b"PKCS7", label)
    assert load_certificates(bundle) == (KEY.certificate,)


def test_a_chain_may_come_in_any_order():
    middle = new_key_pair("Middle", is_ca=True, issuer=circle.ca(), key=circle.ec_key())
    leaf = new_key_pair("Leaf", issuer=middle, key=circle.ec_key())
    chain = leaf.certificate, middle.certificate, circle.ca().certificate
    for order in permutations(chain):
        data = b"".join(each.pem for each in order)
        loaded = KeyPair.load(leaf.private_pem(), data)
        assert (loaded.certificate, *loaded.chain) == chain
        assert Partner("urn:x", certs=data).certs == chain[:1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda run: b"\n", "it is empty"),
        (lambda run: b"\xfe\xed\xfe\xed\0\0\0\2", "Java keystore"),
        (lambda run: b"<!DOCTYPE html><title>Sign in</title>", "web page"),
        (lambda run: KEY.private_pem()[:300], "cut short"),
        (lambda run: PEM.replace(b"-----", "\u2014\u2014".encode()), "hyphens"),
        (lambda run: run("req -new -key key.pem -subj /CN=x"), "signing request"),
        (lambda run: run("pkey -in key.pem -pubout"), "bare public key"),
        (lambda run: b"PuTTY-User-Key-File-3: ssh-rsa\n", "SSH key"),
    ],
)
def test_the_wrong_kind_of_file_is_named(run, make, cause):
    data = make(run)
    with pytest.raises(ConfigError, match=cause):
        load_certificates(data)
    with pytest.raises(ConfigError, match=cause):
        KeyPair.load(data, PEM, password="secret")


@pytest.mark.slow
def test_a_key_and_a_certificate_in_each_others_place_are_named(run):
    for data, cause in [
        (KEY.private_pem(), "it is a PRIVATE KEY"),
        (run(EXPORT), "it is PKCS#12"),
        (run("x509 -in cert.pem -trustout -addtrust serverAuth"), "trust settings"),
    ]:
        with pytest.raises(ConfigError, match=cause):
            load_certificates(data)
    for data in (PEM, DER):
        with pytest.raises(ConfigError, match="name the key's own file"):
            KeyPair.load(data, PEM, password="secret")


SUBJECT = (
    "/DC=org/C=DK/jurisdictionC=DK/businessCategory=Private/description=d/postOfficeBox=3/ST=Fyn"
    '/O=Ørn "Ж" A\\/S, <x>; #1=2/organizationIdentifier=NTR/CN=api+serialNumber=1/emailAddress=a@b'
)


@pytest.fixture
def name(run, tmp_path):
    run("req -new -x509 -key key.pem -utf8 -multivalue-rdn -out named.pem -subj", SUBJECT)
    return load_certificates(tmp_path / "named.pem")[0].x509.subject


@pytest.mark.slow
@pytest.mark.parametrize(
    "style", ["oneline", "RFC2253", "compat", "RFC2253,lname,-esc_msb", "RFC2253,oid,dump_all"]
)
def test_a_name_matches_as_openssl_prints_it(run, name, style):
    printed = run(f"x509 -in named.pem -noout -subject -nameopt {style}").decode()
    assert is_same_name(printed, name)
    assert not is_same_name(printed.replace("api", "apx").replace("617069", "617078"), name)


@pytest.mark.slow
def test_a_name_matches_as_keytool_prints_it(run, name):
    options = "-J-Dfile.encoding=UTF-8 -J-Dstdout.encoding=UTF-8 -J-Duser.language=en"
    how = {"program": "keytool", "package": "default-jdk-headless"}
    owner = run(f"{options} -printcert -file named.pem", **how).decode().splitlines()[0]
    assert is_same_name(owner, name)


@pytest.mark.parametrize("text", ["CN=#1", "CN=#", r"CN=\D8rn"])
def test_a_value_that_cannot_be_decoded_is_named(text):
    with pytest.raises(ValueError, match="write it as plain text"):
        parse_name(text)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("```", "line 3.*Markdown fence"),
        ("url = \u201chttps://a.test\u201d", "line 3.*curly quotes"),
        ('url =\xa0"https://a.test"', "line 3.*no-break"),
        (r'key = "C:\new\tls.pem"', "key: a backslash .*single quotes"),
        ("url = nothing", r"line 3, column \d+\)$"),
    ],
)
def test_what_pasting_does_to_a_configuration_is_named(tmp_path, line, cause):
    text = f"[provider]\nid = 'urn:me'\n{line}\ncert = 'cert.pem' # not C:\\this\n"
    (tmp_path / "cert.pem").write_bytes(PEM)
    (tmp_path / "wsf.toml").write_text(text, "utf-8")
    with pytest.raises(ConfigError, match=cause):
        Provider.from_config(tmp_path / "wsf.toml")
