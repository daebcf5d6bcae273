"""What one caller can take of the hashing threads and of the store."""

import asyncio
from types import SimpleNamespace

import pytest

import wsf
from tests.support.idp import PASSWORD, World, cheap_passwords
from wsf import Fault
from wsf.stores import MemoryStore
from wsf_services.authn import passwords, threads
from wsf_services.authn.throttle import GuessLimits, Throttle
from wsf_services.identity_provider import LoginPolicy

FIRST = b"n,,n=alice,r=abcdefghijklmnop"


def request_from(world, remote):
    channel = wsf.Channel(remote=remote)
    return SimpleNamespace(provider=world.provider, channel=channel, sender=None)


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-256", "CRAM-MD5"])
async def test_a_guess_that_could_not_be_counted_is_refused_right_or_wrong(world, mechanism):
    world.provider.store = store = MemoryStore(capacity=20, clock=world.clock)
    for n in range(20):
        await store.increment("login-failures", str(n), GuessLimits().window)
    for password in ("wrong", PASSWORD):
        with pytest.raises(Fault, match=r"^Server"):
            await world.login("alice", password, mechanisms=[mechanism])
    world.clock.advance(minutes=16)
    await world.login(mechanisms=[mechanism])


async def test_a_blocked_address_adds_nothing_to_the_store(directory):
    limits = GuessLimits(per_address=1)
    world = await World.build(directory, policy=lambda each: LoginPolicy(each, guess_limits=limits))
    for n in range(10):
        await world.sasl("PLAIN", b"\0nobody%d\0x" % n)
    assert len(world.provider.store._spaces["login-failures"].entries) == 3
    assert not await Throttle(limits, request_from(world, "192.0.2.1")).is_blocked("alice")


async def test_an_address_waits_in_its_own_line_which_has_an_end(monkeypatch):
    monkeypatch.setattr(passwords, "_MOST_WAITING", 3)
    checker, entered, leave = cheap_passwords(concurrency=2), [], asyncio.Event()

    async def check(address):
        async with checker.turn_of(address):
            entered.append(address)
            await leave.wait()

    calls = [asyncio.ensure_future(check(each)) for each in "aaaaab"]
    for _ in range(5):
        await asyncio.sleep(0)
    assert entered == list("aab")
    with pytest.raises(Fault, match="EndpointUnavailable"):
        await check("a")
    leave.set()
    await asyncio.gather(*calls)
    assert (len(entered), len(checker._turns)) == (6, 0)


async def test_a_caller_has_a_share_of_unanswered_challenges(world, monkeypatch):
    monkeypatch.setattr(threads, "_MOST_UNANSWERED", 2)
    for _ in range(4):
        await world.login(mechanisms=["SCRAM-SHA-256"])
    for _ in range(2):
        assert (await world.sasl("SCRAM-SHA-256", FIRST)).codes == ("Continue",)
    with pytest.raises(Fault, match="EndpointUnavailable"):
        await world.sasl("SCRAM-SHA-256", FIRST)
    thread = threads.Thread(offered=[], authz_id=None, context=None)
    await thread.save(request_from(world, "192.0.2.1"), "urn:reply")
    assert len(world.provider.store._spaces["sasl-threads"].entries) == 3
    world.clock.advance(minutes=5)
    await world.login(mechanisms=["SCRAM-SHA-256"])


async def test_guesses_past_the_limit_cost_no_hash(world, monkeypatch):
    hashed = []
    monkeypatch.setattr(world.passwords, "_matches", lambda *each: hashed.append(each))
    await asyncio.gather(*(world.sasl("PLAIN", b"\0nobody\0x") for _ in range(40)))
    assert 10 <= len(hashed) <= 12  # two run at once
    hashed.clear()
    assert (await world.sasl("PLAIN", b"\0nobody\0x")).codes == ("Abort", "InvalidCredentials")
    assert hashed == []
