import copy
from dataclasses import replace

import pytest
from lxml import etree

import wsf
from tests.support import circle, tokens, wire
from tests.support.rig import E
from tests.support.tokens import BEARER, HOUR, carrying, conditions, held_by, signed_with, token
from wsf import NULL_BEARER, NULL_SAML, NULL_SAMLV2, ConfigError, SendOptions, Token
from wsf.saml import Confirmation, Method, NameID, accepting, issue
from wsf.trust.owners import Trust

HOLDER_OF_KEY = {"1.1": NULL_SAML, "2.0": NULL_SAMLV2}
UNKNOWN = (
    b'<s:Condition xmlns:s="%b" xmlns:x="urn:x" '
    b'xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:type="x:Moon"/>'
)
NAMESPACES = {
    "1.1": b"urn:oasis:names:tc:SAML:1.0:assertion",
    "2.0": b"urn:oasis:names:tc:SAML:2.0:assertion",
}


@pytest.fixture(params=["1.1", "2.0"])
def version(request):
    return request.param


@pytest.fixture(params=["bearer", "holder-of-key"])
def present(request, rig, version):
    """The service, and a function from changes to a message with such a token."""
    is_bearer = request.param == "bearer"

    def message(edit=lambda xml: xml, **changes):
        issued = token(BEARER if is_bearer else held_by(), version=version, **changes)
        edited = Token(edit(issued.xml))
        return carrying(edited) if is_bearer else signed_with(edited)

    return rig(NULL_BEARER if is_bearer else HOLDER_OF_KEY[version], wsf.NULL_NULL), message


def unsigned(xml):
    root = etree.fromstring(xml)
    etree.strip_elements(root, "{*}Signature")
    return etree.tostring(root)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (lambda: {"conditions": conditions(audience_restrictions=(("urn:x",),))}, "audience"),
        (
            lambda: {
                "conditions": conditions(not_before=None, not_on_or_after=circle.now() - HOUR)
            },
            "expired",
        ),
        (lambda: {"conditions": conditions(not_before=circle.now() + HOUR / 2)}, "not valid until"),
        (lambda: {"edit": unsigned}, "not signed"),
        (lambda: {"edit": lambda xml: xml.replace(b"alice", b"admin")}, "changed after signing"),
        (lambda: {"issuer": circle.WSC, "signer": "wsc"}, "may not issue"),
        (lambda: {"signer": "wsc"}, "not a signing key"),
        (lambda: {"issuer": "urn:stranger"}, "not a partner"),
        (
            lambda: {"conditions": conditions(one_time_use=True, not_on_or_after=None)},
            "NotOnOrAfter",
        ),
    ],
)
async def test_a_bad_assertion_is_refused_and_never_falls_back(present, changes, cause):
    service, message = present
    await service.refuses(message(**changes()), "InvalidSecurityToken", cause)


async def test_an_unknown_condition_is_not_valid(present, version):
    service, message = present
    changed = conditions(unknown=(UNKNOWN % NAMESPACES[version],))
    await service.refuses(message(conditions=changed), "InvalidSecurityToken", "x:Moon")


async def test_a_comment_inside_a_name_does_not_shorten_it(present):
    service, message = present
    data = wire.to_bytes(message(name=NameID("alice@example.com.evil")))
    request = await service.accepts(data.replace(b"example.com.evil", b"example.com<!---->.evil"))
    assert request.invoker == "alice@example.com.evil"


def forged_from(real):
    forged = etree.fromstring(unsigned(real.xml).replace(b"alice", b"admin"))
    forged.set("ID" if forged.get("ID") else "AssertionID", "_forged")
    return forged


@pytest.mark.parametrize("order", [1, -1])
async def test_an_unsigned_assertion_beside_a_signed_one_is_refused(rig, version, order):
    real = token(BEARER, version=version)
    both = b"".join([etree.tostring(forged_from(real)), real.xml][::order])
    await rig(NULL_BEARER).refuses(carrying(both), "InappropriateCredentials", "'Assertion', 'Ass")


@pytest.mark.parametrize(("lift", "cause"), [(False, "not signed"), (True, "not an enveloped")])
async def test_an_unsigned_assertion_around_a_signed_one_is_refused(rig, version, lift, cause):
    real = token(BEARER, version=version)
    forged, inner = forged_from(real), etree.fromstring(real.xml)
    etree.SubElement(forged, forged.tag.replace("Assertion", "Advice")).append(inner)
    if lift:
        forged.append(wire.find(forged, "Signature"))
    await rig(NULL_BEARER).refuses(carrying(etree.tostring(forged)), "InvalidSecurityToken", cause)


