"""Push, pull, and the life of a session."""

from datetime import timedelta

import anyio
import pytest

from tests.services.authxml.federation import DOMAIN, PRINCIPAL, SHOP, WIKI, texts
from tests.support import circle
from wsf import ConfigError, StoreError
from wsf.stores.memory import MemoryStore
from wsf.stores.sqlite import SqliteStore
from wsf_services import directory
from wsf_services.authxml import Extension, Importance, NoSession, Principal, Profile


@pytest.fixture
async def session(federation):
    return await federation.domain.start_session("alice")


def statuses(federation):
    return [(to, status) for to, data in federation.sent for status in texts(data, "status")]


async def tell_domain(federation, session, content):
    known = await federation.domain.session_for(session.id, SHOP)
    told = f'<session id="{known.id}">{PRINCIPAL}{content}</session>'
    assert (await federation.post(federation.message("session-notification", told))).status == 202


async def test_a_push_gives_a_token_that_begins_one_visit(federation):
    shop = federation.new_realm(terms={"may_map": True}, token_prefix="https://x.test/in?t=")
    cart = Extension("cart", (b"<item>1</item>",), Importance.INFORMATIONAL)
    session = await federation.domain.start_session("alice", method="token", extensions=[cart])
    local = Principal("a.l", SHOP)
    response = await federation.domain.request_access(
        session.id, SHOP, "/a", mapped_principal=local
    )
    assert response.success is True
    token = response.access_token.removeprefix("https://x.test/in?t=")
    visit = await shop.redeem(token)
    assert (visit.resource, visit.mapped_principal) == ("/a", local)
    assert visit.session.principal.roles == ("buyer", "tester")
    assert visit.session.authentications[0].type == "token"
    assert visit.session.extensions[0].elements[0].tag == "item"
    assert await shop.visit(visit.id) == visit
    assert await shop.redeem(token) is None
    assert await shop.visit(token) is None


@pytest.mark.parametrize(("decision", "success"), [(False, False), (None, None), ("deny", False)])
async def test_only_true_gives_a_token(federation, session, decision, success):
    federation.decision = decision
    response = await federation.domain.request_access(session.id, SHOP)
    assert (response.success, response.access_token) == (success, None)


async def test_a_realm_with_no_decision_takes_no_push(federation, session):
    federation.new_realm(decide=None)
    response = await federation.domain.request_access(session.id, SHOP)
    assert response.success is False
    assert "takes no access-request" in response.extensions[0].text


async def test_a_token_dies_with_time_or_with_its_session(federation, session):
    old = await federation.domain.request_access(session.id, SHOP)
    federation.clock.advance(seconds=121)
    assert await federation.shop.redeem(old.access_token) is None
    new = await federation.domain.request_access(session.id, SHOP)
    await federation.domain.logout(session.id)
    assert await federation.shop.redeem(new.access_token) is None


async def test_each_realm_sees_what_its_agreement_allows(federation):
    fields = (("mail", "a@x.test"), ("mail", "b@x.test"))
    principal = await federation.shop.principal(DOMAIN, "alice")
    assert principal == Principal("alice", DOMAIN, Profile(("buyer", "tester"), fields))
    assert (await federation.wiki.principal(DOMAIN, "alice")).profile == Profile()
    assert await federation.shop.principal(DOMAIN, "carol") is None


async def test_a_session_id_is_good_for_one_realm_and_one_principal(federation, session):
    known = await federation.domain.session_for(session.id, SHOP)
    assert (await federation.shop.pull(DOMAIN, "alice", known.id)).session == known
    assert await federation.wiki.pull(DOMAIN, "alice", known.id) is None
    assert await federation.shop.pull(DOMAIN, "carol", known.id) is None
    assert await federation.shop.pull(DOMAIN, "alice", session.id) is None
    assert await federation.domain.session(known.id) is None


@pytest.mark.parametrize("value", ["", " alice", "a\0", "\ud800"])
async def test_what_cannot_be_a_name_costs_no_message(federation, value):
    assert await federation.shop.pull(DOMAIN, value, "s1") is None
    assert await federation.shop.pull(DOMAIN, "alice", value) is None
    assert await federation.shop.pull(value, "alice", "s1") is None
    assert await federation.shop.principal(DOMAIN, value) is None
    assert await federation.shop.visit(value) is None
    assert await federation.domain.session(value) is None
    assert not federation.sent


async def test_a_principal_must_be_in_the_directory(federation, session):
    with pytest.raises(NoSession):
        await federation.domain.start_session("carol")
    known = await federation.domain.session_for(session.id, SHOP)
    await federation.directory.remove_principal("alice")
    assert await federation.shop.pull(DOMAIN, "alice", known.id) is None


