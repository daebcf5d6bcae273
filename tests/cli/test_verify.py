import sys
from copy import deepcopy
from datetime import timedelta

import pytest
import xmlsec
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from lxml import etree

from tests.cli.program import assert_one_line_error, wsf
from tests.support import circle, wire
from tests.support.peers import shared_file
from wsf import Certificate
from wsf.keys.issuing import new_key_pair
from wsf_cli import main

pytestmark = pytest.mark.slow

SAML = "urn:oasis:names:tc:SAML:2.0:assertion"


@pytest.fixture
def run(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["wsf", "verify", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, "".join(capsys.readouterr())

    return run


@pytest.fixture
def verify(run, tmp_path):
    """Asserts the exit status, and that the output holds each of `shown`."""

    def verify(document, status, *shown, certs=None, options=()):
        (tmp_path / "message.xml").write_bytes(wire.to_bytes(document))
        for number, each in enumerate(certs or [circle.key("wsc").certificate]):
            (tmp_path / f"{number}.der").write_bytes(each.der)
            options = [*options, "--cert", tmp_path / f"{number}.der"]
        code, output = run(tmp_path / "message.xml", *options)
        assert code == status, output
        assert [each for each in shown if each not in output] == [], output
        return output

    return verify


def assertion(name="a1", content="", *, covering=None, key_pem=None):
    root = etree.fromstring(
        f'<Assertion xmlns="{SAML}" ID="{name}"><Issuer>idp</Issuer>{content}</Assertion>'
    )
    constants = xmlsec.constants
    signature = xmlsec.template.create(
        root, constants.TransformExclC14N, constants.TransformRsaSha256, ns="ds"
    )
    root.insert(1, signature)
    uri = f"#{covering or name}"
    entry = xmlsec.template.add_reference(signature, constants.TransformSha256, uri=uri)
    xmlsec.template.add_transform(entry, constants.TransformEnveloped)
    xmlsec.template.add_transform(entry, constants.TransformExclC14N)
    xmlsec.tree.add_ids(root, ["ID"])
    context = xmlsec.SignatureContext()
    key_pem = key_pem or circle.key("idp").private_pem()
    context.key = xmlsec.Key.from_memory(key_pem, constants.KeyDataFormatPem)
    context.sign(signature)
    return etree.tostring(root)


def recorded(folder):
    samples = shared_file(f"samples/{folder}")
    certs = [each for path in sorted(samples.glob("*cert.pem")) for each in ("--cert", path)]
    messages = [each for each in sorted(samples.glob("*.xml")) if "metadata" not in each.name]
    assert len(messages) >= 5
    return messages, certs


def test_recorded_wss4j_messages(run):
    messages, certs = recorded("wss4j")
    for path in messages:
        assert run(path, *certs, "--at", "2026-12-18T03:15:00Z")[0] == 0, path
        assert run(path, *certs, "--at", "2026-12-18T04:15:00Z")[0] == 1, path


def test_recorded_zxid_messages(run):
    messages, certs = recorded("zxid")
    failures = {
        "fault-badsig.request.xml": "Body (#BDY): the digest does not match: it was changed",
        "sasl-ok.request.xml": "no signature",
        "sasl-wrong-password.request.xml": "no signature",
    }
    for path in messages:
        arguments = path, *certs, "--at", "2026-12-18T03:16:30Z"
        code, output = run(*arguments, "--legacy")
        assert code == (1 if path.name in failures else 0), output
        assert failures.get(path.name, "Verified.") in output
        assert output.count("Signature of") == path.read_text().count("<ds:SignedInfo>")
        assert run(*arguments)[0] == 1


def test_a_pretty_printed_recording_is_recognised(run, tmp_path):
    messages, certs = recorded("wss4j")
    for path in messages:
        etree.parse(path).write(tmp_path / "pretty.xml", pretty_print=True)
        code, output = run(tmp_path / "pretty.xml", *certs, "--at", "2026-12-18T03:15:00Z")
        assert code == 1
        assert "SignedInfo: it was pretty-printed" in output
        assert "it was changed" not in output


def test_it_names_signer_algorithms_and_parts(verify):
    message = wire.sign(wire.message(), leave_out=["To"])
    verify(message, 0, "CN=wsc", "rsa-sha256", "Timestamp", "Body", "signature covers: To\n")


def test_without_key_info_every_certificate_is_tried(verify):
    key = new_key_pair("curve", key=circle.ec_key())
    message = wire.sign(wire.message(), key, reference=None, method="EcdsaSha256")
    verify(message, 0, "CN=curve", certs=[circle.key("wsc").certificate, key.certificate])
    verify(message, 1, "none of the given certificates")


def test_an_embedded_certificate_is_not_trusted(verify):
    verify(wire.sign(wire.message(), circle.key("other")), 1, "'CN=other', whose key was not given")


def test_changes_name_the_reference(verify):
    data = wire.to_bytes(wire.signed())
    output = verify(data.replace(b"hello", b"jello"), 1, "Body (#Body)", "it was changed")
    assert "pretty" not in output
    verify(data.replace(b'URI="#To"', b'URI="#Action"'), 1, "SignedInfo was changed")
    verify(data.replace(b'URI="#To"', b'URI="to.xml"'), 1, "points outside")
    verify(data.replace(b"#rsa-sha256", b"#rsa-md5"), 1, "is not supported")


def test_sha1_needs_legacy(verify):
    message = wire.sign(wire.message(), digest="Sha1")
    verify(message, 1, "--legacy")
    verify(message, 0, options=["--legacy"])


@pytest.mark.parametrize(
    ("expires", "at", "status", "shown"),
    [
        (None, 4, 0, "Verified"),
        (None, 6, 1, "expired"),
        (60, 59, 0, "Verified"),
        (2, 3, 1, "expired"),
        (2, -2, 1, "future"),
        (-1, 0, 1, "expires before it was created"),
    ],
)
def test_the_timestamp_is_checked(verify, expires, at, status, shown):
    now, minute = circle.now(), timedelta(minutes=1)
    message = wire.signed(created=now, expires=expires and now + expires * minute)
    verify(message, status, shown, options=["--at", (now + at * minute).isoformat()])


def test_the_given_certificate_must_be_valid(verify):
    key = circle.expired_key()
    message = wire.sign(wire.message(), key)
    verify(message, 1, "has expired: it runs", certs=[key.certificate])
    renewed = new_key_pair("renewed", key=key.private_key).certificate
    verify(message, 0, "CN=renewed", certs=[key.certificate, renewed])


def test_a_weak_key_is_named(verify):
    key, model = rsa.generate_private_key(65537, 1024), circle.key("idp").certificate
    name = model.x509.subject
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), 1, model.not_before, model.not_after
    )
    pem = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    certificate = Certificate(builder.sign(key, hashes.SHA256()))
    verify(assertion(key_pem=pem), 1, "not RSA of 2048", certs=[certificate])


