"""What the authority said, and what a guard built on it, ends with its source. And its bounds."""

import re
from datetime import timedelta

import pytest

from tests.services.authority.exchange import BOOKS, RELEASE
from tests.services.authority.test_queries import DELETE, READ, fails
from tests.services.enforcement.test_guard import refused, store  # noqa: F401
from tests.support import circle, tokens
from tests.support.circle import IDP, WSC, WSP
from wsf import ConfigError, Fault, ReplyRefused
from wsf.saml import NameID, read_assertion
from wsf.saml.saml2_writing import write_assertion
from wsf.stores import MemoryStore
from wsf.stores.store import store_key
from wsf.xml.writing import serialize
from wsf_services.authority import Authority, QueryStatus, Release, TargetRefused
from wsf_services.directory import Credentials, Principal
from wsf_services.enforcement.cache import Cache

pytestmark = pytest.mark.slow

YESTERDAY = circle.now() - timedelta(days=1)


async def remove(exchange):
    await exchange.directory.remove_principal("alice")


async def replace_by_namesake(exchange):
    alice = await exchange.directory.principal("alice")
    await remove(exchange)
    await exchange.directory.add_principal(Principal("alice", alice.attributes))


async def change_password(exchange):
    await exchange.directory.set_credentials("alice", Credentials(password_hash="x"))


async def take_rights_away(exchange):
    await exchange.directory.set_attributes("alice", {"mail": ["a@x.test"]})


async def release_less(exchange):
    exchange.configure(release=RELEASE | {WSP: Release(decisions=True, user_names=True)})


@pytest.mark.parametrize(
    "change", [remove, replace_by_namesake, change_password, take_rights_away, release_less]
)
async def test_an_assertion_is_given_again_only_while_it_is_true(exchange, change):
    client = exchange.client()
    said = read_assertion((await exchange.authority.assertion_for("alice", WSP)).element)
    assert (await client.assertions(said.id)).assertions
    await change(exchange)
    assert (await client.assertions(said.id)).assertions == ()


async def test_an_assertion_that_is_no_longer_true_is_no_evidence(exchange, caplog):
    token = await exchange.authority.assertion_for("alice", WSP)
    await take_rights_away(exchange)
    asking = exchange.client().authorization("alice", BOOKS, evidence=[token])
    await fails(asking, QueryStatus.DENIED, "the evidence is refused", caplog)


@pytest.mark.parametrize("change", [replace_by_namesake, change_password])
async def test_a_login_is_not_reported_after_its_credentials_have_changed(exchange, change):
    await exchange.authority.record_login("alice")
    assert (await exchange.client().authentications("alice")).assertions
    await change(exchange)
    assert (await exchange.client().authentications("alice")).assertions == ()


@pytest.mark.parametrize("name", ["wsp", "wsc"])
async def test_a_record_of_the_release_before_serves_until_its_user_is_removed(exchange, name):
    audience = {"wsp": WSP, "wsc": WSC}[name]
    pseudonym = await exchange.directory.identifier("alice", WSC, create=True)
    said = tokens.assertion(
        name=NameID("alice" if name == "wsp" else pseudonym),
        conditions=tokens.conditions(audience_restrictions=((audience,),)),
    )
    key, record = store_key(IDP, audience, said.id), serialize(write_assertion(said))
    await exchange.provider.store.add("authority-assertions", key, record, tokens.HOUR)
    assert (await exchange.client(name=name).assertions(said.id)).assertions
    await remove(exchange)
    assert (await exchange.client(name=name).assertions(said.id)).assertions == ()


@pytest.mark.parametrize("is_listed", [False, True])
async def test_nobody_is_vouched_for_to_a_partner_that_is_gone(exchange, is_listed):
    expired = [circle.partner("wsp", addresses=WSP, valid_until=YESTERDAY)] * is_listed
    await exchange.provider.reload(circle.provider("idp", *expired))
    with pytest.raises(TargetRefused):
        await exchange.authority.ticket_url("alice", BOOKS)
    with pytest.raises(ConfigError, match="no longer a partner"):
        await exchange.authority.assertion_for("alice", WSP)


