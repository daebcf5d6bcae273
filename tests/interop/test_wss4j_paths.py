"""X509PKIPathv1 tokens, made by WSS4J and then spoilt."""

import base64
from functools import cache

import pytest
from lxml import etree

from tests.interop.wss4j import Wss4j
from tests.support import circle, wire
from wsf import NULL_X509
from wsf.keys.issuing import new_key_pair

pytestmark = pytest.mark.slow


def sent_with_path(key, *chain):
    java = Wss4j(key, circle.key("wsp").certificate, chain=chain, key_reference="path")
    return etree.fromstring(java.secure(wire.message(created=None)))


def sequence(content):
    return b"\x30\x82" + len(content).to_bytes(2) + content


@cache
def three_levels():
    middle = new_key_pair("middle", issuer=circle.ca(), is_ca=True, key=circle.ec_key())
    leaf = new_key_pair("wsc", issuer=middle, key=circle.key("wsc").private_key)
    return leaf, middle.certificate, circle.ca().certificate


def trusting(**keys):
    return circle.provider("wsp", circle.partner("wsc", **{"certs": (), "tls_certs": ()} | keys))


async def test_the_last_certificate_is_the_senders(rig):
    leaf, middle, root = three_levels()
    service = rig(NULL_X509, provider=trusting(ca=[root, middle], subject="CN=wsc"))
    assert (await service.accepts(sent_with_path(leaf, middle, root))).sender == circle.WSC


async def test_a_ca_is_not_trusted_for_being_in_the_path(rig):
    own_ca = new_key_pair("Test CA", is_ca=True, key=circle.ec_key())
    forged = new_key_pair("wsc", issuer=own_ca, key=circle.key("other").private_key)
    service = rig(NULL_X509, provider=trusting(ca=circle.ca().certificate, subject="CN=wsc"))
    await service.refuses(
        sent_with_path(forged, own_ca.certificate), "FailedAuthentication", "CN=wsc"
    )


async def test_a_partners_certificate_in_the_path_lends_a_stranger_nothing(rig):
    sent = sent_with_path(circle.key("stranger"))
    path = circle.key("wsc").certificate.der + circle.key("stranger").certificate.der
    wire.find(sent, "BinarySecurityToken").text = wire.b64(sequence(path))
    await rig(NULL_X509).refuses(sent, "FailedAuthentication", "CN=stranger")


def each_others_issuers():
    first = new_key_pair("a", is_ca=True, key=circle.ec_key())
    second = new_key_pair("b", issuer=first, is_ca=True, key=circle.ec_key())
    return (
        second.certificate.der
        + new_key_pair("a", issuer=second, key=circle.ec_key()).certificate.der
    )


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: b"", "not a DER sequence"),
        (lambda path: sequence(b""), "not a DER sequence"),
        (lambda path: path[:-1], "not a DER sequence"),
        (lambda path: path + b"\0", "not a DER sequence"),
        (lambda path: sequence(path[4:] + b"\0"), "not a DER sequence"),
        (lambda path: sequence(path[4:-1]), "not valid DER"),
        (lambda path: path[4:], "not a DER sequence"),
        (lambda path: sequence(path[4:] * 11), "more than 10 certificates"),
        (lambda path: sequence(each_others_issuers()), "issue one another"),
    ],
)
async def test_a_malformed_path_is_refused(rig, spoil, cause):
    sent = sent_with_path(circle.key("wsc"))
    token = wire.find(sent, "BinarySecurityToken")
    token.text = wire.b64(spoil(base64.b64decode(token.text)))
    await rig(NULL_X509).refuses(sent, "InvalidSecurity", cause)
