"""An assertion that its issuer encrypted for the service, and that the caller only carries."""

import pytest
from lxml import etree

from tests.support import circle, tokens, wire
from tests.support.policies import PolicyRig, both
from wsf import Token
from wsf.policy import EphemeralKey, IssuedToken, Parts, Supporting, X509Token
from wsf.security.encryption import encrypt

BODY, KEY, BEARER = Parts(body=True), EphemeralKey(), IssuedToken(bearer=True)


def ciphertext_of(token, **options):
    recipient = circle.key("wsp").certificate
    return encrypt(token.xml, recipient, content=False, placement="inside", **options).data


@pytest.mark.parametrize("version", ["1.1", "2.0"])
async def test_its_carrier_cannot_have_it_decrypted_as_a_body(caplog, version):
    policy = both(encrypted=BODY)
    rig = PolicyRig(caplog, policy)
    root = etree.fromstring(await rig.sealed(both()))
    wire.find(root, "Body")[:] = [ciphertext_of(tokens.token(tokens.BEARER, version=version))]
    await rig.refuses(root, "FailedCheck", "taken from a token")


async def test_a_captured_bearer_token_cannot_be_wrapped_in_a_key_of_ones_own(caplog):
    """Its first layer cannot be told from that of another caller's message."""
    role = Supporting(BEARER, signed=True, encrypted=True)
    policy = both(signer=KEY, recipient=KEY, signed=BODY, tokens=[role])
    rig, token = PolicyRig(caplog, policy), tokens.token(tokens.BEARER)
    await rig.accepts(await rig.sealed(policy, token=token))
    request = await rig.sealed(policy, token=Token.from_element(ciphertext_of(token)))
    await rig.refuses(request, "FailedCheck", "not encrypted with the key that signs it")


async def test_a_signature_over_one_ciphertext_does_not_cover_another(caplog):
    policy = both(signer=X509Token(), signed=BODY, tokens=[Supporting(BEARER, signed=True)])
    rig = PolicyRig(caplog, policy)
    own, other = (ciphertext_of(tokens.token(tokens.BEARER)) for _ in range(2))
    token = Token.from_element(own)
    assert (await rig.accepts(await rig.sealed(policy, token=token))).invoker == "alice"
    root = etree.fromstring(await rig.sealed(policy, token=token))
    values = (each.iter("{*}CipherValue") for each in (root, other))
    for ours, theirs in zip(*values, strict=True):
        ours.text = theirs.text
    await rig.refuses(root, "FailedCheck", "digest of EncryptedData")


async def test_an_issuers_weak_cipher_is_not_read_under_a_strong_policy(caplog):
    policy = both(signer=X509Token(), signed=BODY, tokens=[Supporting(BEARER, signed=True)])
    rig, weak = PolicyRig(caplog, policy), {"cipher": "aes128-cbc"}
    token = Token.from_element(ciphertext_of(tokens.token(tokens.BEARER), **weak))
    await rig.refuses(await rig.sealed(policy, token=token), "FailedCheck", "aes128-cbc")
