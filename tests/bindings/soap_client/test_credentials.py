"""What the credentials choose, and what is said when one is missing or has no use."""

import re
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest
from aiohttp import encode_basic_auth, web

from tests.bindings.wsdl.policies import ends
from tests.support import archive, bank, circle
from tests.support.bank import KEYS, PAYMENT, USER
from wsf import (
    NULL_X509,
    ConfigError,
    ConnectionFailed,
    Fault,
    Peer,
    ReplyRefused,
    SecurityPolicy,
    SendOptions,
    UnexpectedReply,
    policy,
    server_ssl_context,
)
from wsf_bindings import AsyncSoapClient, mount

CA = {"tls_ca": "bank-ca.pem"}
KEY = {"key": "shop.p12", "key_password": "changeit"}
TLS_KEY = {"key": "tls.p12", "key_password": "changeit"}
THEIRS = {"service_cert": "bank.crt"}
HTTP = {"address": "http://127.0.0.1:9/"}
PASSWORD_POLICY = ends.transport() + ends.password()
MUTUAL_TLS = SecurityPolicy(channel=Peer.CLIENT_TLS)
OUR_OWN_WORDS = re.compile(
    r"Partner|[Pp]rovider|Endpoint|endpoint|mechanism|profile|wsf\.toml|`certs`"
)


async def pay(wsdl="bank.wsdl", **options):
    async with AsyncSoapClient(wsdl, **options) as client:
        return await client.Pay.call(**PAYMENT)


async def refusal(kind, wsdl="bank.wsdl", **options):
    with pytest.raises(kind) as caught:
        await pay(wsdl, **options)
    assert not OUR_OWN_WORDS.search(str(caught.value))
    return str(caught.value)


async def test_the_policy_of_the_wsdl_is_followed(serve):
    service = await serve()
    answer = await pay(**KEYS)
    assert (answer.value.booked, answer.reply.sender) == (date(2030, 1, 31), "CN=wsp")
    assert [each.sender for each in service.seen] == [circle.WSC]


@pytest.mark.parametrize(
    ("enforced", "tls", "options", "invoker"),
    [
        (SecurityPolicy(), False, {}, None),
        (policy.sign(), False, KEYS, circle.WSC),
        (policy.sign(), True, KEYS | CA, circle.WSC),
        (policy.sign(signed_replies=False), False, KEY | {"allow": "unsigned-replies"}, circle.WSC),
        (policy.sign(password="text", tls=True), True, KEYS | USER | CA, "alice"),
        (policy.sign_and_encrypt(password="text"), False, KEYS | USER, "alice"),
        (policy.password_over_tls(timestamp=False), True, USER | CA, "alice"),
        (policy.password_over_tls(), True, USER | CA | {"timestamp": True}, "alice"),
        (MUTUAL_TLS, True, TLS_KEY | CA, circle.WSC),
        (
            replace(policy.password_over_tls(timestamp=False), channel=Peer.CLIENT_TLS),
            True,
            TLS_KEY | USER | CA,
            "alice",
        ),
        (
            replace(policy.sign(), channel=Peer.CLIENT_TLS),
            True,
            KEYS | CA | {"tls_key": "tls.p12", "tls_key_password": "changeit"},
            circle.WSC,
        ),
        (policy.sign_and_encrypt(), False, KEYS | {"policy": "sign-and-encrypt"}, circle.WSC),
        (
            policy.sign_and_encrypt(),
            False,
            KEYS | {"policy": policy.sign_and_encrypt()},
            circle.WSC,
        ),
        (
            policy.certificate_over_tls(),
            True,
            KEY | CA | {"policy": "certificate-over-tls"},
            circle.WSC,
        ),
        (
            policy.password_over_tls(password="digest", timestamp=False),
            True,
            USER | CA | {"policy": "password-digest"},
            "alice",
        ),
        (
            replace(policy.password_over_tls(timestamp=False), channel=Peer.NULL),
            False,
            USER | {"allow": "unprotected-password"},
            "alice",
        ),
    ],
)
async def test_without_a_policy_the_options_choose(serve, enforced, tls, options, invoker):
    service = await serve("", tls=tls, mechanisms=[enforced], has_users="username" in options)
    await pay(**options)
    assert [each.invoker for each in service.seen] == [invoker]


