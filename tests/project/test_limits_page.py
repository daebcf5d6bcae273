"""The promises of docs/limits.md that no test of a feature reaches."""

import re
from dataclasses import fields

import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from lxml import etree

from tests.core.saml import parties
from tests.support import circle, wire
from wsf import NULL_NULL, NULL_X509, Certificate, Limits, ReplyRefused, XmlError
from wsf.errors import LimitExceeded
from wsf.keys.certificates import UntrustedKey, strong_key
from wsf.saml import AssertionRefused, Attribute, AttributeStatement, issue
from wsf.security.encryption import DecryptionFailed
from wsf.xml.copying import check_copyable
from wsf.xml.parsing import parse


def test_the_page_gives_the_true_defaults(pytestconfig):
    page = (pytestconfig.rootpath / "docs/limits.md").read_text()
    rows = re.findall(r"^\| `(\w+)` \| ([\d,]+)( MiB)? \|", page, re.MULTILINE)
    shown = {name: int(number.replace(",", "")) << (20 if mib else 0) for name, number, mib in rows}
    assert shown == {each.name: each.default for each in fields(Limits)}


@pytest.mark.parametrize("item", [b"<b/>", b"<!---->", b"<![CDATA[x]]>"])
def test_comments_and_cdata_sections_count_as_elements(item):
    parse(b"<a>%b</a>" % (item * 4), limits=Limits(elements=5))
    with pytest.raises(LimitExceeded, match="elements = 5"):
        parse(b"<a>%b</a>" % (item * 5), limits=Limits(elements=5))


async def test_a_reply_is_held_to_the_callers_limits(rig):
    service = rig(NULL_X509)
    client = service.client(circle.wsc(limits=Limits(depth=3)))
    with pytest.raises(ReplyRefused, match="depth = 3"):
        await client.call(service.endpoint(), wire.ACTION, etree.Element("a"))


async def test_a_list_of_prefixes_is_bounded(rig):
    root = wire.signed()
    listed = " ".join(f"p{number}" for number in range(129))
    tag = "{http://www.w3.org/2001/10/xml-exc-c14n#}InclusiveNamespaces"
    etree.SubElement(wire.find(root, "Transform"), tag, PrefixList=listed)
    await rig(NULL_X509).refuses(root, "Client", "namespaces = 128")


async def test_the_encrypted_parts_of_a_body_are_bounded(rig):
    part = '<EncryptedData xmlns="http://www.w3.org/2001/04/xmlenc#"/>'
    await rig(NULL_X509).refuses(wire.signed(body=part * 17), "FailedCheck", "tokens = 16")


@pytest.mark.parametrize("header", ["MessageID", "Action", "To", "RelatesTo"])
async def test_an_addressing_header_is_short(rig, header):
    message = wire.message(**{header: "x" * 2049})
    await rig(NULL_NULL).refuses(message, "InvalidAddressingHeader", "1 to 2048 characters")


def test_a_certificate_is_bounded_before_it_is_parsed():
    with pytest.raises(XmlError, match="not valid DER"):
        Certificate.from_der(bytes(32 * 1024))
    with pytest.raises(XmlError, match="larger than 32768 bytes"):
        Certificate.from_der(bytes(32 * 1024 + 1))


def test_an_rsa_key_is_bounded():
    def key(bits):
        return rsa.RSAPublicNumbers(65537, 2**bits - 1).public_key()

    assert strong_key(key(16_384)).key_size == 16_384
    with pytest.raises(UntrustedKey, match="to 16384 bits"):
        strong_key(key(16_385))


def test_an_assertion_has_a_bounded_number_of_elements():
    xml = issue(parties.sample(), parties.IDP_KEY).xml
    with pytest.raises(AssertionRefused, match="over 20000 elements"):
        parties.verify(xml.replace(b"alice", b"<a/>" * 20_000))


def test_copies_may_repeat_four_megabytes_of_declarations():
    root = parse(b'<a xmlns:p="urn:%b">%b</a>' % (b"u" * 185, b"<b/>" * 20_001))
    check_copyable(root[:20_000])
    with pytest.raises(XmlError, match="too many namespace declarations"):
        check_copyable(root)


def test_a_signed_assertion_may_take_64_private_key_operations():
    def with_secrets(count):
        attributes = tuple(Attribute(f"a{number}", ("x",)) for number in range(count))
        assertion = parties.sample(statements=(AttributeStatement(attributes),))
        options = {"encrypt_for": parties.WSP_KEY.certificate, "encrypt": ["attributes"]}
        return issue(assertion, parties.IDP_KEY, **options).xml

    assert len(parties.verify(with_secrets(64)).assertion.statements[0].attributes) == 64
    with pytest.raises(DecryptionFailed, match="more than 64 private-key operations"):
        parties.verify(with_secrets(65))
