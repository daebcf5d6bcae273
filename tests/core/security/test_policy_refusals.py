"""A message that lacks one protection of its policy is refused, for that reason."""

from dataclasses import replace

import pytest
from lxml import etree

from tests.support import circle, tokens, wire
from tests.support.policies import ALICE, NOTE, SECRET, TICKET, WSA, PolicyRig, both, payload
from tests.support.rig import E
from wsf import (
    BARE,
    TLS_NULL,
    TLS_X509,
    Client,
    ConfigError,
    Fault,
    Packet,
    Peer,
    ReplyRefused,
    Responder,
    SendOptions,
    UsernameToken,
)
from wsf.policy import (
    Algorithms,
    EphemeralKey,
    IssuedToken,
    Parts,
    PasswordToken,
    Protection,
    Supporting,
    When,
    X509Token,
    XPath,
)

TEXT, X509, KEY = PasswordToken("text"), X509Token(), EphemeralKey()
BODY, ENDORSER = Parts(body=True), Supporting(X509, endorsing=True)
BEARER, DERIVED = IssuedToken(bearer=True), EphemeralKey(derived="1.3")
SIGNED = {"signer": X509, "signed": BODY}
SYMMETRIC = {"signer": KEY, "recipient": KEY, "signed": BODY}
CBC = Algorithms(cipher="aes256-cbc")
INVALID, ALGORITHM, TOKEN = "InvalidSecurity", "UnsupportedAlgorithm", "InvalidSecurityToken"