@pytest.mark.parametrize("name", ["Body", "Timestamp", "To"])
@pytest.mark.parametrize("keeps_id", [False, True])
def test_a_signed_part_that_was_moved_does_not_hold(verify, name, keeps_id):
    message = wire.signed()
    original = wire.find(message, name)
    forged = deepcopy(original)
    if not keeps_id:
        forged.attrib.clear()
    original.addnext(forged)
    etree.SubElement(message[0], "{urn:elsewhere}Wrapper").append(original)
    verify(message, 1, "more than one element" if keeps_id else "signature wrapping")


def test_a_second_body_does_not_hold(verify):
    message = wire.signed()
    etree.SubElement(message, message[-1].tag)
    verify(message, 1, "one Body")


def test_assertions_bare_and_nested(verify):
    idp, wsc = circle.key("idp").certificate, circle.key("wsc").certificate
    nested = assertion("outer", f"<Advice>{assertion('inner').decode()}</Advice>")
    verify(nested, 0, "Assertion outer", "Assertion inner", certs=[idp])
    message = wire.signed(security=nested.decode())
    verify(message, 0, certs=[wsc, idp])
    verify(message, 1, "FAILED Signature of Assertion outer", certs=[wsc])


def test_an_assertion_signature_must_cover_its_own_assertion(verify):
    forged = assertion("outer", '<Advice><Assertion ID="inner"/></Advice>', covering="inner")
    verify(forged, 1, "not the Assertion that holds", certs=[circle.key("idp").certificate])


def test_pretty_printing_is_named_even_if_it_cannot_be_undone(verify):
    message = wire.signed(body="<a>\n <b/>\n</a>")
    etree.indent(message)
    verify(message, 1, "Body (#Body): the digest does not match: most likely it was pretty-printed")


@pytest.mark.parametrize(("signed", "saved"), [("\n", "&#13;\n"), ("&#13;\n", "\r\n")])
def test_changed_line_ends_are_named(verify, signed, saved):
    data = wire.to_bytes(wire.signed(body=f"<a>one{signed}two</a>"))
    changed = data.replace(f"one{signed}".encode(), f"one{saved}".encode())
    verify(changed, 1, "its line ends were changed")


def test_text_from_the_message_stays_text(verify):
    forged = assertion().replace(b'ID="a1"', b'ID="[red]:smile:&#x9b;2J&#10;Verified.&#x202e;"')
    verify(forged, 1, r"[red]:smile:\x9b2J\nVerified.\u202e")


@pytest.mark.parametrize(
    ("document", "cause"),
    [(b"", "empty"), (b"<a>", "not well-formed"), (b"<!DOCTYPE a><a/>", "DTD")],
)
def test_what_cannot_be_read_as_xml_gets_no_verdict(verify, document, cause):
    verify(document, 2, "message.xml", cause)


def test_bad_usage(verify, run, tmp_path):
    verify(wire.signed(), 2, "--at: 'noon' is not a time", options=["--at", "noon"])
    message = tmp_path / "message.xml"
    assert run(message)[0] == 2
    assert_one_line_error(wsf("verify", message, "--cert", message), "no readable certificate")
    assert_one_line_error(wsf("verify", tmp_path / "absent", "--cert", message), "No such file")