async def test_a_logout_at_the_domain_ends_every_visit(federation, session):
    visits = {x: await federation.visit(session, x) for x in (federation.shop, federation.wiki)}
    assert await federation.domain.logout(session.id) == ()
    assert sorted(statuses(federation)) == [(SHOP, "logout"), (WIKI, "logout")]
    assert await federation.domain.session(session.id) is None
    for realm, visit in visits.items():
        assert await realm.visit(visit.id) is None
        assert (
            await federation.new_realm(realm.name).pull(DOMAIN, "alice", visit.session.id) is None
        )
    with pytest.raises(NoSession):
        await federation.domain.request_access(session.id, SHOP)


async def test_a_logout_at_one_realm_reaches_the_others(federation, session):
    here, there = [await federation.visit(session, x) for x in (federation.shop, federation.wiki)]
    assert await federation.shop.logout(here) is True
    assert statuses(federation) == [(DOMAIN, "logout"), (WIKI, "logout")]
    assert await federation.shop.visit(here.id) is None
    assert await federation.wiki.visit(there.id) is None
    assert await federation.domain.session(session.id) is None


async def test_a_realm_logs_out_even_if_the_domain_is_down(federation, session):
    visit = await federation.visit(session, federation.shop)
    del federation.authorities[DOMAIN]
    await federation.shop.touch(visit)
    assert await federation.shop.logout(visit) is False
    assert await federation.shop.visit(visit.id) is None


async def test_a_realm_that_was_down_is_told_later(federation, session):
    visit = await federation.visit(session, federation.shop)
    del federation.authorities[SHOP]
    assert await federation.domain.logout(session.id) == (SHOP,)
    for is_back in (False, True, True):
        if is_back:
            federation.authorities[SHOP] = federation.shop
        federation.clock.advance(seconds=90)
        await federation.domain._endings.sweep()
        assert (await federation.shop.visit(visit.id) is None) == is_back
    assert statuses(federation) == [(SHOP, "logout")]


async def test_touches_put_off_the_timeout_which_one_worker_announces(federation, session):
    visit = await federation.visit(session, federation.shop)
    workers = federation.domain, federation.new_domain()
    federation.clock.advance(minutes=20)
    await federation.shop.touch(visit, "/diary\0")
    await federation.shop.touch(visit, "/too-soon")
    assert (await federation.domain.session_for(session.id, SHOP)).touch_resource == "/diary\ufffd"
    assert (await federation.domain.session_for(session.id, WIKI)).touch_resource is None
    for minutes, is_active in ((29, True), (2, False)):
        federation.clock.advance(minutes=minutes)
        for worker in workers:
            await worker._endings.sweep()
        assert bool(await federation.shop.visit(visit.id)) == is_active
    assert sorted(statuses(federation)) == [(SHOP, "timeout"), (WIKI, "timeout")]


async def test_no_touch_revives_a_session_or_outlasts_its_lifetime(federation, session):
    domain = federation.new_domain(session_lifetime=timedelta(minutes=50))
    busy = await domain.start_session("alice")
    for _ in range(2):
        federation.clock.advance(minutes=20)
        await domain.touch(busy.id)
    await domain.touch(session.id)
    assert await domain.session(session.id) is None
    assert await domain.session(busy.id)
    federation.clock.advance(minutes=10)
    assert await domain.session(busy.id) is None


async def test_a_touch_moves_neither_back_nor_into_the_future(federation, session):
    now = federation.clock().replace(microsecond=0) + timedelta(minutes=1)
    federation.clock.time = now
    for year in (9999, 2001):
        await tell_domain(federation, session, f"<touch-time>{year}-01-01T00:00:00Z</touch-time>")
        assert (await federation.domain.session(session.id)).touch_time == now


async def test_only_the_domain_decides_on_a_timeout(federation, session):
    await tell_domain(federation, session, "<status>timeout</status>")
    assert await federation.domain.session(session.id)


async def test_a_visit_ends_with_its_lifetime_or_with_our_trust(federation, session):
    shop = federation.new_realm(visit_lifetime=timedelta(minutes=1))
    short, other = [await federation.visit(session, x) for x in (shop, federation.wiki)]
    federation.clock.advance(minutes=1)
    assert await shop.visit(short.id) is None
    assert await federation.wiki.visit(other.id)
    await federation.wiki.provider.reload(circle.provider("wsp"))
    assert await federation.wiki.visit(other.id) is None


async def test_a_timeout_is_announced_once_the_store_is_back(federation, session, monkeypatch):
    async def fail(*_):
        raise StoreError("it is full")

    await federation.visit(session, federation.shop)
    federation.clock.advance(minutes=31)
    with monkeypatch.context() as broken:
        broken.setattr(federation.idp.store, "add", fail)
        with pytest.RaisesGroup(StoreError):
            await federation.domain._endings.sweep()
    await federation.domain._endings.sweep()
    assert statuses(federation) == [(SHOP, "timeout")]