# What the service asks for, what the sender does instead, the fault, and its cause.
SHORTFALLS = {
    "signature": ({}, {"signer": None}, INVALID, "no signature"),
    "timestamp": ({}, {"timestamp": When.NEVER}, INVALID, "no Timestamp"),
    "body": ({}, {"signed": Parts()}, INVALID, "does not cover the Body"),
    "header": ({"signed": Parts(body=True, headers=[TICKET])}, {"signed": BODY}, INVALID, "Ticket"),
    "namespace": ({"signed": Parts(body=True, headers=[WSA])}, {"signed": BODY}, INVALID, "Action"),
    "element": ({"signed": Parts(elements=[NOTE])}, {"signed": Parts()}, INVALID, "cover the note"),
    "stray element": (
        {"signed": Parts(elements=[NOTE])},
        {"signed": Parts(elements=[NOTE, SECRET])},
        INVALID,
        "signature wrapping",
    ),
    "encrypted body": ({"encrypted": BODY}, {"encrypted": Parts()}, INVALID, "whole Body"),
    "encrypted header": (
        {"encrypted": Parts(headers=[TICKET])},
        {"encrypted": Parts()},
        INVALID,
        "Ticket be encrypted",
    ),
    "encrypted element": (
        {"encrypted": Parts(elements=[SECRET])},
        {"encrypted": Parts(elements=[NOTE])},
        INVALID,
        "secret be encrypted",
    ),
    "encrypted content": (
        {"encrypted": Parts(contents=[NOTE])},
        {"encrypted": Parts()},
        INVALID,
        "note be encrypted",
    ),
    "encrypted signature": (
        {"encrypts_signatures": True},
        {"encrypts_signatures": False},
        INVALID,
        "Signature be encrypted",
    ),
    "unasked encryption": ({}, {"encrypted": BODY}, INVALID, "does not provide for"),
    "order": ({"encrypted": BODY}, {"encrypt_before_signing": True}, INVALID, "sign, then encrypt"),
    "other order": (
        {"encrypted": BODY, "encrypt_before_signing": True},
        {"encrypt_before_signing": False},
        INVALID,
        "encrypt, then sign",
    ),
    "token protection": (
        {"protects_tokens": True},
        {"protects_tokens": False},
        INVALID,
        "cover the BinarySecurityToken",
    ),
    "layout": ({"layout": "timestamp-last"}, {"layout": "lax"}, INVALID, "timestamp-last"),
    "required": (
        {"required": Parts(headers=["{urn:x}A"])},
        {"required": Parts()},
        INVALID,
        "urn:x",
    ),
    "password": (
        {"tokens": [Supporting(TEXT)]},
        {"tokens": []},
        INVALID,
        "requires a UsernameToken",
    ),
    "unasked password": ({}, {"tokens": [Supporting(TEXT)]}, "UnsupportedSecurityToken", "provide"),
    "signed password": (
        {"tokens": [Supporting(TEXT, signed=True)]},
        {"tokens": [Supporting(TEXT)]},
        INVALID,
        "cover the UsernameToken",
    ),
    "encrypted password": (
        {"tokens": [Supporting(TEXT, encrypted=True)]},
        {"tokens": [Supporting(TEXT)]},
        INVALID,
        "UsernameToken be encrypted",
    ),
    "password form": (
        {"tokens": [Supporting(PasswordToken("digest"))]},
        {"tokens": [Supporting(TEXT)]},
        TOKEN,
        "as digest",
    ),
    "name alone": (
        {"tokens": [Supporting(TEXT)]},
        {"tokens": [Supporting(PasswordToken("none"))]},
        TOKEN,
        "has no Password",
    ),
    "nonce": (
        {"tokens": [Supporting(PasswordToken("text", nonce=True))]},
        {"tokens": [Supporting(TEXT)]},
        TOKEN,
        "lacks the Nonce",
    ),
    "assertion": ({"tokens": [Supporting(BEARER)]}, {"tokens": []}, INVALID, "fits none"),
    "signed assertion": (
        {"tokens": [Supporting(BEARER, signed=True)]},
        {"tokens": [Supporting(BEARER)]},
        INVALID,
        "cover the Assertion",
    ),
    "SAML version": (
        {"tokens": [Supporting(replace(BEARER, saml="1.1"))]},
        {},
        TOKEN,
        "SAML 1.1 assertion",
    ),
    "endorsement": ({"tokens": [ENDORSER]}, {"tokens": []}, INVALID, "1 signature(s)"),
    "extra endorsement": ({}, {"tokens": [ENDORSER]}, INVALID, "more than one Signature"),
    "endorsed header": (
        {"tokens": [replace(ENDORSER, parts=Parts(headers=[TICKET]))]},
        {"tokens": [ENDORSER]},
        INVALID,
        "Ticket",
    ),
    "SHA-1": ({}, {"algorithms": Algorithms(digest="sha1")}, ALGORITHM, "SHA-1"),
    "SHA-1 digests": (
        {"algorithms": Algorithms(signature_digest="sha1")},
        {"algorithms": Algorithms(digest="sha1")},
        ALGORITHM,
        "SHA-1",
    ),
    "CBC": ({"encrypted": BODY}, {"algorithms": CBC}, "FailedCheck", '"cbc"'),
    "shorter key": (
        {"encrypted": BODY, "algorithms": CBC},
        {"algorithms": Algorithms(cipher="aes128-cbc")},
        ALGORITHM,
        "aes128-cbc",
    ),
    "RSA 1.5": (
        {"encrypted": BODY},
        {"algorithms": Algorithms(key_transport="rsa-1.5")},
        "FailedCheck",
        "RSA 1.5",
    ),
    "an HMAC for a certificate": ({}, SYMMETRIC, ALGORITHM, "names no secret"),
    "a certificate for an HMAC": (SYMMETRIC, {"signer": X509}, INVALID, "by the EphemeralKey"),
    "derived key": (
        SYMMETRIC | {"signer": DERIVED},
        {"signer": KEY},
        INVALID,
        "by way of a derived key",
    ),
}


