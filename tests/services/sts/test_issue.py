"""The identity provider answers WS-Trust Issue under the rules of its other services."""

from dataclasses import replace
from datetime import timedelta

import pytest
from cryptography.hazmat.primitives.asymmetric import rsa

from tests.support import circle, tokens, wire
from tests.support.idp import PASSWORD, World
from tests.support.issued_tokens import login, partner_login
from wsf import (
    BARE,
    TLS_BEARER,
    TLS_SAMLV2,
    Endpoint,
    Fault,
    Processor,
    TokenUnavailable,
    new_key_pair,
    saml,
)
from wsf.keys.key_info import write_certificate, write_key_value
from wsf.toolkit import ANONYMOUS, WSA
from wsf.wstrust import (
    TRUST_1_3,
    Lifetime,
    TokenRequest,
    TokenService,
    read_response,
    write_request,
)
from wsf.wstrust.versions import SAML_TOKEN_TYPES
from wsf.xml.names import Namespace
from wsf_services.authn.throttle import GuessLimits
from wsf_services.echo import ECHO, ECHO_ACTION
from wsf_services.identity_provider import LoginPolicy

WST = TRUST_1_3.namespace
HOUR = timedelta(hours=1)


async def issued(world, endpoint=None, client=None, **options):
    """The assertion as the relying party reads it, and the lease."""
    sts = TokenService(endpoint or login(world), **({"applies_to": circle.WSP} | options))
    lease = await sts.issue(client or world.client)
    verified = await saml.accept_assertion(lease.token.element, world.wsp, world.clock())
    return verified.assertion, lease


async def ask(world, endpoint=None, **fields):
    request = write_request(TokenRequest(**({"applies_to": circle.WSP} | fields)))
    reply = await world.client.call(endpoint or login(world), TRUST_1_3.action("Issue"), request)
    return read_response(reply.body)


async def refusal(asking):
    with pytest.raises(Fault) as caught:
        await asking
    return caught.value


@pytest.mark.parametrize(("version", "folder"), [("1.3", "13"), ("2005/02", "2005")])
@pytest.mark.parametrize("saml_version", ["1.1", "2.0"])
@pytest.mark.parametrize("key_type", ["bearer", "public", "symmetric"])
async def test_a_user_gets_a_token_under_her_pseudonym(
    world, version, folder, saml_version, key_type
):
    options = {"version": version, "token_type": SAML_TOKEN_TYPES[saml_version]}
    assertion, lease = await issued(
        world, login(world, folder=folder), key_type=key_type, **options
    )
    [confirmation] = assertion.subject.confirmations
    assert (assertion.version, assertion.name.value) == (
        saml_version,
        await world.pseudonym(circle.WSP),
    )
    assert (confirmation.method is saml.Method.BEARER) == (key_type == "bearer")
    assert confirmation.has_key(circle.key("wsc").certificate) == (key_type == "public")
    assert confirmation.secret == lease.token.secret
    assert (confirmation.secret is not None) == (key_type == "symmetric")


@pytest.mark.parametrize("mechanism", [TLS_BEARER, TLS_SAMLV2])
async def test_each_user_of_one_client_calls_as_herself(world, mechanism):
    for name in ("alice", "bob", "alice"):
        sts = TokenService(login(world, name), applies_to=circle.WSP)
        endpoint = Endpoint(wire.ADDRESS, mechanism, provider_id=circle.WSP, token=sts)
        reply = await world.client.call(endpoint, ECHO_ACTION, Namespace("e", ECHO).element("Echo"))
        assert reply.body.get("invoker") == await world.pseudonym(circle.WSP, name)
    guessing = replace(endpoint, token=replace(sts, endpoint=login(world, "alice", "guess")))
    with pytest.raises(TokenUnavailable, match="FailedAuthentication"):
        await world.client.call(guessing, ECHO_ACTION)


