"""What someone can do with the parts of a message that they have seen go by."""

from base64 import b64encode
from dataclasses import replace

import pytest
from lxml import etree

from tests.support import circle, tokens, wire
from tests.support.policies import ALICE, NOTE, SECRET, PolicyRig, both
from wsf import BARE, ConfigError, Peer
from wsf.policy import (
    Algorithms,
    EphemeralKey,
    IssuedToken,
    Parts,
    PasswordToken,
    Supporting,
    X509Token,
    XPath,
)
from wsf.saml import NameID
from wsf.security.encryption import encrypt

BODY, KEY, X509, TEXT = Parts(body=True), EphemeralKey(), X509Token(), PasswordToken("text")
EVERYTHING = Parts(body=True, headers="all")
USERNAME = XPath("//*[local-name() = 'UsernameToken']")


@pytest.mark.parametrize("name", ["UsernameToken", "Echo"])
async def test_under_a_shared_key_nothing_may_be_encrypted_with_another(caplog, name):
    """The signature is the thief's own, and the ciphertext is as from another's message."""
    clear = {"signer": KEY, "recipient": KEY, "signed": BODY}
    secret = {
        "UsernameToken": {"tokens": [Supporting(TEXT, signed=True, encrypted=True)]},
        "Echo": {"tokens": [Supporting(TEXT, signed=True)], "encrypted": BODY},
    }
    rig = PolicyRig(caplog, both(**clear, **secret[name]))
    root = etree.fromstring(await rig.sealed(both(**clear, tokens=[Supporting(TEXT, signed=True)])))
    part = wire.find(root, name)
    captured = encrypt(
        etree.tostring(part),
        circle.key("wsp").certificate,
        content=name == "Echo",
        placement="inside",
    )
    part.getparent().replace(part, captured.data)
    await rig.refuses(root, "FailedCheck", "not encrypted with the key that signs it")


async def test_under_cbc_a_refused_password_looks_like_a_changed_ciphertext(caplog):
    cbc = Algorithms(cipher="aes128-cbc")
    policy = both(tokens=[Supporting(TEXT, encrypted=True)], algorithms=cbc)
    rig = PolicyRig(caplog, policy)
    request = await rig.sealed(policy, username=replace(ALICE, password="guess"))
    wrong = await rig.refuses(request, "FailedCheck", "validator refused")
    root = etree.fromstring(request)
    root.find(".//{*}EncryptedData//{*}CipherValue").text = b64encode(bytes(64))
    changed = await rig.refuses(root, "FailedCheck", "cannot be decrypted")
    assert len(wrong.data) == len(changed.data)


async def test_endorsements_in_another_order_are_no_new_message(caplog):
    first = Supporting(X509, endorsing=True)
    second = Supporting(X509Token("thumbprint"), endorsing=True)
    policy = both(Peer.TLS, tokens=[first, second], protects_tokens=True)
    rig = PolicyRig(caplog, policy, profile=BARE)
    data = await rig.sealed(policy)
    await rig.accepts(data, action=wire.ACTION)
    start, middle = data.index(b"<ds:Signature "), data.rindex(b"<ds:Signature ")
    end = data.index(b"</wsse:Security>")
    swapped = data[:start] + data[middle:end] + data[start:middle] + data[end:]
    await rig.refuses(swapped, "InvalidSecurity", "received before", action=wire.ACTION)


async def test_a_signed_ciphertext_cannot_be_moved_out_of_sight(caplog):
    note = Parts(elements=[XPath("/*/*/t:Echo/t:note", dict(NOTE.namespaces))])
    policy = both(signer=X509, signed=note, encrypted=note, encrypt_before_signing=True)
    rig = PolicyRig(caplog, policy)
    await rig.accepts(await rig.sealed(policy))
    root = etree.fromstring(await rig.sealed(policy))
    wire.find(root, "secret").append(wire.find(root, "EncryptedData"))
    await rig.refuses(root, "InvalidSecurity", "signature wrapping")


async def test_a_password_that_an_xpath_names_is_signed_and_encrypted(caplog):
    named = Parts(body=True, elements=[USERNAME])
    asked = {"signer": X509, "tokens": [Supporting(TEXT)], "signed": named, "encrypted": named}
    rig = PolicyRig(caplog, both(**asked))
    request = await rig.sealed(both(**asked))
    assert ALICE.password.encode() not in request
    assert (await rig.accepts(request)).invoker == "alice"
    for change, cause in [("signed", "cover the UsernameToken"), ("encrypted", "Token be encrypt")]:
        request = await rig.sealed(both(**asked | {change: BODY}))
        await rig.refuses(request, "InvalidSecurity", cause)


@pytest.mark.parametrize("name", ["Password", "Timestamp"])
async def test_a_part_of_the_header_that_we_cannot_encrypt_is_not_sent_in_the_clear(caplog, name):
    hidden = Parts(elements=[XPath(f"//*[local-name() = '{name}']")])
    policy = both(tokens=[Supporting(TEXT)], encrypted=hidden)
    with pytest.raises(ConfigError, match="unsupported"):
        await PolicyRig(caplog, policy).sealed(policy)


async def test_a_body_that_an_xpath_names_needs_no_tls(caplog):
    policy = both(signer=X509, signed=Parts(elements=[XPath("/*/*[local-name() = 'Body']")]))
    rig = PolicyRig(caplog, policy, profile=BARE)
    request = await rig.sealed(policy, address="http://wsp.example.test/echo")
    assert (await rig.accepts(request, tls=False, action=wire.ACTION)).sender == circle.WSC


async def test_a_ciphertext_within_anothers_markup_is_not_opened(caplog):
    policy = both(signer=X509, signed=BODY, encrypted=Parts(elements=[NOTE, SECRET]))
    rig = PolicyRig(caplog, policy)
    root = etree.fromstring(await rig.sealed(policy))
    outer, inner = root.iter("{*}EncryptedData")
    outer.append(inner)
    await rig.refuses(root, "InvalidSecurity", "is listed as encrypted")


async def test_a_signed_endorsement_cannot_be_replaced_by_another_partners(caplog):
    def policy(signed):
        endorser = Supporting(X509, endorsing=True, signed=signed)
        return both(signer=KEY, recipient=KEY, signed=EVERYTHING, tokens=[endorser])

    async def endorsed_anew(rig):
        root = etree.fromstring(await rig.sealed(policy(True)))
        own, endorsement = root.iter("{*}Signature")
        endorsement.getparent().remove(endorsement)
        return wire.sign(root, circle.key("other"), also=[own.get("Id")])

    loose, strict = (PolicyRig(caplog, policy(signed)) for signed in (False, True))
    assert (await loose.accepts(await endorsed_anew(loose))).sender == circle.OTHER
    await strict.refuses(await endorsed_anew(strict), "InvalidSecurity", "supporting certificate")


async def test_a_supporting_token_can_be_swapped_unless_it_is_signed(caplog):
    async def with_anothers_token(is_signed):
        role = Supporting(IssuedToken(bearer=True), signed=is_signed)
        policy = both(signer=X509, signed=BODY, tokens=[role])
        rig, own = PolicyRig(caplog, policy), tokens.token(tokens.BEARER, id="_same")
        other = tokens.token(tokens.BEARER, id="_same", name=NameID("mallory"))
        return rig, (await rig.sealed(policy, token=own)).replace(own.xml, other.xml)

    rig, request = await with_anothers_token(False)
    seen = await rig.accepts(request)
    assert (seen.sender, seen.invoker) == (circle.WSC, "mallory")
    rig, request = await with_anothers_token(True)
    await rig.refuses(request, "FailedCheck", "digest of Assertion")