@pytest.mark.parametrize(("asked", "done", "code", "cause"), SHORTFALLS.values(), ids=SHORTFALLS)
async def test_a_request_that_falls_short_is_refused(caplog, asked, done, code, cause):
    rig = PolicyRig(caplog, both(**SIGNED | asked))
    await rig.refuses(await rig.sealed(both(**SIGNED | asked | done)), code, cause)


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"signer": X509, "signed": BODY}, "it is not signed"),
        ({"encrypted": BODY}, "it is not encrypted"),
        ({"confirms_signatures": True}, "no SignatureConfirmation"),
        ({"timestamp": When.ALWAYS}, "no Timestamp"),
    ],
)
async def test_a_reply_that_falls_short_is_refused(caplog, asked, cause):
    served = replace(both(**SIGNED), reply=Protection())
    with pytest.raises(ReplyRefused, match=cause):
        await PolicyRig(caplog, served).call(replace(served, reply=Protection(**asked)))


async def test_an_endorsement_must_be_of_the_messages_own_signature(caplog):
    policy = both(**SYMMETRIC, tokens=[ENDORSER])
    rig = PolicyRig(caplog, policy)
    root = etree.fromstring(await rig.sealed(both(**SYMMETRIC)))
    await rig.refuses(wire.sign(root), INVALID, "does not cover the Signature")


async def test_an_ephemeral_key_names_no_sender(caplog):
    rig = PolicyRig(caplog, both(**SYMMETRIC), TLS_X509)
    seen = await rig.accepts(await rig.sealed(both(**SYMMETRIC)))
    assert (seen.sender, seen.invoker, seen.signing_certificate) == (None, None, None)


async def test_an_ephemeral_key_meets_no_policy_but_its_own(caplog):
    rig = PolicyRig(caplog, both(), both(**SYMMETRIC, tokens=[Supporting(BEARER)]))
    await rig.refuses(await rig.sealed(both(**SYMMETRIC)), INVALID, "anyone could have made")


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("Length", "8", "8 bytes"),
        ("Length", "4096", "4096 bytes"),
        ("Offset", "999999999", "offset"),
        ("Offset", "-1", "not a whole number"),
        ("Nonce", "", "needs a Nonce"),
        ("Nonce", "QUJD", "does not match"),
    ],
)
async def test_an_unsound_derived_key_is_refused(caplog, name, value, cause):
    policy = both(**SYMMETRIC | {"signer": DERIVED})
    rig = PolicyRig(caplog, policy)
    root = etree.fromstring(await rig.sealed(policy))
    wire.find(root, name).text = value
    await rig.refuses(root, "FailedCheck", cause)


async def test_a_truncated_hmac_is_refused(caplog):
    rig = PolicyRig(caplog, both(**SYMMETRIC))
    root = etree.fromstring(await rig.sealed(both(**SYMMETRIC)))
    value = wire.find(root, "SignatureValue")
    value.text = value.text[:4]
    await rig.refuses(root, "FailedCheck", "does not match")
    wire.find(root, "SignatureMethod").append(wire.fragment("<ds:HMACOutputLength/>"))
    await rig.refuses(root, ALGORITHM, "truncated HMAC")


async def test_a_certificate_is_never_taken_as_the_secret_of_an_hmac(caplog):
    rig = PolicyRig(caplog, both(**SYMMETRIC), both(**SIGNED))
    root = etree.fromstring(await rig.sealed(both(**SIGNED)))
    method = wire.find(root, "SignatureMethod")
    method.set("Algorithm", method.get("Algorithm").replace("rsa-", "hmac-"))
    await rig.refuses(root, ALGORITHM, "no token with a secret")


async def test_under_cbc_a_plaintext_that_is_refused_looks_like_a_changed_ciphertext(caplog):
    policy = both(**SIGNED, algorithms=CBC, encrypts_signatures=True)
    rig = PolicyRig(caplog, policy)
    stranger = circle.provider("stranger", circle.partner("wsp"))
    await rig.refuses(await rig.sealed(policy, stranger), "FailedCheck", "not a signing key")


async def test_a_signature_that_leaves_out_the_body_needs_tls(caplog):
    policy = both(signer=X509)
    rig = PolicyRig(caplog, policy)
    assert (await rig.accepts(await rig.sealed(policy))).sender == circle.WSC
    await rig.refuses(await rig.sealed(policy), INVALID, "nothing outside TLS", tls=False)
    with pytest.raises(ConfigError, match="nothing outside TLS"):
        await rig.sealed(policy, address="http://wsp.example.test/echo")