@pytest.mark.parametrize("confirmations", [lambda: [held_by()], lambda: [BEARER, held_by()]])
async def test_a_holder_of_key_token_is_never_a_bearer_token(rig, version, confirmations):
    message = carrying(token(*confirmations(), version=version))
    service = rig(NULL_BEARER, HOLDER_OF_KEY[version])
    await service.refuses(message, "InappropriateCredentials", "no signature")


@pytest.mark.parametrize("confirmation", [BEARER, tokens.VOUCHED])
async def test_no_other_token_passes_for_holder_of_key(rig, version, confirmation):
    message = signed_with(token(confirmation, version=version))
    await rig(HOLDER_OF_KEY[version]).refuses(message, "InappropriateCredentials", "fits none")


async def test_sender_vouches_is_not_bearer(rig, version):
    message = carrying(token(tokens.VOUCHED, version=version))
    await rig(NULL_BEARER).refuses(message, "InappropriateCredentials", "fits none")


async def test_another_partner_cannot_use_a_holder_of_key_token(rig, version):
    message = signed_with(
        token(held_by(), version=version), circle.key("other"), Sender=circle.OTHER
    )
    await rig(HOLDER_OF_KEY[version]).refuses(message, "FailedAuthentication", "key in its token")


async def test_the_confirmation_key_may_be_a_key_value(rig, version):
    key = Confirmation(Method.HOLDER_OF_KEY, (circle.key("wsc").certificate.public_key,))
    issued = token(key, version=version)
    assert b"RSAKeyValue" in issued.xml
    request = await rig(HOLDER_OF_KEY[version]).accepts(signed_with(issued))
    assert (request.sender, request.invoker) == (circle.WSC, "alice")


@pytest.mark.parametrize(
    ("named", "sender"), [(None, None), ("urn:newcomer", "urn:newcomer"), (circle.OTHER, None)]
)
async def test_an_issuer_can_name_a_strangers_key_but_not_as_a_partner(rig, named, sender):
    key = circle.key("stranger")
    issued = token(held_by(key, name=named and tokens.entity(named)))
    request = await rig(NULL_SAMLV2).accepts(signed_with(issued, key, Sender=named))
    assert (request.sender, request.invoker) == (sender, "alice")


async def test_a_token_cannot_rename_a_partners_key(rig):
    message = signed_with(token(held_by(name=tokens.entity(circle.OTHER))), Sender=None)
    await rig(NULL_SAMLV2).refuses(message, "FailedAuthentication", circle.OTHER)


async def test_an_issuer_cannot_revive_an_expired_key(rig):
    key = circle.expired_key()
    message = signed_with(token(held_by(key)), key)
    await rig(NULL_SAMLV2).refuses(message, "FailedAuthentication", "has expired")


async def test_the_signature_must_cover_the_token_unless_allowed(rig):
    issued = token(held_by())
    await rig(NULL_SAMLV2).refuses(
        signed_with(issued, cover=False), "InvalidSecurity", "unsigned-token"
    )
    await rig(NULL_SAMLV2, allow="unsigned-token").accepts(signed_with(issued, cover=False))


async def test_a_signed_token_cannot_be_moved_out_to_change_the_invoker(rig):
    issued = token(BEARER)
    root = wire.sign(carrying(issued), also=[issued.element.get("ID")])
    service = rig(NULL_BEARER, wsf.NULL_X509)
    assert (await service.accepts(copy.deepcopy(root))).invoker == "alice"
    root[0].append(wire.find(root, "Assertion"))
    await service.refuses(root, "InvalidSecurity", "signature wrapping")


async def test_peer_saml_needs_the_tls_key_of_its_token(rig):
    own = circle.tls_key("stranger")
    service, issued = rig(wsf.CLIENT_TLS_PEER_SAMLV2), token(held_by(own))
    request = await service.accepts(carrying(issued, Sender=None), client=own)
    assert (request.sender, request.invoker) == (None, "alice")
    partner = circle.tls_key("wsc")
    await service.refuses(
        carrying(issued), "FailedAuthentication", "TLS client key", client=partner
    )


async def test_the_tls_key_confirms_a_saml_token_only_under_the_shortcut(rig):
    key = circle.tls_key("wsc")
    issued = token(held_by(key), version="1.1")
    await rig(wsf.CLIENT_TLS_SAML, tls_shortcut=True).accepts(carrying(issued), client=key)
    strict = rig(wsf.CLIENT_TLS_SAML)
    await strict.refuses(carrying(issued), "InappropriateCredentials", "no signature", client=key)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (lambda: {"not_on_or_after": circle.now()}, "has expired"),
        (lambda: {"not_before": circle.now() + HOUR}, "not valid yet"),
        (lambda: {"recipient": "https://other.example.test/echo"}, "for the recipient"),
    ],
)
async def test_confirmation_data_is_enforced(rig, data, cause):
    service = rig(NULL_BEARER)
    await service.accepts(carrying(token(replace(BEARER, recipient=wire.ADDRESS))))
    await service.refuses(carrying(token(replace(BEARER, **data()))), "InvalidSecurityToken", cause)


