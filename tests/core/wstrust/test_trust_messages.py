"""Requests for tokens and their responses, written and read."""

import subprocess
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from lxml import etree

from tests.support import circle, peers, tokens
from wsf import XmlError, parse_xml
from wsf.keys.derived import derive, p_sha1, read_derived_key
from wsf.security.encryption import Decrypter, wrap_key
from wsf.wstrust.messages import Lifetime, Status, TokenRequest, TokenResponse, proof_key
from wsf.wstrust.reading import read_request, read_response
from wsf.wstrust.versions import TRUST_1_3, TRUST_2005
from wsf.wstrust.writing import write_request, write_response
from wsf.xml.names import DS
from wsf.xml.reading import base64_of
from wsf.xml.writing import detached, serialize

WST = TRUST_1_3.namespace.uri
ISSUE = f"<RequestType>{WST}/Issue</RequestType>"
HOUR = Lifetime(datetime(2030, 1, 1, 1, tzinfo=UTC), datetime(2030, 1, 1, 2, tzinfo=UTC))
TERMS = {"context": "c", "token_type": "urn:t", "applies_to": "urn:a", "lifetime": HOUR}


def request_of(content, **options):
    xml = f'<RequestSecurityToken xmlns="{WST}">{content}</RequestSecurityToken>'
    return read_request(parse_xml(xml.encode()), **options)


@pytest.mark.parametrize("version", [TRUST_1_3, TRUST_2005])
@pytest.mark.parametrize("key_type", ["bearer", "public", "symmetric"])
def test_what_is_written_is_read(version, key_type):
    terms = TERMS | {"version": version, "key_type": key_type, "key_bits": 128}
    request = TokenRequest(entropy=b"a" * 32, **terms)
    assert read_request(detached(write_request(request))) == request
    for more in ({"secret": b"k" * 16}, {"is_computed": True, "entropy": b"b" * 32}):
        response = TokenResponse(status=Status(False, "no"), is_cancelled=True, **terms, **more)
        assert read_response(detached(write_response(response))) == response


def test_a_token_keeps_its_canonical_form():
    token = tokens.token(tokens.BEARER)
    read = read_response(detached(write_response(TokenResponse(token=token)))).token
    before, after = (
        etree.tostring(x.element, method="c14n", exclusive=True) for x in (token, read)
    )
    assert before == after


def test_the_request_that_wcf_recorded_is_read():
    data = peers.shared_file("samples/wcf/secure-conversation-rst.request.http").read_bytes()
    request = read_request(parse_xml(data[data.index(b"<s:Envelope") :])[1][0])
    assert (request.version, request.key_bits, len(request.entropy)) == (TRUST_2005, 256, 32)


def test_a_request_overrides_its_secondary_parameters():
    secondary = "<KeySize>128</KeySize><TokenType>urn:t</TokenType><SignWith>urn:s</SignWith>"
    request = request_of(
        f"<SecondaryParameters>{secondary}</SecondaryParameters>{ISSUE}<KeySize>192</KeySize>"
    )
    assert (request.key_bits, request.token_type) == (192, "urn:t")
    assert [each.text for each in request.others] == ["urn:s"]


def test_entropy_may_come_encrypted():
    key = circle.key("idp")
    wrapped = wrap_key(b"e" * 32, key.certificate, "rsa-oaep", "k", DS.element("KeyInfo"))
    content = f"{ISSUE}<Entropy>{serialize(wrapped).decode()}</Entropy>"
    assert request_of(content, decrypter=Decrypter([key])).entropy == b"e" * 32
    with pytest.raises(XmlError, match="Entropy cannot be decrypted"):
        request_of(content, decrypter=Decrypter([circle.key("wsp")]))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "RequestType '' is not supported"),
        (f"<RequestType>{WST}/BatchIssue</RequestType>", "BatchIssue' is not supported"),
        (ISSUE * 2, "more than one 'RequestType'"),
        (f"{ISSUE}<BinaryExchange/>", "no Kerberos, SPNEGO"),
        (f"{ISSUE}<KeySize>-1</KeySize>", "not a number of bits"),
        (f"{ISSUE}<KeyType>urn:k</KeyType>", "KeyType 'urn:k'"),
        (f"{ISSUE}<ComputedKeyAlgorithm>urn:c</ComputedKeyAlgorithm>", "computation 'urn:c'"),
        (f"{ISSUE}<Entropy><BinarySecret>AAAA</BinarySecret></Entropy>", "Entropy has 3 bytes"),
        (f"{ISSUE}<TokenType>{'t' * 3000}</TokenType>", "longer than 2048"),
        (ISSUE + "<x/>" * 64, "more than 64 children"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_bad_request_is_refused(content, cause):
    with pytest.raises(XmlError, match=cause):
        request_of(content)


def test_a_computed_key_needs_both_entropies_and_a_sound_size():
    request = TokenRequest(entropy=b"a" * 32)
    response = TokenResponse(is_computed=True, entropy=b"b" * 32)
    with pytest.raises(XmlError, match="entropy from both ends"):
        proof_key(TokenRequest(), response)
    for bits in (8, 129, 999_992):
        with pytest.raises(XmlError, match="128 to 512 bits"):
            proof_key(request, replace(response, key_bits=bits))


def openssl_p_sha1(secret, seed, length):
    options = ["digest:SHA1", f"hexsecret:{secret.hex()}", f"hexseed:{seed.hex()}"]
    command = [
        peers.require_program("openssl", "openssl"),
        "kdf",
        "-binary",
        "-keylen",
        str(length),
    ]
    command += [word for each in options for word in ("-kdfopt", each)]
    return subprocess.run(
        [*command, "TLS1-PRF"], capture_output=True, check=True, timeout=20
    ).stdout


@pytest.mark.slow
@pytest.mark.slow
@pytest.mark.parametrize("length", [16, 20, 24, 32, 41, 64])
def test_computed_and_derived_keys_are_those_of_openssl(length):
    ours, theirs = bytes(range(32)), bytes(range(100, 132))
    expected = openssl_p_sha1(ours, theirs, length)
    response = TokenResponse(is_computed=True, entropy=theirs, key_bits=length * 8)
    assert p_sha1(ours, theirs, length) == expected
    assert proof_key(TokenRequest(entropy=ours), response) == expected

    derived = derive(ours, b"", "1.3", length, "k")
    token = parse_xml(derived.token)
    seed = b"WS-SecureConversationWS-SecureConversation" + base64_of(token.find("{*}Nonce"))
    stream = openssl_p_sha1(ours, seed, length + 7)
    token.find("{*}Offset").text = "7"
    assert (derived.secret, read_derived_key(token, ours)) == (stream[:length], stream[7:])