async def test_without_entropy_the_issuer_chooses_the_key(world):
    response = await ask(world, context="c-1", key_bits=192, others=(WST.element("Renewing"),))
    assert (len(response.secret), response.context, response.refuses_renewal) == (24, "c-1", True)


async def test_claims_narrow_what_is_released_and_never_widen_it(directory):
    world = await World.build(directory, release={circle.WSP: ["mail"]})
    name_claim = "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/nameidentifier"
    for claims, names in (((), ["mail"]), ("mail", ["mail"]), (name_claim, [])):
        assertion, _ = await issued(world, claims=claims)
        assert [each.name for each in assertion.attributes] == names
    assert (await refusal(issued(world, claims="salary"))).name == "RequestFailed"


async def test_a_token_lasts_as_long_as_asked_and_no_longer_than_allowed(world):
    for endpoint in (login(world), partner_login(world)):
        for asked, given in ((HOUR / 6, HOUR / 6), (HOUR * 99, HOUR)):
            assertion, lease = await issued(world, endpoint, lifetime=asked)
            assert assertion.conditions.not_on_or_after == lease.expires
            assert abs(lease.expires - world.clock() - given) < timedelta(seconds=1)


async def test_guesses_count_together_with_those_at_the_authentication_service(directory):
    limits = GuessLimits(per_user_and_address=2)
    world = await World.build(directory, policy=lambda each: LoginPolicy(each, guess_limits=limits))
    await world.sasl("PLAIN", b"\0alice\0guess")
    reasons = set()
    for name, password in (("alice", "guess"), ("alice", PASSWORD), ("nobody", PASSWORD)):
        fault = await refusal(issued(world, login(world, name, password)))
        reasons.add((fault.name, fault.reason.partition("(")[0]))
    assert [name for name, _ in reasons] == ["FailedAuthentication"]
    assert (await world.sasl("PLAIN", f"\0alice\0{PASSWORD}".encode())).codes[0] == "Abort"
    await issued(world, login(world, "bob"))


class TwoFactors(LoginPolicy):
    async def next_mechanism(self, principal, passed):
        return None if "EXTERNAL" in passed else "EXTERNAL"


@pytest.mark.parametrize(
    ("policy", "cause"),
    [
        (TwoFactors, "policy wants EXTERNAL next"),
        (lambda each: LoginPolicy(each, mechanisms=["SCRAM-SHA-256"]), "needs PLAIN"),
    ],
)
async def test_the_login_policy_cannot_be_bypassed(directory, caplog, policy, cause):
    world = await World.build(directory, policy=policy)
    assert (await refusal(issued(world))).name == "FailedAuthentication"
    assert cause in caplog.text


async def test_a_login_is_told_to_listeners_and_ends_with_new_credentials(world):
    logins = []

    async def listen(name, *, method):
        logins.append(name)

    world.idp.on_login.append(listen)
    assertion, _ = await issued(world)
    assert logins == ["alice"]
    assert await world.idp.issuer.sessions.in_assertion(assertion) is not None
    await world.directory.set_credentials("alice", await world.passwords.credentials_for("new"))
    assert await world.idp.issuer.sessions.in_assertion(assertion) is None
    assert (await refusal(issued(world))).name == "FailedAuthentication"


async def test_a_password_that_changes_while_it_is_checked_is_refused(world, monkeypatch, caplog):
    verify, new = world.passwords.verify, await world.passwords.credentials_for("new")

    async def overtaken(*arguments, **options):
        await world.directory.set_credentials("alice", new)
        return await verify(*arguments, **options)

    monkeypatch.setattr(world.passwords, "verify", overtaken)
    await refusal(issued(world))
    assert "changed during the login" in caplog.text