@pytest.mark.parametrize(("declaring", "has_timestamp"), [("", False), (bank.WCF, True)])
async def test_a_password_goes_with_a_timestamp_to_wcf(serve, declaring, has_timestamp):
    enforced = policy.password_over_tls(timestamp=False)
    service = await serve("", tls=True, mechanisms=[enforced], has_users=True)
    bank.write_wsdl("bank.wsdl", "", service.url, declaring=declaring)
    answer = await pay(**USER, **CA, wire=True)
    assert (b"Timestamp" in answer.reply.wire.request) is has_timestamp


async def test_a_policy_that_asks_for_a_tls_certificate_gets_the_key(serve):
    service = await serve(ends.transport(ends.sp("RequireClientCertificate")), tls=True)
    await pay(**TLS_KEY, **CA)
    assert [each.sender for each in service.seen] == [circle.WSC]


async def test_without_their_certificate_an_alternative_that_needs_none_is_taken(serve):
    offered = ends.one_of(ends.asymmetric() + ends.SIGNED_BODY, ends.transport())
    await serve(offered, tls=True)
    assert (await pay(**TLS_KEY, **CA)).reply.sender is None


@pytest.mark.parametrize(
    ("stated", "options", "is_addressed"),
    [
        ("", {}, False),
        (ends.ADDRESSING, {}, True),
        ("", {"addressing": True}, True),
        (ends.ADDRESSING, {"addressing": False}, False),
    ],
)
async def test_addressing_follows_the_contract(serve, stated, options, is_addressed):
    service = await serve(ends.ADDRESSING, mechanisms=[policy.sign()])
    bank.write_wsdl("bank.wsdl", stated, service.url)
    answer = await pay(**KEYS, **options, wire=True)
    assert (b"MessageID" in answer.reply.wire.request) is is_addressed


@pytest.mark.parametrize(
    ("stated", "options", "advice"),
    [
        (bank.OWN_POLICY, {}, "pass `key`"),
        (bank.OWN_POLICY, KEY, "as `service_cert`"),
        (bank.OWN_POLICY, KEY | {"allow": "unsigned-replies"}, "RSA certificate as `service_cert`"),
        (bank.OWN_POLICY, KEYS | USER, "no place for `username`"),
        (bank.OWN_POLICY, KEYS | {"algorithms": "Basic256"}, "settles `algorithms`"),
        (bank.OWN_POLICY, KEYS | CA | HTTP, "no use for `tls_ca`"),
        (PASSWORD_POLICY, {}, "pass `username`"),
        (PASSWORD_POLICY, {"username": "alice"}, "pass `password`"),
        (PASSWORD_POLICY, USER | THEIRS, "no use for `service_cert`"),
        (PASSWORD_POLICY, USER | HTTP, "https"),
        (ends.transport() + ends.password(ends.sp("NoPassword")), USER, "no use for `password`"),
        (ends.transport(ends.sp("RequireClientCertificate")), {}, "pass `key` or `tls_key`"),
        (
            ends.transport() + ends.sp("SupportingTokens", ends.sp("SamlToken")),
            {},
            "`token_service`",
        ),
        ("", KEY | HTTP, "pass `service_cert`"),
        ("", THEIRS, "pass it as `tls_ca`"),
        ("", USER | HTTP, '"unprotected-password"'),
        ("", {"username": "alice"}, "pass `password`"),
        ("", {"policy": "sign"}, "pass `key`; and it needs the partner's certificate"),
        ("", {"policy": "password"}, "pass `username`"),
        ("", {"policy": "http-basic"}, "pass `username` and `password`"),
        ("", USER | HTTP | {"policy": "http-basic"}, "https `address`"),
        ("", USER | {"policy": "none"}, "no use for `username`"),
        ("", KEY | HTTP | {"policy": "none"}, "no use for `key`"),
        ("", HTTP | {"tls_key": circle.tls_key("wsc")}, "no use for `tls_key`"),
        ("", {"policy": "signed"}, "choose from none, "),
        ("", {"timestamp": True}, "no use for `timestamp`"),
        ("", {"addressing": "yes"}, "choose from True"),
        ("", {"address": "bank.example"}, "not an http or https URL"),
        ("", {"address": "https://alice:sesame@bank.example"}, '"http-basic"'),
        ("", {"key": "shop.p12"}, "pass its password as `key_password`"),
        ("", {"key": "shop.p12", "password": "changeit"}, "goes in `key_password`"),
        ("", KEY | {"key_password": "wrong"}, "key: cannot open the PKCS#12 file shop.p12"),
        ("", KEY | {"service_cert": "lost.crt"}, "service_cert: cannot read lost.crt"),
        ("", KEY | {"service_cert": circle.key("wsc").certificate}, "of your own `key`"),
        ("", {"key_password": "changeit"}, "goes with `key`"),
        ("", {"send": {"digets": "sha1"}}, "`send` has no 'digets'"),
        ("", {"connection": {"proxi": ""}}, "`connection` has no 'proxi'"),
        ("", {"timeout": "5"}, "a number of seconds"),
    ],
)
async def test_what_is_missing_or_unused_is_named_before_any_call(stated, options, advice):
    bank.write_wsdl("bank.wsdl", stated, "https://127.0.0.1:9/")
    assert advice in await refusal(ConfigError, **options)


