"""A client obtains, keeps and renews the token of an endpoint that names a source."""

import asyncio
from dataclasses import dataclass, field
from datetime import timedelta

import pytest

from tests.support import circle, tokens, wire
from tests.support.rig import E
from wsf import NULL_BEARER, TLS_BEARER, Fault, TokenUnavailable
from wsf.client import leases
from wsf.message.token_sources import Lease, TokenSource
from wsf.saml import NameID
from wsf_bindings import InProcess

pytestmark = pytest.mark.anyio


@dataclass(frozen=True)
class Source(TokenSource):
    user: str = "alice"
    script: list = field(default_factory=list, compare=False)
    """What the next requests get: an error, or the name of the key that signs."""
    asked: list = field(default_factory=list, compare=False)

    async def obtain(self, client, endpoint, old):
        self.asked.append(old)
        await asyncio.sleep(0.01)
        step = self.script.pop(0) if self.script else "idp"
        if isinstance(step, Exception):
            raise step
        token = tokens.token(tokens.BEARER, name=NameID(self.user), signer=step)
        return Lease(token, client.provider.clock() + timedelta(seconds=50))


class World:
    def __init__(self, rig, address=wire.ADDRESS, mechanism=TLS_BEARER):
        self.rig, self.address, self.later, self.refusals = rig(mechanism), address, 0, 0
        self.network = InProcess()
        self.network.mount(address, self.rig.service, self.rig.provider)
        caller = circle.wsc(clock=lambda: circle.now() + timedelta(seconds=self.later))
        self.client = self.network.client(caller)

        @self.rig.service.action("urn:picky")
        async def picky(request):
            if self.refusals:
                self.refusals -= 1
                raise Fault("no", subcodes=["{urn:test}InvalidSecurityToken"])
            return await self.rig._echo(request)

    async def call(self, source, **options):
        endpoint = self.rig.endpoint(self.address, token=source)
        return await self.client.call(endpoint, "urn:picky", E.Echo("hi"), **options)


async def test_concurrent_callers_share_one_token_and_one_renewal(rig):
    world, source = World(rig), Source()
    await asyncio.gather(*(world.call(source) for _ in range(10)))
    assert source.asked == [None]
    world.later = 45
    await asyncio.gather(*(world.call(source) for _ in range(10)))
    assert [each is None for each in source.asked] == [True, False]


async def test_each_user_gets_their_own_token(rig):
    world = World(rig)
    for name in ("alice", "bob", "alice"):
        await world.call(Source(name))
    assert [each.invoker for each in world.rig.requests] == ["alice", "bob", "alice"]


async def test_one_failure_serves_all_who_wait_and_is_not_kept(rig):
    world, source = World(rig), Source(script=[Fault("wrong password")])
    errors = await asyncio.gather(*(world.call(source) for _ in range(5)), return_exceptions=True)
    assert {type(each) for each in errors} == {TokenUnavailable}
    assert {(x.outcome_unknown, x.__cause__.reason) for x in errors} == {(False, "wrong password")}
    assert (len(source.asked), world.rig.requests) == (1, [])
    await world.call(source)


async def test_a_caller_that_gives_up_leaves_the_fetch_to_the_next(rig):
    world, source = World(rig), Source()
    first = asyncio.create_task(world.call(source))
    second = asyncio.create_task(world.call(source))
    await asyncio.sleep(0)
    first.cancel()
    await second
    assert len(source.asked) == 2


async def test_a_token_that_cannot_be_renewed_serves_until_it_ends(rig):
    world, source = World(rig), Source(script=["idp", Fault("down"), Fault("down")])
    await world.call(source)
    world.later = 45
    await world.call(source)
    world.later = 51
    with pytest.raises(TokenUnavailable):
        await world.call(source)
    assert source.asked[2] is None


@pytest.mark.parametrize("refusals", [1, 5])
async def test_a_kept_token_that_is_refused_is_replaced_once(rig, refusals):
    world, source = World(rig), Source()
    await world.call(source)
    world.refusals = refusals
    [outcome] = await asyncio.gather(world.call(source), return_exceptions=True)
    assert isinstance(outcome, Fault) == (refusals > 1)
    assert source.asked == [None, None]


async def test_a_new_token_that_is_refused_is_not_tried_again_or_kept(rig):
    world, source = World(rig), Source(script=["wsc"])
    with pytest.raises(Fault):
        await world.call(source)
    assert (len(source.asked), world.rig.requests) == (1, [])
    await world.call(source)


async def test_a_refusal_that_anyone_could_forge_repeats_only_an_idempotent_call(rig):
    world, source = World(rig, "http://wsp.example.test/", NULL_BEARER), Source()
    await world.call(source)
    world.refusals = 1
    with pytest.raises(Fault):
        await world.call(source)
    await world.call(source)
    world.refusals = 1
    await world.call(source, idempotent=True)
    assert len(source.asked) == 3


async def test_the_token_unused_for_longest_makes_room(rig, monkeypatch):
    monkeypatch.setattr(leases, "_MOST_LEASES", 2)
    world, (a, b, c) = World(rig), map(Source, "abc")
    for source in (a, b, a, c, a, b):
        await world.call(source)
    assert (len(a.asked), len(b.asked)) == (1, 2)