async def test_no_confirmation_needs_the_issuers_allowance(rig):
    await rig(NULL_BEARER).refuses(carrying(token()), "InvalidSecurityToken", "no-subject-confirm")
    issuer = circle.partner("idp", may_issue=True, allow="no-subject-confirmation")
    await rig(NULL_BEARER, provider=circle.provider("wsp", issuer)).accepts(carrying(token()))


@pytest.mark.parametrize(
    ("limit", "uses"), [({"one_time_use": True}, 1), ({"number_of_uses": 3}, 3)]
)
async def test_uses_are_counted_and_a_replay_is_not_one(rig, version, limit, uses):
    service, issued = (
        rig(NULL_BEARER),
        token(BEARER, version=version, conditions=conditions(**limit)),
    )
    for _ in range(uses):
        message = carrying(issued)
        await service.accepts(message)
        await service.refuses(message, "DuplicateMsg", "before")
    await service.refuses(carrying(issued), "InvalidSecurityToken", "used up")


@pytest.fixture
def verifications(monkeypatch):
    calls, real = [], accepting.verify_assertion
    monkeypatch.setattr(
        accepting, "verify_assertion", lambda *a, **k: calls.append(1) or real(*a, **k)
    )
    return calls


async def test_a_known_token_is_verified_once_but_still_expires(rig, verifications):
    clock, issued = circle.Clock(), token(BEARER)
    service = rig(NULL_BEARER, provider=circle.wsp(clock=clock))
    for _ in range(3):
        await service.accepts(carrying(issued))
    clock.advance(hours=2)
    await service.refuses(carrying(issued, created=clock()), "InvalidSecurityToken", "expired")
    assert len(verifications) == 1


async def test_a_known_token_dies_with_its_issuers_key(rig):
    clock = circle.Clock()
    issued = token(BEARER, conditions=conditions(not_on_or_after=None))
    service = rig(NULL_BEARER, provider=circle.wsp(clock=clock))
    await service.accepts(carrying(issued))
    clock.advance(days=900)
    await service.refuses(carrying(issued, created=clock()), "InvalidSecurityToken", "'CN=idp' has")


async def test_known_tokens_are_forgotten_when_trust_changes(rig):
    service, issued = rig(NULL_BEARER), token(BEARER)
    await service.accepts(carrying(issued))
    service.provider.trust = Trust([circle.partner("wsc")])
    await service.refuses(carrying(issued), "InvalidSecurityToken", "not a partner")


async def test_only_so_many_tokens_are_remembered(rig, verifications, monkeypatch):
    monkeypatch.setattr(accepting, "_MOST_REMEMBERED", 2)
    service, (a, b, c) = rig(NULL_BEARER), (token(BEARER) for _ in range(3))
    for issued in (a, b, a, c, a, b):
        await service.accepts(carrying(issued))
    assert len(verifications) == 4


@pytest.mark.parametrize("str_transform", [False, True])
@pytest.mark.parametrize("encrypt", [["names"], ["assertion"]])
async def test_our_client_presents_encrypted_tokens(rig, encrypt, str_transform):
    recipient = circle.key("wsp").certificate
    issued = issue(
        tokens.assertion(held_by()), circle.key("idp"), encrypt_for=recipient, encrypt=encrypt
    )
    assert b"alice" not in issued.xml
    service = rig(NULL_SAMLV2)
    wsc = circle.provider(
        "wsc", circle.partner("wsp", send=SendOptions(str_transform=str_transform))
    )
    await service.client(wsc).call(service.endpoint(token=issued), wire.ACTION, E.Echo())
    assert service.requests[0].invoker == "alice"


async def test_a_token_encrypted_for_another_is_refused(rig):
    recipient = circle.key("other").certificate
    issued = issue(tokens.assertion(BEARER), circle.key("idp"), encrypt_for=recipient)
    await rig(NULL_BEARER).refuses(carrying(issued), "FailedCheck", "not encrypted for any of our")


@pytest.mark.parametrize(
    ("urn", "cause"), [(NULL_BEARER, "needs a token"), (wsf.NULL_X509, "no token")]
)
async def test_a_token_and_its_mechanism_must_go_together(rig, urn, cause):
    service = rig(urn)
    endpoint = service.endpoint(token=None if urn == NULL_BEARER else token(BEARER))
    with pytest.raises(ConfigError, match=cause):
        await service.client().call(endpoint, wire.ACTION, E.Echo())
