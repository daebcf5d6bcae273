"""Sessions and visits end with their source, and a message is bounded."""

import json
from datetime import timedelta

import pytest

from tests.services.authxml.federation import DOMAIN, PRINCIPAL, SHOP, WIKI, agreement, texts
from tests.support import circle
from wsf import ConfigError, ReplyRefused
from wsf.stores import MemoryStore
from wsf_services.authxml import DomainAuthority, Extension, Importance, NoSession
from wsf_services.authxml.logins import _decoded
from wsf_services.directory import Credentials, Principal


@pytest.mark.parametrize("is_replaced", [False, True])
async def test_a_session_ends_with_a_new_password_and_passes_to_no_namesake(
    federation, directory, is_replaced
):
    domain = DomainAuthority(federation.idp, DOMAIN, directory, realms={SHOP: agreement(SHOP)})
    federation.domain = federation._join(domain)
    session = await domain.start_session("alice")
    visit = await federation.visit(session, federation.shop)
    assert await federation.shop.visit(visit.id)
    if is_replaced:
        await directory.remove_principal("alice")
        await directory.add_principal(Principal("alice"))
    else:
        await directory.set_credentials("alice", Credentials(password_hash="x"))
    with pytest.raises(NoSession):
        await domain.session_for(session.id, SHOP)
    assert await federation.shop.visit(visit.id) is None


def test_a_session_that_the_release_before_stored_is_read():
    stored = json.dumps([f'<session id="s">{PRINCIPAL}</session>', {SHOP: "alias"}, SHOP, 3])
    login = _decoded(stored.encode())
    assert (login.realms, login.touches, login.mark) == ({SHOP: "alias"}, 3, None)


async def test_nothing_passes_to_or_from_a_partner_whose_metadata_has_run_out(federation):
    until = federation.clock() + timedelta(minutes=5)
    issuer = circle.partner("idp", may_issue=True, valid_until=until)
    await federation.shop.provider.reload(circle.provider("wsc", issuer))
    await federation.idp.reload(circle.provider("idp", circle.partner("wsc", valid_until=until)))
    session = await federation.domain.start_session("alice")
    visit = await federation.visit(session, federation.shop)
    assert await federation.shop.visit(visit.id)
    federation.clock.advance(minutes=6)
    federation.sent.clear()
    assert await federation.shop.visit(visit.id) is None
    with pytest.raises(ConfigError, match="ran out"):
        await federation.domain.request_access(session.id, SHOP)
    assert federation.sent == []


async def test_a_repeated_extension_is_handled_once_and_a_message_is_bounded(federation):
    federation.new_domain(extensions={"x": federation.handle})
    for content, success, cause in [
        ('<extension type="x">a</extension>' * 70, "true", b""),
        ("".join(f'<extension type="x">{n}</extension>' for n in range(65)), "false", b"over 64"),
        (f'<extension type="x">{"<a/>" * 10_000}</extension>', "false", b"over 10000 elements"),
    ]:
        reply = await federation.post(federation.message(content=PRINCIPAL + content))
        assert (texts(reply.data, "success-code"), cause in reply.data) == ([success], True)
        assert len(federation.handled) == 1


async def test_a_realm_keeps_no_session_of_unbounded_size(federation):
    large = Extension("x", ("a" * 140_000,), Importance.INFORMATIONAL)
    session = await federation.domain.start_session("alice", extensions=[large])
    response = await federation.domain.request_access(session.id, SHOP)
    assert (response.success, response.access_token) == (False, None)
    with pytest.raises(ReplyRefused, match="bytes to keep"):
        await federation.visit(session, federation.shop)


async def test_a_realm_that_fills_its_replay_records_stops_no_other(federation):
    federation.idp.store = MemoryStore(clock=federation.clock, capacity=3)
    statuses = [(await federation.post(federation.message())).status for _ in range(4)]
    other = await federation.post(federation.message(origin=WIKI), key="wsp")
    assert (statuses, other.status) == ([200, 200, 200, 500], 200)


async def test_an_ending_or_a_message_that_the_release_before_recorded_still_counts(federation):
    session, shop = await federation.domain.start_session("alice"), federation.shop
    visit, hour = await federation.visit(session, shop), timedelta(hours=1)
    await shop.provider.store.add(
        "authxml-ended", shop._party.key(*visit.session.identity), b"", hour
    )
    assert await shop.visit(visit.id) is None
    key = federation.domain._party.key("AuthXML", SHOP, "seen")
    await federation.idp.store.add("replay", key, b"", hour)
    assert (await federation.post(federation.message(id="seen"))).status == 403
