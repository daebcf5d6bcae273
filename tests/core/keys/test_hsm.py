import base64
import threading

import pytest
import xmlsec
from lxml import etree

from tests.support import circle, hsm, wire
from tests.support.rig import E, fault_in
from wsf import (
    PLAIN,
    TLS_X509,
    Client,
    ConfigError,
    KeyPair,
    Packet,
    SecurityPolicy,
    SendOptions,
    UnexpectedReply,
)
from wsf.keys.issuing import new_key_pair
from wsf.policy import EphemeralKey, Parts, Protection

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    with hsm.open_session(tmp_path_factory.mktemp("hsm")) as opened:
        yield opened


def uses_off_the_loop(key):
    assert threading.current_thread() not in [thread for _, thread in key.uses]
    return [what for what, _ in key.uses]


async def request_from(provider, endpoint):
    sent = []

    class Silent:
        async def send(self, address, packet, peer):
            sent.append(etree.fromstring(packet.data))
            return Packet(b"")

    with pytest.raises(UnexpectedReply):
        await Client(provider, Silent()).call(endpoint, wire.ACTION, E.Echo("hi"))
    return sent[0]


@pytest.mark.parametrize("kind", ["rsa", "ec"])
async def test_xmlsec_verifies_what_the_hsm_signed(rig, session, kind):
    plain = circle.key("wsc") if kind == "rsa" else new_key_pair("wsc", key=circle.ec_key())
    pair, key = hsm.moved_into(session, plain)
    root = await request_from(circle.wsc(key=pair), rig(TLS_X509).endpoint())
    xmlsec.tree.add_ids(root, ["Id"])
    context = xmlsec.SignatureContext()
    context.key = xmlsec.Key.from_memory(pair.certificate.pem, xmlsec.KeyFormat.CERT_PEM)
    context.verify(wire.find(root, "Signature"))
    assert uses_off_the_loop(key) == ["sign"]


@pytest.mark.parametrize("send", [{}, {"pss": True, "key_transport": "rsa-1.5"}], ids=str)
async def test_both_ends_sign_and_decrypt_off_the_loop(rig, session, send):
    (ours, our_key), (theirs, their_key) = (
        hsm.moved_into(session, circle.key(name)) for name in ("wsc", "wsp")
    )
    habits = {"send": SendOptions(**send), "allow": "rsa-1.5"}
    provider = circle.provider("wsp", circle.partner("wsc", **habits), key=theirs)
    service = rig(TLS_X509, provider=provider)
    client = service.client(circle.provider("wsc", circle.partner("wsp", **habits), key=ours))
    reply = await client.call(service.endpoint(encrypt=True), wire.ACTION, E.Echo("hi"))
    assert (reply.body.text, reply.sender) == ("hi", circle.WSP)
    assert uses_off_the_loop(our_key) == ["sign", "decrypt"]
    assert uses_off_the_loop(their_key) == ["decrypt", "sign"]


@pytest.mark.parametrize("transport", ["rsa-oaep", "rsa-1.5"])
async def test_the_hsms_own_error_looks_like_any_failure_to_decrypt(rig, session, transport):
    sender = circle.provider(
        "wsc", circle.partner("wsp", send=SendOptions(key_transport=transport))
    )
    faults = []
    for pair in (circle.key("wsp"), hsm.moved_into(session, circle.key("wsp"))[0]):
        provider = circle.provider("wsp", circle.partner("wsc", allow="rsa-1.5"), key=pair)
        service = rig(TLS_X509, provider=provider)
        root = await request_from(sender, service.endpoint(encrypt=True))
        wire.find(root, "EncryptedKey").find(".//{*}CipherValue").text = base64.b64encode(
            b"\1" * 256
        )
        fault = fault_in(await service.refuses(root, "FailedCheck", "cannot be decrypted"))
        faults.append(fault.reason.partition("(reference")[0])
    assert faults[0] == faults[1]


def test_what_such_a_key_cannot_do_is_said_at_once(session):
    pair, _ = hsm.moved_into(session, circle.key("wsc"))
    with pytest.raises(ConfigError, match="tls_key: the ssl module cannot"):
        circle.wsc(tls_key=pair)
    with pytest.raises(ConfigError, match="cannot export"):
        pair.private_pem()


def test_what_is_no_key_is_refused():
    with pytest.raises(ConfigError, match="neither `sign` nor `decrypt`"):
        KeyPair("wsc.key", circle.key("wsc").certificate)


def test_one_that_shows_its_public_half_must_fit_the_certificate():
    class Other:
        sign = public_key = staticmethod(circle.key("other").private_key.public_key)

    with pytest.raises(ConfigError, match="for another key"):
        KeyPair(Other(), circle.key("wsc").certificate)


async def test_an_ephemeral_key_is_unwrapped_off_the_loop(rig, session):
    pair, key = hsm.moved_into(session, circle.key("wsp"))
    protection = Protection(signer=EphemeralKey(), signed=Parts(body=True, headers="all"))
    policy = SecurityPolicy(request=protection, reply=protection)
    service = rig(policy, provider=circle.wsp(key=pair), profile=PLAIN)
    await service.client().call(service.endpoint(), wire.ACTION, E.Echo("hi"))
    assert uses_off_the_loop(key) == ["decrypt"]
