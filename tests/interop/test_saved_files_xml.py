"""Metadata as federations publish it, and XML files as editors save them."""

from datetime import timedelta
from functools import cache

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from lxml import etree

from tests.support import circle, wire
from wsf import Certificate, ConfigError, partners_from_metadata
from wsf.keys.key_info import write_key_value
from wsf_cli.inputs import read_document

OLD, NEW = (circle.tls_key(name).certificate for name in ("old", "new"))


def key(*certificates, use=""):
    texts = (each if isinstance(each, str) else wire.b64(each.der) for each in certificates)
    listed = "".join(f"<ds:X509Certificate>{each}</ds:X509Certificate>" for each in texts)
    return f"<KeyDescriptor {use}><ds:KeyInfo><ds:X509Data>{listed}</ds:X509Data></ds:KeyInfo></KeyDescriptor>"  # noqa: E501


@cache
def weak_key():
    private, name = rsa.generate_private_key(65537, 1024), NEW.x509.subject
    period = circle.now(), circle.now() + timedelta(days=1)
    builder = x509.CertificateBuilder(name, name, private.public_key(), 1, *period)
    return key(Certificate(builder.sign(private, hashes.SHA256())))


def bare_key():
    value = etree.tostring(write_key_value(NEW.public_key)).decode()
    return f"<KeyDescriptor>{value}</KeyDescriptor>"


def entity(name, *roles):
    content = "".join(f"<SPSSODescriptor>{each}</SPSSODescriptor>" for each in roles)
    return f'<EntityDescriptor entityID="{name}">{content}</EntityDescriptor>'


def aggregate(*entities):
    namespaces = f'xmlns="urn:oasis:names:tc:SAML:2.0:metadata" xmlns:ds="{wire.NS["ds"]}"'
    return f"<EntitiesDescriptor {namespaces}>\n{''.join(entities)}\n</EntitiesDescriptor>\n"


def test_keys_are_gathered_once_from_every_role_without_their_cas():
    first = key(circle.ca().certificate, OLD, use='use="signing"') + key(NEW)
    [partner] = partners_from_metadata(aggregate(entity(" urn:a ", first, key(NEW))).encode())
    assert (partner.id, partner.certs, partner.encryption_certs) == ("urn:a", (OLD, NEW), (NEW,))


BAD_KEYS = [(weak_key, "2048"), (lambda: key("AAAA"), "not valid DER"), (bare_key, "KeyValue")]


@pytest.mark.parametrize(("bad", "cause"), BAD_KEYS)
def test_a_key_that_we_cannot_use_is_passed_over_if_another_remains(caplog, bad, cause):
    [partner] = partners_from_metadata(aggregate(entity("urn:a", bad() + key(NEW))).encode())
    assert partner.certs == (NEW,)
    assert cause in caplog.text
    [partner] = partners_from_metadata(
        aggregate(entity("urn:a", bad())).encode(), certs=NEW, encryption_certs=NEW
    )
    assert partner.certs == (NEW,)


@pytest.mark.parametrize(
    ("member", "cause"),
    [
        *((lambda bad=bad: entity("urn:bad", bad()), cause) for bad, cause in BAD_KEYS),
        (lambda: entity("urn:bad", key(OLD)) + entity("urn:bad", key(NEW)), "described 2 times"),
        (lambda: entity("urn:bad", "<AssertionConsumerService/>"), "Location"),
    ],
)
def test_a_broken_member_is_left_out_of_an_aggregate_unless_it_is_asked_for(caplog, member, cause):
    data = aggregate(member(), entity("urn:good", key(NEW))).encode()
    assert [each.id for each in partners_from_metadata(data)] == ["urn:good"]
    [logged] = caplog.messages
    assert "urn:bad" in logged
    assert cause in logged
    with pytest.raises(ConfigError, match=f"urn:bad.*{cause}"):
        partners_from_metadata(data, "urn:bad")


def test_a_mistake_of_our_own_is_never_passed_over():
    data = aggregate(entity("urn:a", key(OLD)), entity("urn:b", key(NEW))).encode()
    with pytest.raises(ConfigError, match="'sha-1' is unknown"):
        partners_from_metadata(data, allow="sha-1")


SAVED = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "declared": lambda text: f'<?xml version="1.0" encoding="cp1252"?>{text}'.encode("cp1252"),
    "misdeclared": lambda text: f'<?xml version="1.0" encoding="utf-16"?>{text}'.encode(),
    "blank line first": lambda text: f'\n<?xml version="1.0"?><!-- note -->{text}'.encode(),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_metadata_and_a_body_read_the_same_however_they_were_saved(tmp_path, save):
    [partner] = partners_from_metadata(save(aggregate(entity("urn:ørn", key(NEW)))))
    assert (partner.id, partner.certs) == ("urn:ørn", (NEW,))
    (tmp_path / "body.xml").write_bytes(save("<Echo>Ørn\n€</Echo>\n"))
    assert read_document(tmp_path / "body.xml").text == "Ørn\n€"


def test_an_undeclared_code_page_is_not_guessed_at(tmp_path):
    (tmp_path / "body.xml").write_bytes("<Echo>\nØrn</Echo>".encode("cp1252"))
    with pytest.raises(ConfigError, match=r"body\.xml.*encoding.*line 2"):
        read_document(tmp_path / "body.xml")