@pytest.mark.parametrize(
    "terms", [None, {"may_issue": False}, {"may_issue": True, "valid_until": YESTERDAY}]
)
async def test_a_guards_sessions_end_with_its_authority(store, refused, terms):  # noqa: F811
    authority = store.exchange.client()
    await store.open(authority=authority)
    await store.log_in()
    assert await store.status(BOOKS) == 200
    partners = [] if terms is None else [circle.partner("idp", **terms)]
    await authority._client.provider.reload(circle.provider("wsp", *partners))
    for path in (BOOKS, f"{BOOKS}/new", f"{BOOKS}?ticket={store.ticket()}"):
        await refused(store.send(path), "no longer a current partner")
    assert await store.status("/") == 200


def test_a_guard_caches_no_long_text():
    cache, now = Cache(), circle.now()
    for key, value in [("a", "short"), ("b", {"mail": ("x" * 20_000,)}), ("c" * 20_000, "short")]:
        cache.put(key, value, now + tokens.HOUR)
        assert (cache.get(key, now) is not None) == (key == "a")


async def test_a_repeated_item_counts_once_and_every_list_has_a_bound(exchange, caplog):
    client = exchange.client()
    [said] = (await client.authorization("alice", BOOKS, *[READ, DELETE] * 40)).assertions
    assert said.statements[0].actions == (READ, DELETE)
    assert len((await client.assertions(*[said.id] * 70)).assertions) == 1
    assert (await client.attributes("alice", *["mail"] * 300)).attributes
    for asking, cause in [
        (client.attributes("alice", *map(str, range(257))), "over 256 things"),
        (client.authorization("alice", BOOKS + "/x" * 8200), "over 16384 characters"),
        (client.attributes(NameID("alice", "x" * 16_400)), "over 16384 characters"),
    ]:
        caplog.clear()
        await fails(asking, QueryStatus.BAD_REQUEST, cause, caplog)
    with pytest.raises(Fault, match="over 5000 elements"):
        await client.attributes("alice", *["mail"] * 5000)
    with pytest.raises(Fault, match="over 524288 bytes"):
        await client.attributes("alice", "x" * 524_288)


async def test_a_requester_that_fills_its_records_stops_no_other(exchange):
    exchange.provider.store = MemoryStore(clock=exchange.clock, capacity=20)
    records, subject = exchange.authority._records, tokens.assertion().subject
    for _ in range(20):
        await records.issue(WSC, subject, user_name="alice", lifetime=tokens.HOUR)
    pseudonym = await exchange.directory.identifier("alice", WSC, create=True)
    with pytest.raises(Fault, match="Server"):
        await exchange.client(name="wsc").attributes(pseudonym)
    assert (await exchange.client().attributes("alice")).attributes


async def test_a_removed_partner_stays_removed_after_a_restart(exchange):
    stranger, release = "urn:never-a-partner", RELEASE | {"urn:never-a-partner": Release()}
    await exchange.authority.assertion_for("alice", WSP)

    def restarted(*partners):
        provider = circle.provider("idp", *partners, store=exchange.provider.store)
        return Authority(provider, exchange.directory, release=release)

    with pytest.raises(ConfigError, match="no longer a partner"):
        await restarted().assertion_for("alice", WSP)
    for authority, audience in [(restarted(), stranger), (restarted(circle.partner("wsp")), WSP)]:
        said = read_assertion((await authority.assertion_for("alice", audience)).element)
        assert said.conditions.audience_restrictions == ((audience,),)


async def test_a_requester_that_fills_its_replay_records_stops_no_other(exchange, caplog):
    exchange.provider.store = MemoryStore(clock=exchange.clock, capacity=2)
    greedy = exchange.client(name="wsc", client_tls=True)
    for _ in range(2):
        await greedy.assertions("_none")
    with pytest.raises(Fault, match="Server"):
        await greedy.assertions("_none")
    assert "full of replay" in caplog.text
    assert (await exchange.client(client_tls=True).attributes("alice")).attributes


@pytest.mark.parametrize(
    ("padding", "cause"),
    [(b"<a/>" * 256, "over 256 children"), (b"<a>%b</a>" % (b"<b/>" * 20_000), "over 20000 elem")],
    ids=["children", "elements"],
)
async def test_an_authoritys_response_is_bounded(exchange, padding, cause):
    def pad(reply):
        return re.sub(rb"(?=</\w+:Response>)", padding, reply)

    with exchange.tapped(pad), pytest.raises(ReplyRefused, match=cause):
        await exchange.client(client_tls=True).attributes("alice")