def test_an_unknown_option_gets_a_guess():
    with pytest.raises(TypeError, match="`service_cert`"):
        AsyncSoapClient("bank.wsdl", server_cert="bank.crt")


async def test_a_weak_reply_is_refused_until_it_is_allowed(serve):
    weak = circle.provider("wsp", circle.partner("wsc", send=SendOptions(digest="sha1")))
    await serve("", mechanisms=[policy.sign()], provider=weak)
    assert (await refusal(ReplyRefused, **KEYS)).endswith('add "sha1" to `allow`')
    await pay(**KEYS, allow="sha1")


async def test_an_unsigned_reply_is_refused_until_it_is_allowed(serve):
    await serve("", mechanisms=[policy.sign(signed_replies=False)])
    assert '"unsigned-replies"' in await refusal(ReplyRefused, **KEYS)
    await pay(**KEYS, allow="unsigned-replies")


@pytest.mark.parametrize("reference", ["token", "issuer-serial"])
async def test_a_reply_by_another_key_is_refused(serve, reference):
    await serve("", mechanisms=[policy.sign(service_reference=reference)])
    options = KEY | {"service_cert": circle.key("other").certificate}
    assert "`service_cert`" in await refusal(ReplyRefused, **options)


async def test_a_private_ca_is_asked_for(serve):
    service = await serve("", tls=True, mechanisms=[SecurityPolicy()])
    assert "`tls_ca`" in await refusal(ConnectionFailed)
    assert service.seen == []


async def test_a_refusal_says_that_the_mode_was_a_guess(serve):
    service = await serve("", mechanisms=[policy.sign_and_encrypt()])
    with pytest.raises(Fault) as caught:
        await pay(**KEYS)
    assert 'used the mode "sign"' in caught.value.__notes__[0]
    assert service.seen == []


async def test_send_options_reach_the_message(serve):
    await serve("", mechanisms=[policy.sign()])
    answer = await pay(**KEYS, send={"digest": "sha512"}, wire=True)
    assert b"#sha512" in answer.reply.wire.request


async def test_a_fetched_wsdl_needs_leave_to_be_weak(serve):
    url = f"{(await serve()).url}?wsdl"
    assert (await refusal(ConfigError, url, **KEYS)).endswith('"cbc", "sha1" to `allow`')
    await pay(url, **KEYS, allow=["cbc", "sha1"])


