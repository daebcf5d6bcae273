"""What one provider can take from the operator, from other providers, and from the event loop."""

import asyncio
from dataclasses import replace
from datetime import timedelta

import pytest

import wsf
from tests.services.discovery.test_discovery import as_provider
from tests.support import circle, wire
from tests.support.idp import entry
from wsf import Fault
from wsf.toolkit import IMS, pacing
from wsf.xml.names import DISCO
from wsf_services import Declined
from wsf_services.directory import EndpointContext, ServiceContext, ServiceEntry, sql
from wsf_services.discovery import RequestedService, matching
from wsf_services.echo import ECHO
from wsf_services.issuing.issuer import Issuer

pytestmark = pytest.mark.slow

BANK, BEARER = "urn:bank", (wsf.TLS_BEARER,)


def others(service_type=BANK, **options):
    return entry(circle.OTHER, service_type, **({"urns": BEARER} | options))


def wide(addresses, urns=BEARER, service_type=BANK):
    context = ServiceContext((service_type,), (EndpointContext(tuple(addresses), tuple(urns)),))
    return ServiceEntry(circle.OTHER, (context,))


def numbered(count, prefix="https://other.example.test/"):
    return tuple(f"{prefix}{n}" for n in range(count))


async def providers_of(world, service_type):
    discovery = await as_provider(world, "wsc", "alice")
    found = await discovery.query(RequestedService(service_types=(service_type,)))
    return [each.provider_id for each in found]


@pytest.mark.parametrize("whose", [{"for_everyone": True}, {"for_names": ["alice"]}])
async def test_a_provider_can_read_the_operators_entry_but_not_change_it(world, whose):
    await world.directory.save_entries([given := others(id="given")], **whose)
    for_alice, for_bob = [await as_provider(world, "other", each) for each in ("alice", "bob")]
    before = [await world.directory.services_of(each) for each in ("alice", "bob")]
    for attempt in [
        for_alice.replace(replace(given, abstract="changed")),
        for_alice.delete("given"),
        for_alice.dissociate("given"),
    ]:
        with pytest.raises(Declined, match="Forbidden"):
            await attempt
    with pytest.raises(Declined, match="Forbidden" if "for_names" in whose else "Duplicate"):
        await for_bob.associate("given")
    assert await for_alice.entries() == [given]
    assert [await world.directory.services_of(each) for each in ("alice", "bob")] == before


async def test_an_entry_for_everyone_is_safe_in_a_directory_that_keeps_no_mark(world, monkeypatch):
    await world.directory.save_entries([others(id="given")], for_everyone=True)
    read = sql.read_entries

    async def unmarked(query):
        return [replace(each, by_operator=False) for each in await read(query)]

    monkeypatch.setattr(sql, "read_entries", unmarked)
    with pytest.raises(Declined, match="Forbidden"):
        await (await as_provider(world, "other")).delete("given")


@pytest.mark.parametrize("taken", [BANK, IMS.uri, DISCO.uri])
async def test_a_type_that_is_ours_or_given_for_everyone_cannot_be_claimed(world, taken):
    await world.directory.save_entries([entry(service_type=BANK, id="b")], for_everyone=True)
    other = await as_provider(world, "other")
    [own] = await other.register(others("urn:free"))
    for attempt in (other.register(others(taken)), other.replace(others(taken, id=own))):
        with pytest.raises(Declined, match="Forbidden"):
            await attempt
    assert await other.entries() == [others("urn:free", id=own)]
    assert await (await as_provider(world, "wsp")).register(entry(service_type=BANK))


async def test_a_type_given_for_one_user_cannot_be_taken_from_her_by_any_route(world):
    other = await as_provider(world, "other", "alice")
    echo, changing, early = await other.register(others(ECHO), others("urn:free"), others())
    with pytest.raises(Declined, match="Forbidden"):
        await other.associate(echo)
    await other.associate(changing, early)
    await other.replace(others(ECHO, id=changing))
    await world.directory.save_entries([entry(service_type=BANK, id="b")], for_names=["alice"])
    assert await providers_of(world, ECHO) == await providers_of(world, BANK) == [circle.WSP]


@pytest.mark.parametrize("route", ["associate", "replace"])
async def test_the_provider_that_a_user_had_first_stays_first(world, route):
    other, wsp = [await as_provider(world, each, "alice") for each in ("other", "wsp")]
    [older] = await other.register(others(BANK if route == "associate" else "urn:free"))
    if route == "replace":
        await other.associate(older)
    [first] = await wsp.register(entry(service_type=BANK))
    await wsp.associate(first)
    await (other.replace(others(id=older)) if route == "replace" else other.associate(older))
    await wsp.replace(entry(service_type=BANK, id=first, abstract="moved"))
    assert await providers_of(world, BANK) == [circle.WSP, circle.OTHER]


async def test_one_provider_cannot_fill_the_results(world):
    other = await as_provider(world, "other", "alice")
    await other.associate(*await other.register(wide(numbered(100))))
    await world.directory.save_entries([entry(service_type="urn:z", id="z")], for_names=["alice"])
    found = [each.address for each in await other.query()]
    assert found == [wire.ADDRESS, *numbered(30), wire.ADDRESS]


