"""What a sender makes of the answer, and of its own set-up."""

import re

import anyio
import pytest

from tests.services.authxml.federation import DOMAIN, SHOP, WIKI, agreement, signed
from tests.support import circle
from wsf import ConfigError, DeadlineExceeded, ReplyRefused, UnexpectedReply
from wsf_services.authxml import Agreement, RealmAuthority


def message_in(data):
    return re.search(rb"<ds:Object[^>]*>(.*)</ds:Object>", data)[1]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (f'origin="{DOMAIN}"', f'origin="{WIKI}"', "its origin is"),
        (f'destination="{SHOP}"', f'destination="{WIKI}"', "the destination is"),
        (' time="2', ' time="1', "check both clocks"),
        ("<request-id>", "<request-id>x", "answers another request"),
        ('id="alice"', 'id="carol"', "not about the session or principal"),
        ("<principal .*</principal>", "", "not about the session or principal"),
        ("</profile>", '<extension type="t"/></profile>', "required extension"),
        ("<principal .*</principal>|(principal)(?=-response)", "access", "is access-response"),
    ],
)
async def test_a_signed_response_must_fit_the_request(federation, old, new, cause):
    async def change(data):
        return await signed(re.sub(old.encode(), new.encode(), message_in(data)), "idp")

    federation.change_response = change
    with pytest.raises(ReplyRefused, match=cause):
        await federation.shop.principal(DOMAIN, "alice")


async def test_a_response_must_be_about_the_session_that_was_pulled(federation):
    async def change(data):
        return await signed(message_in(data).replace(b'<session id="', b'<session id="x'), "idp")

    federation.change_response = change
    with pytest.raises(ReplyRefused, match="not about the session"):
        await federation.visit(await federation.domain.start_session("alice"), federation.shop)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("unsigned", "it is not signed"),
        ("changed", "changed after signing"),
        ("other key", "not made by a key of"),
        ("empty", "empty"),
    ],
)
async def test_a_response_must_be_the_domains(federation, fault, cause):
    async def change(data):
        return {
            "unsigned": message_in(data),
            "changed": data.replace(b"buyer", b"admin"),
            "other key": await signed(message_in(data), "wsp"),
            "empty": b"",
        }[fault]

    federation.change_response = change
    with pytest.raises(ReplyRefused, match=cause):
        await federation.shop.principal(DOMAIN, "alice")


async def test_over_tls_a_signature_that_is_there_must_hold(federation):
    shop = federation.new_realm(terms={"client_tls": True})
    federation.change_response = lambda data: signed(data, "wsp")
    with pytest.raises(ReplyRefused, match="not made by a key of"):
        await shop.principal(DOMAIN, "alice")


@pytest.mark.parametrize("soap", [None, "1.1", "1.2"])
async def test_a_refusal_shows_its_code_and_reference(federation, soap):
    stranger = circle.provider("other", circle.partner("idp", may_issue=True))
    shop = federation.new_realm(provider=stranger, terms={"soap": soap})
    with pytest.raises(UnexpectedReply, match=r"FailedAuthentication: .*\(reference"):
        await shop.principal(DOMAIN, "alice")


async def test_a_silent_partner_meets_the_deadline(federation):
    shop = federation.new_realm(timeout=0.01)
    federation.change_response = lambda _: anyio.sleep_forever()
    with pytest.raises(DeadlineExceeded):
        await shop.principal(DOMAIN, "alice")


async def test_a_wrong_set_up_is_named():
    def realm(*partners, terms=None, **options):
        domains = {DOMAIN: agreement(DOMAIN, **(terms or {}))}
        return RealmAuthority(circle.provider("wsc", *partners, **options), SHOP, domains=domains)

    issuer = circle.partner("idp", may_issue=True)
    for attempt, cause in [
        (realm, "is not a partner"),
        (lambda: realm(circle.partner("idp")), "may_issue"),
        (lambda: realm(issuer, key=None), "`key`"),
        (lambda: realm(issuer, terms={"client_tls": True}, tls_key=None), "`tls_key`"),
        (lambda: Agreement("x", "http://x.test", client_tls=True), "https"),
        (lambda: Agreement("x", "https://x.test", soap="2"), "1.2"),
        (lambda: Agreement("x", attributes="role"), "a list of names"),
    ]:
        with pytest.raises(ConfigError, match=cause):
            attempt()
    with pytest.raises(ConfigError, match="not running"):
        await realm(issuer).principal(DOMAIN, "alice")
    with pytest.raises(ConfigError, match="no `address`"):
        await realm(issuer, terms={"address": None}).principal(DOMAIN, "alice")


async def test_a_false_response_may_not_describe_someone_else(federation):
    async def change(data):
        message = message_in(data).replace(b">true<", b">false<").replace(b"alice", b"carol")
        return await signed(
            message.replace(b"</profile>", b'<extension type="t"/></profile>'), "idp"
        )

    shop = federation.new_realm(extensions={"t": federation.handle})
    federation.change_response = change
    with pytest.raises(ReplyRefused, match="not about the session or principal"):
        await shop.principal(DOMAIN, "alice")
    assert not federation.handled