async def test_outside_tls_such_a_signature_leaves_a_bearer_token_to_speak_alone(caplog):
    policy = both(signer=X509, tokens=[Supporting(BEARER)])
    rig = PolicyRig(caplog, policy)
    seen = await rig.accepts(await rig.sealed(policy), tls=False)
    assert (seen.sender, seen.signing_certificate, seen.invoker) == (None, None, "alice")


async def test_such_a_signature_works_once_whatever_body_it_is_put_on(caplog):
    policy = both(Peer.TLS, tokens=[ENDORSER])
    rig = PolicyRig(caplog, policy, profile=BARE)
    data = await rig.sealed(policy)
    await rig.accepts(data, action=wire.ACTION)
    await rig.refuses(data.replace(b"plans", b"other"), INVALID, "received before")


async def test_the_allowance_for_it_holds_only_inside_tls(rig):
    provider = circle.provider("wsp", circle.partner("wsc", allow="unsigned-body"))
    service = rig("urn:liberty:security:2005-02:null:X509", provider=provider)

    def message(*leave_out):
        return wire.sign(wire.message(), leave_out=["Body", "Action", *leave_out])

    assert (await service.accepts(message())).sender == circle.WSC
    await service.refuses(message(), INVALID, "does not cover the Body", tls=False)
    await service.refuses(message("To"), INVALID, "headers ['To']")
    await service.refuses(message("Timestamp"), INVALID, "neither the Body nor a Timestamp")


async def test_each_action_is_held_to_its_own_policy(caplog):
    weak, strong = both(**SIGNED), both(**SIGNED, encrypted=BODY)
    rig = PolicyRig(caplog, weak, profile=BARE)
    rig.service.action("urn:test:Pay", element="{urn:test}Pay", mechanisms=strong)(rig._echo)
    client = rig.client()
    await client.call(rig.endpoint_for(strong), "", E.Pay())
    for policy, body, cause in [(weak, E.Pay(), "whole Body"), (strong, E.Echo(), "not provide")]:
        with pytest.raises(Fault) as refusal:
            await client.call(rig.endpoint_for(policy), "", body)
        assert len(rig.requests) == 1
        rig.check_fault(refusal.value, INVALID, cause)


async def test_any_of_several_alternatives_will_do(caplog):
    alternatives = both(Peer.TLS, tokens=[Supporting(TEXT)]), both(**SIGNED, encrypted=BODY)
    rig = PolicyRig(caplog, *alternatives)
    for each in alternatives:
        await rig.call(each)
    assert [(each.sender, each.invoker) for each in rig.requests] == [
        (None, "alice"),
        (circle.WSC, circle.WSC),
    ]


async def test_a_signed_request_that_also_meets_a_transport_policy_gets_a_signed_reply(caplog):
    rig = PolicyRig(caplog, both(Peer.TLS, tokens=[ENDORSER]), both(**SIGNED))
    assert (await rig.call(both(**SIGNED))).sender == circle.WSP
    assert (await rig.call(both(Peer.TLS, tokens=[ENDORSER]))).sender is None


async def test_a_fault_whose_body_is_unsigned_arrives_as_unauthenticated(caplog):
    policy = both(**SIGNED)
    policy = replace(policy, fault=replace(policy.reply, signed=Parts()))
    rig = PolicyRig(caplog, policy)

    @rig.service.action("urn:test:Fail")
    async def fail(request):
        raise Fault("out of stock")

    with pytest.raises(Fault, match="out of stock") as raised:
        await rig.client().call(rig.endpoint_for(policy), "urn:test:Fail")
    assert not raised.value.authenticated


