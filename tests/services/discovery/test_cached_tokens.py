"""What a `User` does with tokens that it cannot read, or that a service refuses."""

import pytest

import wsf
from tests.support import circle, wire
from tests.support.idp import World
from wsf import Fault, LibertyFault, ReplyRefused, SecurityFault, SendOptions, Service
from wsf.toolkit import Namespace, local_name
from wsf.xml.names import WSSE
from wsf_services.echo import ECHO, ECHO_ACTION

E = Namespace("e", ECHO)
INVALID = SecurityFault("no", subcodes=[WSSE.tag("InvalidSecurityToken")])


@pytest.fixture
async def sealing(directory):
    carrier = circle.partner("wsc", send=SendOptions(encrypt_tokens=True))
    others = map(circle.partner, ("wsp", "other"))
    return await World.build(directory, partners=[carrier, *others])


def refusing(world, *faults):
    """Returns the IDs of the assertions that come."""
    service, seen, waiting = Service(ECHO, mechanisms=[wsf.TLS_BEARER]), [], list(faults)

    @service.action(ECHO_ACTION)
    async def echo(request):
        seen.append(request.identity.assertion.id)
        assert request.header(E.tag("Note")) is not None
        if waiting and (fault := waiting.pop(0)):
            raise fault
        return E.element("EchoResponse")

    world.network.mount(wire.ADDRESS, service, world.wsp)
    return seen


def call(user):
    return user.call(ECHO, ECHO_ACTION, E.element("Echo"), headers=iter([E.element("Note")]))


@pytest.mark.parametrize("fault", [INVALID, LibertyFault("urn:tas3:status:replay")])
async def test_a_cached_token_that_is_refused_is_replaced_at_once(world, fault):
    seen, alice = refusing(world, None, fault), await world.login()
    for _ in range(3):
        await call(alice)
    assert seen[0] == seen[1] != seen[2] == seen[3]


async def test_a_new_token_that_is_refused_is_not_tried_again(world):
    seen, alice = refusing(world, None, *[INVALID] * 9), await world.login()
    await call(alice)
    for count in (3, 4):
        with pytest.raises(Fault, match="InvalidSecurityToken"):
            await call(alice)
        assert len(seen) == count


@pytest.mark.parametrize(
    ("fault", "is_dropped"),
    [
        (SecurityFault("no", subcodes=[WSSE.tag("FailedAuthentication")]), True),
        (LibertyFault("expired"), False),
    ],
)
async def test_a_call_that_may_have_had_effect_is_not_repeated(world, fault, is_dropped):
    seen, alice = refusing(world, None, fault), await world.login()
    await call(alice)
    with pytest.raises(Fault):
        await call(alice)
    await call(alice)
    assert (len(seen), seen[2] != seen[1]) == (3, is_dropped)


async def test_a_reply_that_fails_its_checks_drops_the_token(world):
    async def fail(endpoint):
        raise ReplyRefused("its signature is wrong")

    alice = await world.login()
    before = await alice.discover(ECHO)
    with pytest.raises(ReplyRefused):
        await alice.using(ECHO, fail)
    assert (await alice.discover(ECHO)).token != before.token


async def test_only_a_token_that_cannot_be_read_is_kept_just_five_minutes(sealing):
    users = await sealing.login(), await sealing.login(client=sealing.client_of("other"))

    async def tokens(minutes):
        sealing.clock.advance(minutes=minutes)
        return [(await each.discover(ECHO)).token for each in users]

    first, second, third = await tokens(0), await tokens(4), await tokens(2)
    assert [local_name(each.element) for each in first] == ["EncryptedAssertion", "Assertion"]
    assert first == second
    assert (third[0] == first[0], third[1] == first[1]) == (False, True)


async def test_every_service_takes_the_tokens_that_were_encrypted_whole(sealing, caplog):
    assert local_name((await sealing.token()).element) == "EncryptedAssertion"
    alice = await sealing.login()
    sealing.clock.advance(minutes=31)  # so that the login is renewed
    for urn in (wsf.TLS_BEARER, wsf.TLS_SAMLV2, wsf.TLS_X509):
        endpoint = await alice.discover(ECHO, mechanism=urn)
        token = endpoint.token or endpoint.target_identity
        assert local_name(token.element) == "EncryptedAssertion"
        reply = await sealing.client.call(endpoint, ECHO_ACTION, E.element("Echo"))
        assert not endpoint.token or reply.body.get("invoker") == await sealing.pseudonym(
            circle.WSP
        )
    await alice.request_token(circle.WSP)
    await alice.map_identity(circle.OTHER)
    assert not caplog.messages
    with pytest.raises(wsf.WsfError, match="NoResults"):
        await alice.discover(ECHO, mechanism=wsf.TLS_SAML)
    assert "`encrypt_tokens` needs SAML 2.0" in caplog.text
