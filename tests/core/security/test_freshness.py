import asyncio
import base64
from datetime import timedelta

import pytest

from tests.support import circle, wire
from tests.support.rig import fault_in
from wsf import IDWSF_2_0, NULL_NULL, NULL_X509, PLAIN
from wsf.stores import MemoryStore, open_store
from wsf.stores.store import store_key

P256_ORDER = 0xFFFFFFFF00000000FFFFFFFFFFFFFFFFBCE6FAADA7179E84F3B9CAC2FC632551


@pytest.fixture
def clock():
    return circle.Clock()


def at(clock, seconds):
    return clock() + timedelta(seconds=seconds)


@pytest.mark.parametrize(("profile", "code"), [(IDWSF_2_0, "StaleMsg"), (PLAIN, "MessageExpired")])
@pytest.mark.parametrize(
    ("created", "expires", "cause"),
    [(-301, None, "ago"), (-301, 900, "ago"), (61, None, "future"), (-70, -60, "expired")],
)
async def test_a_message_out_of_time_is_refused(rig, clock, profile, code, created, expires, cause):
    service = rig(NULL_X509, profile=profile, provider=circle.wsp(clock=clock))
    expiry = None if expires is None else at(clock, expires)
    await service.refuses(wire.signed(created=at(clock, created), expires=expiry), code, cause)


@pytest.mark.parametrize("created", [-300, 60])
async def test_the_edges_of_the_window_are_inside_it(rig, clock, created):
    service = rig(NULL_X509, provider=circle.wsp(clock=clock))
    await service.accepts(wire.signed(created=at(clock, created)))


async def test_a_timestamp_that_runs_backwards_is_refused(rig, clock):
    message = wire.signed(created=at(clock, 30), expires=at(clock, 20))
    await rig(NULL_X509).refuses(message, "InvalidSecurity", "expires before")


async def test_a_signature_needs_a_timestamp_in_any_profile(rig):
    await rig(NULL_X509, profile=PLAIN).refuses(
        wire.signed(created=None), "InvalidSecurity", "no-t"
    )


@pytest.mark.parametrize(
    ("profile", "code"), [(IDWSF_2_0, "DuplicateMsg"), (PLAIN, "DuplicateMessageID")]
)
@pytest.mark.parametrize(("urn", "build"), [(NULL_X509, wire.signed), (NULL_NULL, wire.message)])
async def test_a_replay_is_refused(rig, profile, code, urn, build):
    service, message = rig(urn, profile=profile), build()
    await service.accepts(message)
    await service.refuses(message, code, "received before")


async def test_of_many_copies_at_once_one_runs(rig):
    # Large, so that the copies really interleave on worker threads.
    service, message = rig(NULL_X509), wire.to_bytes(wire.signed(body=f"<a>{'x' * 200_000}</a>"))
    replies = await asyncio.gather(*(service.send(message) for _ in range(30)))
    assert len(service.requests) == 1
    assert [fault_in(each).name for each in replies if each.status != 200] == ["DuplicateMsg"] * 29


async def test_the_record_outlives_the_freshness_window(rig, clock):
    service = rig(NULL_X509, provider=circle.wsp(clock=clock))
    message = wire.signed(created=at(clock, 60))
    await service.accepts(message)
    clock.advance(seconds=360)
    await service.refuses(message, "DuplicateMsg", "received before")
    clock.advance(seconds=1)
    await service.refuses(message, "StaleMsg", "ago")


async def test_nobody_can_use_up_anothers_message_id(rig):
    service = rig(NULL_X509, NULL_NULL)
    forged = wire.sign(wire.message(MessageID="urn:m"), circle.key("stranger"), reference=None)
    await service.refuses(forged, "FailedCheck", "another key")
    await service.accepts(wire.message(MessageID="urn:m"))
    await service.accepts(
        wire.sign(wire.message(MessageID="urn:m", Sender=None), circle.key("other"))
    )
    await service.accepts(wire.signed(MessageID="urn:m"))


async def test_changing_an_unsigned_id_or_flipping_ecdsa_makes_no_new_message(rig):
    key = circle.tls_key("wsc")
    partner = circle.partner("wsc", certs=key.certificate, allow="unsigned-headers")
    service = rig(NULL_X509, provider=circle.provider("wsp", partner))
    root = wire.sign(wire.message(), key, method="EcdsaSha256", leave_out=["MessageID"])
    await service.accepts(root)
    wire.find(root, "MessageID").text = "urn:another"
    value = wire.find(root, "SignatureValue")
    r_and_s = base64.b64decode(value.text)
    value.text = wire.b64(r_and_s[:32] + (P256_ORDER - int.from_bytes(r_and_s[32:])).to_bytes(32))
    await service.refuses(root, "DuplicateMsg", "received before")


async def test_a_full_store_refuses_and_forgets_nothing(rig, clock):
    store = MemoryStore(capacity=1, clock=clock)
    service = rig(NULL_X509, NULL_NULL, provider=circle.wsp(store=store, clock=clock))
    await service.accepts(wire.message())
    first = wire.signed()
    await service.accepts(first)
    await service.refuses(wire.signed(), "Server", "store is full")
    await service.refuses(first, "DuplicateMsg", "received before")
    clock.advance(minutes=8)
    await service.accepts(wire.signed(created=clock()))


async def test_a_partner_that_fills_its_replay_space_shuts_out_nobody_else(rig):
    service = rig(NULL_X509, provider=circle.wsp(store=MemoryStore(capacity=1)))
    await service.accepts(wire.signed())
    await service.refuses(wire.signed(), "Server", "is full")
    await service.accepts(wire.sign(wire.message(Sender=circle.OTHER), circle.key("other")))


async def test_a_record_from_when_partners_shared_a_space_still_counts(rig, tmp_path):
    async with open_store(str(tmp_path / "store.sqlite")) as store:
        key = store_key(circle.WSP, circle.WSC, b"urn:seen")
        await store.add("replay", key, b"", timedelta(minutes=7))
        service = rig(NULL_X509, provider=circle.wsp(store=store))
        await service.accepts(wire.signed())
        seen = wire.signed(MessageID="urn:seen")
        await service.refuses(seen, "DuplicateMsg", "received before")