async def test_a_fault_that_came_encrypted_is_held_to_the_policy_for_faults(caplog):
    policy = both(**SIGNED, encrypted=BODY)
    required = Parts(headers=("{urn:test}OnlyInReplies",))
    policy = replace(policy, reply=replace(policy.reply, required=required))
    rig = PolicyRig(caplog, policy)

    @rig.service.action("urn:test:Fail")
    async def fail(request):
        raise Fault("out of stock")

    with pytest.raises(Fault, match="out of stock") as raised:
        await rig.client().call(rig.endpoint_for(policy), "urn:test:Fail", payload())
    assert raised.value.authenticated


async def test_a_service_answers_with_the_hash_that_signed_the_request(caplog):
    policy = both(**SIGNED, algorithms=Algorithms(signature_digest="sha1"))
    rig = PolicyRig(caplog, policy)
    for options, name in [({}, b"rsa-sha1"), ({"signature_digest": "sha256"}, b"rsa-sha256")]:
        caller = circle.provider("wsc", circle.partner("wsp", send=SendOptions(**options)))
        request = await rig.sealed(policy, caller)
        assert name in request
        assert name in (await rig.send(request)).data


@pytest.mark.parametrize(
    ("policy", "options", "cause"),
    [
        (both(tokens=[Supporting(TEXT)]), {"username": None}, "set the endpoint's `username`"),
        (both(tokens=[Supporting(TEXT)]), {"username": UsernameToken("a")}, "password of 'a'"),
        (both(**SIGNED), {"username": ALICE}, "carries no UsernameToken"),
        (both(tokens=[Supporting(BEARER)]), {"token": None}, "needs a token"),
        (both(required=Parts(headers=["{urn:x}A"])), {}, "which the message lacks"),
        (both(**SIGNED, encrypted=Parts(headers=[WSA])), {}, "encrypts the Action header"),
        (both(**SYMMETRIC), {"provider_id": "urn:nobody"}, "cannot encrypt for"),
    ],
)
async def test_what_cannot_be_met_is_named_before_anything_is_sent(caplog, policy, options, cause):
    rig = PolicyRig(caplog, policy)
    with pytest.raises(ConfigError, match=cause):
        await rig.call(policy, **options)
    assert not rig.requests


def test_a_service_cannot_start_without_what_its_policy_needs(rig):
    with pytest.raises(ConfigError, match="password_validator"):
        Responder(rig(both(tokens=[Supporting(TEXT)])).service, circle.wsp())
    with pytest.raises(ConfigError, match="decrypts"):
        Responder(rig(both(**SYMMETRIC)).service, circle.wsp(key=None))


@pytest.mark.parametrize("expression", ["//t:a", "///", "count(*)"])
def test_a_wrong_xpath_is_refused_where_it_is_given(expression):
    with pytest.raises(ConfigError, match="XPath"):
        XPath(expression)


async def test_a_second_security_header_is_never_sent(rig):
    service = rig(TLS_X509)
    with pytest.raises(ConfigError, match="writes its own"):
        await service.client().call(
            service.endpoint(), wire.ACTION, payload(), headers=[wire.fragment("<wsse:Security/>")]
        )


async def test_a_token_that_is_also_in_the_body_is_not_signed(rig):
    service, token = rig("urn:liberty:security:2005-02:TLS:Bearer"), tokens.token(tokens.BEARER)
    endpoint = service.endpoint(token=token, sign=True)
    with pytest.raises(ConfigError, match="occurs again"):
        await service.client().call(endpoint, wire.ACTION, E.Echo(etree.fromstring(token.xml)))


async def test_two_polls_may_get_the_very_same_signed_answer():
    headers = dict.fromkeys(["Framework", "Sender", "MessageID", "To", "Action"])
    answer = Packet(wire.to_bytes(wire.sign(wire.message(**headers), circle.key("wsp"))))

    class Same:
        async def send(self, address, packet, peer):
            return answer

    client = Client(circle.wsc(), Same())
    endpoint = PolicyRig(None, TLS_NULL, profile=BARE).endpoint(sign=True)
    assert [(await client.call(endpoint, "")).sender for _ in "12"] == [circle.WSP] * 2