async def test_a_liberty_service_is_turned_down(servers):
    service = bank.service(bank.write_wsdl("bank.wsdl", ""), mechanisms=[NULL_X509])
    url = await servers.serve(service, circle.wsp())
    assert "Liberty ID-WSF" in await refusal(ConfigError, f"{url}?wsdl", **KEYS)


async def guarded(servers, is_admitted):
    """A bank whose front end guards even the WSDL. Return that WSDL's URL."""

    @web.middleware
    async def guard(request, handler):
        if not is_admitted(request):
            raise web.HTTPUnauthorized
        return await handler(request)

    async def contract(request):
        return web.FileResponse("bank.wsdl")

    app = web.Application(middlewares=[guard])
    app.router.add_get("/bank.wsdl", contract)
    service = bank.service(bank.write_wsdl("bank.wsdl", ""), mechanisms=[SecurityPolicy()])
    mount(app, "/pay", service, circle.wsp())
    origin = await servers.run(app, server_ssl_context(circle.wsp()))
    bank.write_wsdl("bank.wsdl", "", f"{origin}/pay")
    return f"{origin}/bank.wsdl"


async def test_http_basic_goes_to_the_service_and_to_no_other_server(servers):
    wanted, shown = encode_basic_auth("alice", bank.PASSWORD), []
    url = await guarded(servers, lambda x: x.headers.get("Authorization") == wanted)
    await pay(url, **USER, **CA, policy="http-basic")
    other = await guarded(servers, lambda x: not shown.append(x.headers.get("Authorization")))
    await pay(other, **USER, **CA, policy="http-basic", address=url.replace("bank.wsdl", "pay"))
    assert shown == [None]


async def test_the_key_is_shown_to_a_server_that_wants_it_for_the_wsdl(servers):
    url = await guarded(servers, lambda request: request.get_extra_info("peercert"))
    assert (await pay(url, **TLS_KEY, **CA)).value.reference == "P-1001"


async def test_a_loaded_wsdl_and_files_as_bytes_will_do(serve):
    service = await serve()
    files = {name: Path(KEYS[name]).read_bytes() for name in ("key", "service_cert")}
    async with AsyncSoapClient("bank.wsdl", **KEYS) as first:
        await pay(first.wsdl, **KEYS | files)
    assert len(service.seen) == 1


async def test_how_the_wsdl_is_loaded_can_be_said(serve):
    await serve("", mechanisms=[SecurityPolicy()])
    text = Path("bank.wsdl").read_text()
    Path("bank.wsdl").write_text(text.replace('"xs:date"', '"xs:date" fixed="2000-01-01"'))
    assert "against its WSDL" in await refusal(UnexpectedReply)
    async with AsyncSoapClient("bank.wsdl", validate=False) as client:
        assert (await client.Pay(**PAYMENT)).booked == date(2030, 1, 31)
    assert "no use for `validate`" in await refusal(ConfigError, client.wsdl, validate=True)


async def test_a_binary_reply_can_be_streamed(servers):
    url = await servers.serve(archive.service(mechanisms=[SecurityPolicy()]), circle.wsp())
    options = {"address": url, "policy": "none", "streaming": True}
    async with AsyncSoapClient(archive.CONTRACT, **options) as client:
        assert await (await client.Store(b"abc")).read() == b"cba"


async def test_a_partner_that_ignores_addressing_leads_to_that_option(servers):
    async def answer(request):
        envelope = '<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body/></Envelope>'
        return web.Response(text=envelope, content_type="text/xml")

    bank.write_wsdl("bank.wsdl", ends.ADDRESSING, await servers.answer(answer))
    with pytest.raises(ReplyRefused, match="set `addressing` to False") as raised:
        await pay()
    assert not OUR_OWN_WORDS.search(str(raised.value))
    with pytest.raises(UnexpectedReply, match="against its WSDL"):  # only the empty Body is left
        await pay(addressing=False)