async def test_a_name_that_would_be_read_as_another_is_not_sent(federation, session):
    with pytest.raises(ConfigError, match="cannot carry the name"):
        await federation.domain.request_access(
            session.id, SHOP, mapped_principal=Principal(" root", SHOP)
        )
    assert not federation.sent


@pytest.fixture
async def stores(tmp_path):
    async with SqliteStore(tmp_path / "store") as one, SqliteStore(tmp_path / "store") as two:
        yield one, two


async def test_racing_workers_lose_no_realm_and_no_logout(federation, stores):
    partners = circle.partner("wsc"), circle.partner("wsp")
    one, two = [federation.new_domain(circle.provider("idp", *partners, store=x)) for x in stores]
    for _ in range(5):
        federation.sent.clear()
        session = await one.start_session("alice")
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(one.session_for, session.id, SHOP)
            tasks.start_soon(two.session_for, session.id, WIKI)
        async with anyio.create_task_group() as tasks:
            for number in range(5):
                tasks.start_soon(one.touch, session.id, f"/{number}")
            tasks.start_soon(two.logout, session.id)
        assert await one.session(session.id) is None
        assert sorted(statuses(federation)) == [(SHOP, "logout"), (WIKI, "logout")]


async def test_no_secret_reaches_the_log_or_a_repr(federation, session, caplog):
    response = await federation.domain.request_access(session.id, SHOP)
    visit = await federation.shop.redeem(response.access_token)
    await federation.wiki.pull(DOMAIN, "alice", visit.session.id)
    shown = caplog.text + repr((session, response, visit, federation.decided))
    for secret in (session.id, response.access_token, visit.id, visit.session.id):
        assert secret not in shown


@pytest.mark.parametrize("use", ["session", "touch", "pull"])
async def test_a_session_ends_everywhere_once_its_principal_is_removed(federation, session, use):
    here, there = [await federation.visit(session, x) for x in (federation.shop, federation.wiki)]
    await federation.directory.remove_principal("alice")
    uses = {
        "session": lambda: federation.domain.session(session.id),
        "touch": lambda: federation.shop.touch(here),
        "pull": lambda: federation.shop.pull(DOMAIN, "alice", here.session.id),
    }
    assert await uses[use]() is None
    assert await federation.shop.visit(here.id) is None
    assert await federation.wiki.visit(there.id) is None
    await federation.directory.add_principal(directory.Principal("alice"))
    assert await federation.domain.session(session.id) is None


async def test_touches_cannot_fill_the_store(federation):
    store = MemoryStore(capacity=50, clock=federation.clock)
    partners = circle.partner("wsc"), circle.partner("wsp")
    provider = circle.provider("idp", *partners, store=store, clock=federation.clock)
    domain = federation.new_domain(provider, idle_timeout=timedelta(minutes=1))
    session = await domain.start_session("alice")
    for number in range(100):
        federation.clock.advance(milliseconds=2)
        await domain.touch(session.id, f"/{number}")
    for _ in range(3):
        federation.clock.advance(seconds=50)
        await domain.touch(session.id)
    assert await domain.session(session.id)
    await domain.logout(session.id)
    assert await domain.session(session.id) is None


async def test_a_silent_realm_does_not_fail_the_logout_of_another(federation, session, monkeypatch):
    here, there = [await federation.visit(session, x) for x in (federation.shop, federation.wiki)]
    domain, shop = federation.new_domain(timeout=4), federation.new_realm(timeout=4)
    with monkeypatch.context() as silent:
        silent.setattr(federation.wiki._receiver, "respond", lambda *_: anyio.sleep_forever())
        assert await shop.logout(here) is True
    federation.clock.advance(seconds=90)
    await domain._endings.sweep()
    assert await federation.wiki.visit(there.id) is None


async def test_a_resource_from_a_browser_is_pushed_as_text(federation, session):
    response = await federation.domain.request_access(session.id, SHOP, "/a\0<b>")
    assert (await federation.shop.redeem(response.access_token)).resource == "/a\ufffd<b>"


async def test_an_unknown_method_is_named(federation):
    with pytest.raises(ConfigError, match="password, certificate, biometric, token"):
        await federation.domain.start_session("alice", method="otp")


async def test_no_session_is_shared_with_a_realm_that_has_no_agreement(federation, session):
    with pytest.raises(ConfigError, match="no agreement with 'stranger"):
        await federation.domain.request_access(session.id, "stranger.example.test")
    assert not federation.sent


async def test_a_principal_removed_while_its_session_is_shared(federation, session, monkeypatch):
    look_up = federation.directory.principal

    async def then_remove(name):
        found = await look_up(name)
        if found:
            await federation.directory.remove_principal(name)
        return found

    monkeypatch.setattr(federation.directory, "principal", then_remove)
    with pytest.raises(NoSession, match="has left the directory"):
        await federation.domain.session_for(session.id, SHOP)