async def test_a_repeated_item_counts_once(world):
    other = await as_provider(world, "other", "alice")
    repeating = wide(numbered(1) * 200, BEARER * 200)
    first, second = await other.register(repeating, repeating)
    assert await other.entries(first, second) == [replace(wide(numbered(1)), id=first)]
    await other.associate(first, second)
    [found] = await other.query(*[RequestedService(service_types=(BANK, BANK))] * 16)
    assert len(found.contexts) == 1


MANY = numbered(257, "http://")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        *(
            (lambda d, f=field: d.query(RequestedService(**{f: MANY})), "up to 256")
            for field in ("service_types", "provider_ids", "mechanisms", "frameworks", "actions")
        ),
        (lambda d: d.query(RequestedService(options=(MANY,))), "up to 256 'Option'"),
        (lambda d: d.query(RequestedService(options=(("a",),) * 17)), "up to 16 'Options'"),
        (lambda d: d.query(*[RequestedService()] * 17), "up to 16 'RequestedService'"),
        (lambda d: d.query(RequestedService(id="x" * 33_000)), "up to 32768 bytes"),
        (lambda d: d.register(wide(MANY)), "up to 256 'Address'"),
        (lambda d: d.register(wide(numbered(1), MANY)), "up to 256 'SecurityMechID'"),
        (lambda d: d.register(*[others()] * 1001), "up to 1000 'SvcMD'"),
        (lambda d: d.register(*[wide(MANY[:200])] * 100), "up to 20000 elements"),
        *(
            (lambda d, name=name: getattr(d, name)(*numbered(1001)), "up to 1000 'SvcMDID'")
            for name in ("delete", "entries", "associate", "dissociate", "associations")
        ),
    ],
)
async def test_every_list_has_a_bound(world, call, cause):
    with pytest.raises(Fault, match=cause):
        await call(await as_provider(world, "other", "alice"))
    assert await world.directory.entries(circle.OTHER) == []


@pytest.mark.parametrize(("count", "abstract"), [(600, ""), (40, "x" * 30_000)], ids=["n", "size"])
async def test_a_provider_keeps_to_its_share_even_all_at_once(world, count, abstract):
    other = await as_provider(world, "other")
    batch = [others(each, abstract=abstract) for each in numbered(count)]
    outcomes = await asyncio.gather(*(other.register(*batch) for _ in "ab"), return_exceptions=True)
    assert {type(each) for each in outcomes} == {list, Declined}
    assert len(await world.directory.entries(circle.OTHER)) == count
    assert await (await as_provider(world, "wsp")).register(entry(abstract=abstract))


async def test_replacing_cannot_outgrow_the_share_but_an_older_excess_can_shrink(world):
    large = [others(each, id=each, abstract="x" * 30_000) for each in numbered(80)]
    await world.directory.save_entries([*large, others(id="small")])
    other = await as_provider(world, "other")
    with pytest.raises(Declined, match="Forbidden"):
        await other.replace(others(id="small", abstract="more"))
    await other.replace(replace(large[0], abstract=""))


async def test_association_looks_at_each_entry_a_fixed_number_of_times(world, monkeypatch):
    other, looks = await as_provider(world, "other", "alice"), []
    ids = await other.register(*map(others, numbered(300)))
    real = ServiceEntry.service_types.fget
    counted = property(lambda self: looks.append(self) or real(self))
    monkeypatch.setattr(ServiceEntry, "service_types", counted)
    await other.associate(*ids)
    assert await other.associations() == ids
    assert len(looks) < 5 * len(ids)


async def test_a_search_yields_and_signs_nothing_for_useless_entries(world, monkeypatch):
    useless = [replace(wide(MANY, MANY[:16], each), id=each) for each in numbered(20)]
    await world.directory.save_entries(useless, for_names=["bob"])
    discovery, events = await as_provider(world, "wsc", "bob"), []
    real = matching.Matcher.matches

    def matches(self, each):
        events.append("entry")
        asyncio.get_running_loop().call_soon(events.append, "other work")
        return real(self, each)

    monkeypatch.setattr(matching.Matcher, "matches", matches)
    monkeypatch.setattr(pacing, "_SLICE_SECONDS", 0)
    monkeypatch.setattr(Issuer, "sign", None)
    assert await discovery.query() == []
    assert events == ["entry", "other work"] * 20


async def test_a_provider_whose_metadata_has_run_out_is_not_found(world):
    assert await providers_of(world, ECHO) == [circle.WSP]
    expired = circle.partner("wsp", valid_until=world.clock() - timedelta(seconds=1))
    await world.provider.reload(circle.provider("idp", circle.partner("wsc"), expired))
    assert await providers_of(world, ECHO) == []


async def test_one_providers_entries_cannot_multiply_the_tokens_of_a_query(world):
    urns = [f"urn:liberty:security:{year}-02:TLS:Bearer" for year in range(2001, 2018)]
    other = await as_provider(world, "other", "alice")
    await other.associate(*await other.register(wide(numbered(100), urns)))
    await world.directory.save_entries([entry(service_type=BANK, id="z", urns=urns)])
    wsp = await as_provider(world, "wsp", "alice")
    await wsp.associate("z")
    found = await other.query(RequestedService(service_types=(BANK,)))
    assert [len(each.contexts) for each in found] == [16, 16, *[1] * 29, 16]