async def test_a_partner_gets_a_token_about_itself_for_the_key_that_it_proved(world):
    assertion, _ = await issued(world, partner_login(world), key_type="public")
    assert (assertion.name, assertion.attributes) == (tokens.entity(circle.WSC), ())
    other = write_certificate(circle.key("other").certificate)
    fault = await refusal(ask(world, partner_login(world), use_key=other))
    assert "not the key that signed" in fault.reason
    fault = await refusal(issued(world, partner_login(world), world.client_of("stranger")))
    assert fault.name == "FailedAuthentication"


async def test_a_signature_that_is_not_addressed_to_us_gets_no_token(world, caplog):
    await refusal(ask(world, replace(partner_login(world), profile=BARE)))
    assert "addressing}To', which its policy requires" in caplog.text

    class Anonymous(Processor):
        async def outbound(self, message):
            values = {"To": ANONYMOUS, "Action": message.action, "MessageID": message.message_id}
            message.headers += [WSA.element(name, text) for name, text in values.items()]

    client = world.network.client(world.party("wsc"), processors=[Anonymous()])
    fault = await refusal(issued(world, replace(partner_login(world), profile=BARE), client))
    assert "wsa:To that names this service" in fault.reason


async def test_the_relying_party_is_one_current_partner(directory):
    own, shared = "https://wsp.example.test/own", "https://shared.example.test/"
    world = await World.build(
        directory,
        partners=[
            circle.partner("wsp", addresses=[own, shared]),
            circle.partner("other", addresses=shared),
            circle.partner("old", valid_until=circle.now() - HOUR),
        ],
    )
    assertion, _ = await issued(world, applies_to=own)
    assert assertion.conditions.audience_restrictions == ((circle.WSP, own),)
    for scope in (None, shared, f"{own}/more", circle.IDP, "https://old.example.test"):
        assert (await refusal(ask(world, applies_to=scope))).name == "InvalidScope"


async def test_a_proof_key_needs_a_relying_party_with_an_rsa_key(directory):
    certs = new_key_pair("wsp", key=circle.ec_key()).certificate
    world = await World.build(directory, partners=[circle.partner("wsp", certs=certs)])
    assert "no RSA key" in (await refusal(ask(world))).reason


def weak_key():
    return write_key_value(rsa.generate_private_key(65537, 1024).public_key())


REFUSED = {
    "only Issue": lambda: {"kind": "Validate"},
    "not SAML 1.1 or 2.0": lambda: {"token_type": "urn:jwt"},
    "128 to 512 bits": lambda: {"key_bits": 64},
    "ActAs is not": lambda: {"act_as": WST.element("x")},
    "OnBehalfOf is not": lambda: {"on_behalf_of": WST.element("x")},
    "'DelegateTo' is not": lambda: {"others": (WST.element("DelegateTo"),)},
    "'IssueTarget' is not": lambda: {"target": WST.element("x")},
    "no Kerberos": lambda: {"others": (WST.element("BinaryExchange"),)},
    "KeyWrapAlgorithm for": lambda: {"others": (WST.element("KeyWrapAlgorithm", "urn:x"),)},
    "SignatureAlgorithm for": lambda: {"others": (WST.element("SignatureAlgorithm", "urn:x"),)},
    "dialect of Claims": lambda: {"claims": WST.element("Claims", Dialect="urn:x")},
    "needs UseKey": lambda: {"key_type": "public"},
    "not go with a bearer": lambda: {"key_type": "bearer", "use_key": weak_key()},
    "not RSA of 2048": lambda: {"use_key": weak_key()},
    "expired": lambda: {"use_key": write_certificate(circle.expired_key().certificate)},
    "must include": lambda: {"lifetime": Lifetime(circle.now() + HOUR)},
    "include the present": lambda: {"lifetime": Lifetime(None, circle.now() - HOUR)},
}


@pytest.mark.parametrize("cause", REFUSED)
async def test_what_is_not_honoured_is_refused(world, cause):
    fault = await refusal(ask(world, **REFUSED[cause]()))
    assert cause in fault.reason
    assert WST.holds(fault.subcodes[0])
    assert await world.directory.identifier("alice", circle.WSP, create=False) is None
