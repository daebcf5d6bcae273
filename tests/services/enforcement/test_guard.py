"""The flows of the straw man's section 2, over TLS."""

import asyncio
import base64
import hashlib
import re
import socket
from dataclasses import replace
from datetime import timedelta

import aiohttp
import pytest
from aiohttp import web
from yarl import URL

from tests.services.authority import exchange as shared
from tests.services.authority.exchange import BOOKS, DIALECTS, FINANCE, KEYS, POLICY
from tests.support import circle
from tests.support.circle import IDP, OTHER, WSC, WSP
from wsf import ConfigError, Token, saml, server_ssl_context
from wsf.saml import Confirmation, Decision, Method
from wsf.trust.tls import client_ssl_context
from wsf.xml.c14n import EXCLUSIVE
from wsf_bindings import connect
from wsf_services.authority import Authority, AuthorityClient, Release
from wsf_services.enforcement import Guard, authorization_header, visitor_of
from wsf_services.enforcement.cache import Cache
from wsf_services.policy import RIGHTS, Policy, Rule, Ruling
from wsf_services.tickets import Ticket

LOGIN = f"{IDP}/login?lang=en"
SESSION = "__Host-wsf-session"


class Store:
    def __init__(self, exchange, servers, session):
        self.exchange, self.servers, self.session = exchange, servers, session
        self.provider = exchange.party(url=WSP, tls_client_ca=circle.ca().certificate)
        self.reached, self.cookies = [], {}

    async def open(self, decide=POLICY, *, tls=True, static=None, **options):
        async def handler(request):
            self.reached.append(request.path)
            return web.Response(text="" if request.path == "/" else visitor_of(request).name)

        defaults = {"authority": self.exchange.client(), "tickets": KEYS, "public": ["/"]}
        app = web.Application(
            middlewares=[Guard(self.provider, decide, **(defaults | options)).middleware]
        )
        if static:
            app.router.add_static("/files", static)
        app.router.add_route("*", "/{tail:.*}", handler)
        self.origin = await self.servers.run(
            app, server_ssl_context(self.provider) if tls else None
        )

    async def send(self, path, method="GET", headers=None, key=None):
        context = client_ssl_context(circle.provider(key or "wsc"), present_certificate=bool(key))
        cookie = "; ".join(f"{name}={value}" for name, value in {"a": "b", **self.cookies}.items())
        url = URL(self.origin + path.removeprefix(WSP), encoded=True)
        headers = {"Cookie": cookie} | (headers or {})
        options = {"headers": headers, "ssl": context, "allow_redirects": False}
        async with self.session.request(method, url, **options) as response:
            response.body = await response.text()
        self.cookies |= {name: each.value for name, each in response.cookies.items()}
        return response

    async def status(self, path, *arguments, **options):
        return (await self.send(path, *arguments, **options)).status

    async def log_in(self, name="alice", target=BOOKS):
        return await self.send(await self.exchange.authority.ticket_url(name, target))

    def ticket(self, audience=WSP, **fields):
        fields = {
            "account": "alice",
            "expires": self.exchange.clock() + timedelta(minutes=1),
        } | fields
        return KEYS.seal(Ticket(**fields), audience=audience)


@pytest.fixture
async def store(exchange, servers):
    async with aiohttp.ClientSession(cookie_jar=aiohttp.DummyCookieJar()) as session:
        yield Store(exchange, servers, session)


@pytest.fixture
def refused(store, caplog):
    async def check(sending, cause, status=403):
        caplog.clear()
        before, response = list(store.reached), await sending
        assert response.status == status
        assert re.fullmatch(r"[A-Za-z ]+ \(reference \w{12}\)\n", response.body)
        assert cause in caplog.text
        assert store.reached == before
        assert SESSION not in response.cookies

    return check


@pytest.mark.parametrize("dialect", DIALECTS)
async def test_a_ticket_becomes_a_cookie_and_its_assertion_is_pulled(store, refused, dialect):
    await store.open(authority=store.exchange.client(dialect))
    response = await store.log_in(target=f"{BOOKS}?q=a%20b&r")
    assert (response.status, response.headers["Location"]) == (303, f"{BOOKS}?q=a%20b&r")
    cookie = response.cookies[SESSION]
    assert (cookie["secure"], cookie["httponly"], cookie["samesite"]) == (True, True, "Lax")
    assert not cookie["expires"] + cookie["max-age"] + cookie["domain"]
    page = await store.send(BOOKS)
    assert (page.body, page.headers["Cache-Control"]) == ("alice", "no-store")
    await refused(store.send("/financed"), "is Indeterminate")
    await store.log_in("bob")
    await refused(store.send(BOOKS), "for 'bob' is Indeterminate")


async def test_methods_are_actions(store, refused):
    await store.open()
    await store.log_in("olga")
    assert [await store.status(BOOKS, x) for x in ("HEAD", "PUT", "PATCH", "OPTIONS")] == [200] * 4
    await refused(store.send(BOOKS, "DELETE"), "is Deny")
    await refused(store.send(BOOKS, "PROPFIND"), "no action stands")
    assert await store.status(BOOKS, "POST", {"Origin": WSP}) == 200
    await refused(store.send(BOOKS, "POST", {"Origin": "https://evil.test"}), "from the origin")


@pytest.mark.parametrize("key", [None, "alice"])
async def test_another_site_cannot_open_a_web_socket(store, refused, key):
    await store.open(certificates=True)
    if key is None:
        await store.log_in()
    foreign, upgrade = {"Origin": "https://evil.test"}, {"Upgrade": "websocket"}
    assert await store.status(BOOKS, headers=foreign, key=key) == 200
    assert await store.status(BOOKS, headers=upgrade | {"Origin": WSP}, key=key) == 200
    await refused(store.send(BOOKS, headers=upgrade | foreign, key=key), "from the origin")


async def test_every_bad_ticket_looks_alike(store, refused, caplog):
    await store.open()
    good, now = store.ticket(), store.exchange.clock()
    for text, cause in [
        (good[:20] + ("A" if good[20] != "A" else "B") + good[21:], "checksum"),
        (good[:24], "cut short"),
        ("A" * 4000, "over 1024"),
        ("", "cut short"),
        (store.ticket(expires=now), "expired"),
        (store.ticket(audience=WSC), "another audience"),
        (store.ticket(account=None, unauthenticated_account="alice"), "no authenticated account"),
        (f"{good}&ticket={good}", "more than one"),
    ]:
        await refused(store.send(f"{BOOKS}?ticket={text}"), cause)
        assert good not in caplog.text


async def test_a_ticket_is_good_once_even_in_a_race(store, refused):
    await store.open()
    url = await store.exchange.authority.ticket_url("alice", BOOKS)
    assert sorted(await asyncio.gather(*(store.status(url) for _ in range(4)))) == [
        303,
        403,
        403,
        403,
    ]
    await refused(store.send(url), "used before")


async def test_a_ticket_and_its_assertion_must_agree(store, refused):
    await store.open()
    url = await store.exchange.authority.ticket_url("alice", BOOKS)
    locator = KEYS.open(url.split("=")[1], audience=WSP, now=store.exchange.clock()).locator
    [token] = (await store.exchange.client().assertions(locator.assertion_id)).tokens
    for fields, cause in [
        ({"account": "bob"}, "about someone else"),
        ({"assertion_digest": bytes(20)}, "digest that the ticket gives"),
        ({"locator": replace(locator, serial=b"x")}, "does not have the assertion"),
        ({"locator": replace(locator, address=locator.address + 1)}, "locator names"),
    ]:
        await refused(
            store.send(f"/?ticket={store.ticket(**{'locator': locator} | fields)}"), cause
        )
    digest = hashlib.sha1(EXCLUSIVE.apply(token.element)).digest()
    assert (
        await store.status(f"/?ticket={store.ticket(locator=locator, assertion_digest=digest)}")
        == 303
    )


async def test_a_login_belongs_to_the_browser_that_began_it(store, refused):
    await store.open(login_url=LOGIN)
    response = await store.send("/finance?q=%22", headers={"Host": "evil.test"})
    login = URL(response.headers["Location"])
    assert (login.host, login.query["lang"]) == ("idp.example.test", "en")
    assert login.query["target"].startswith(f"{BOOKS}?q=%22&")
    url = await store.exchange.authority.ticket_url("alice", login.query["target"])
    for cookie in ("", f"__Host-wsf-login={'0' * 64}"):
        await refused(store.send(url, headers={"Cookie": cookie}), "did not begin")
    unasked = await store.log_in()
    assert (unasked.headers["Location"], len(unasked.cookies)) == (BOOKS, 0)
    assert (await store.send(url)).headers["Location"] == f"{BOOKS}?q=%22"
    assert await store.status(BOOKS) == 200


async def test_logout_ends_the_session_on_every_worker(store, refused):
    await store.open()
    await store.log_in()
    first, copied = store.origin, dict(store.cookies)
    assert await store.status(BOOKS) == 200
    await store.open()
    await refused(store.send("/logout", "POST", {"Origin": "null"}), "from the origin")
    assert await store.status("/logout", "POST") == 303
    assert store.cookies[SESSION] == ""
    store.origin, store.cookies = first, copied
    await refused(store.send(BOOKS), "no credential")


async def test_a_session_ends_with_its_assertion_or_the_next_login(store, refused):
    await store.open()
    await store.log_in()
    first = dict(store.cookies)
    await store.log_in()
    await refused(
        store.send(BOOKS, headers={"Cookie": f"{SESSION}={first[SESSION]}"}), "no credential"
    )
    store.exchange.clock.advance(minutes=59, seconds=59)
    assert await store.status(BOOKS) == 200
    store.exchange.clock.advance(seconds=1)
    await refused(store.send(BOOKS), "no credential")


async def test_no_spelling_of_a_path_gets_past(store, refused, tmp_path):
    (tmp_path / "files/open").mkdir(parents=True)
    (tmp_path / "files/open/a").write_text("open")
    (tmp_path / "files/secret").write_text("secret")
    policy = Policy([Rule(WSP, permit="R"), Rule(f"{WSP}/files/secret", deny="R")])
    await store.open(policy, static=tmp_path / "files", public=["/", "/files/open/*"])
    assert (await store.send("/files/open/a")).body == "open"
    for path in ("/files/opener", "/files/secret", "/other"):
        await refused(store.send(path), "no credential")
    await store.log_in()
    await refused(store.send("/files/%73ecret"), "is Deny")
    for path in ("open/../secret", "open/%2e%2e/secret", "./secret", "/secret"):
        await refused(store.send(f"/files/{path}"), "dot segment or a double slash", 400)
    for path in ("open/..%2Fsecret", "open/..%5Csecret", "secret%00", "%0d%0aX:y"):
        await refused(store.send(f"/files/{path}"), "encoded slash", 400)
    await refused(store.send("/files/open/..%%32Fsecret"), "stray percent", 400)
    await refused(store.send("/files/%c0%af"), "not UTF-8", 400)
    await refused(store.send(f"//evil.test/?ticket={store.ticket()}"), "double slash", 400)


@pytest.mark.parametrize("dialect", DIALECTS)
async def test_a_client_certificate(store, refused, dialect):
    await store.open(authority=store.exchange.client(dialect), tickets=None, certificates=True)
    with store.exchange.tapped() as seen:
        assert [(await store.send(BOOKS, key="alice")).body for _ in range(2)] == ["alice"] * 2
    assert len(seen) == 2
    await refused(store.send(BOOKS, key="wsc"), "says nothing of the certificate")
    await refused(store.send(BOOKS), "no credential")
    await store.exchange.directory.set_login_keys("alice", [])
    store.exchange.clock.advance(seconds=30)
    await refused(store.send(BOOKS, key="alice"), "says nothing of the certificate")


@pytest.mark.parametrize("dialect", DIALECTS)
async def test_a_delegated_decision_is_cached_for_a_while(store, refused, dialect):
    await store.open(store.exchange.client(dialect).decide, authority=None)
    await store.log_in()
    with store.exchange.tapped() as seen:
        assert [await store.status(BOOKS) for _ in range(3)] == [200] * 3
    assert len(seen) == 2
    await store.exchange.directory.set_attributes("alice", {RIGHTS: ["urn:none"]})
    store.exchange.clock.advance(seconds=30)
    await refused(store.send(BOOKS), "the decision for 'alice'")


async def test_the_pull_model_with_a_decision_point_of_its_own(store, refused):
    """The guard asks the decision point over a socket, and that asks the authority."""
    exchange = store.exchange
    exchange.configure(
        release=shared.RELEASE | {OTHER: Release(attributes=[RIGHTS], user_names=True)}
    )
    provider = circle.provider("other", circle.partner("wsp"), clock=exchange.clock)
    decide = exchange.client(name="other").informing(POLICY)
    app = web.Application()
    Authority(provider, None, release={WSP: Release(decisions=True)}, decide=decide).mount(
        app, "/pdp"
    )
    url = await store.servers.run(app, server_ssl_context(provider)) + "/pdp"
    async with connect(store.provider) as client:
        await store.open(AuthorityClient(client, url, provider_id=OTHER).decide, authority=None)
        await store.log_in("olga")
        assert await store.status(BOOKS) == 200
        await refused(store.send(BOOKS, "DELETE"), "is Deny")


async def test_without_a_decision_nobody_gets_in(store, refused):
    async def slow(access):
        await asyncio.sleep(60)

    async def sloppy(access):
        return True

    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        url = f"https://127.0.0.1:{unanswered.getsockname()[1]}/"
        async with connect(store.provider, retries=0) as client:
            gone = AuthorityClient(client, url, provider_id=IDP)
            for decide, cause in ((gone.decide, "cannot connect"), (sloppy, "not bool")):
                await store.open(decide, authority=None)
                await store.log_in()
                await refused(store.send(BOOKS), cause, 503)
            await store.open(slow, timeout=0.01)
            await refused(store.send(BOOKS), "TimeoutError", 503)
            await store.open(authority=gone)
            await refused(store.log_in(), "cannot connect", 503)


async def test_a_ruling_is_not_reused_past_its_end(store):
    answers = [Decision.DENY, Ruling(Decision.PERMIT, store.exchange.clock())]

    async def decide(access):
        return answers.pop()

    await store.open(decide)
    await store.log_in()
    assert [await store.status(BOOKS) for _ in range(2)] == [200, 403]


@pytest.mark.parametrize("version", ["2.0", "1.1"])
async def test_a_client_presents_its_assertion(store, refused, version):
    await store.open(assertions=True)
    issue = store.exchange.authority.assertion_for
    bearer = authorization_header(await issue("alice", WSP, version=version))
    key = circle.tls_key("alice").certificate
    bound = authorization_header(await issue("alice", WSP, holder=key, version=version))
    with store.exchange.tapped() as seen:
        assert (await store.send(BOOKS, headers=bearer)).body == "alice"
        assert (await store.send(BOOKS, headers=bound, key="alice")).body == "alice"
    assert not seen
    for other in (None, "wsc"):
        await refused(store.send(BOOKS, headers=bound, key=other), "meets none")
    assert (await store.send(BOOKS)).headers["WWW-Authenticate"] == "SAML"
    store.exchange.clock.advance(hours=1)
    await refused(store.send(BOOKS, headers=bearer), "expired")


async def test_a_bad_assertion_is_refused_even_beside_a_session(store, refused):
    await store.open(assertions=True)
    await store.log_in()
    assert await store.status(BOOKS) == 200
    await refused(store.send(f"{BOOKS}?%74icket=x"), "malformed")
    token = await store.exchange.authority.assertion_for("alice", WSP)
    good = saml.read_assertion(token.element)

    def changed(signer="idp", **changes):
        return authorization_header(saml.issue(replace(good, **changes), circle.key(signer)))

    def confirmed(*arguments, **options):
        return changed(
            subject=replace(good.subject, confirmations=(Confirmation(*arguments, **options),))
        )

    for headers, cause in [
        ({"Authorization": "SAML !"}, "assertion is refused"),
        ({"Authorization": "saml " + base64.b64encode(b"<a/>").decode()}, "not a SAML"),
        (authorization_header(Token(token.xml.replace(FINANCE.encode(), b"urn:x"))), "digest"),
        (
            authorization_header(await store.exchange.authority.assertion_for("alice", WSC)),
            "audience",
        ),
        (changed("other", issuer=OTHER), f"not from {IDP}"),
        (confirmed(Method.SENDER_VOUCHES), "meets none"),
        (confirmed(Method.BEARER, recipient=WSC), "meets none"),
        (confirmed(Method.BEARER, not_on_or_after=good.issued_at), "meets none"),
        (changed(conditions=replace(good.conditions, not_on_or_after=None)), "never expires"),
    ]:
        await refused(store.send(BOOKS, headers=headers), cause)
    once = changed(conditions=replace(good.conditions, one_time_use=True))
    assert await store.status(BOOKS, headers=once) == 200
    await refused(store.send(BOOKS, headers=once), "used up")


async def test_no_credential_is_taken_without_tls(store, refused):
    await store.open(tls=False, assertions=True)
    headers = authorization_header(await store.exchange.authority.assertion_for("alice", WSP))
    await refused(
        store.send(BOOKS, headers=headers | {"X-Forwarded-Proto": "https"}), "without TLS"
    )
    await refused(store.log_in(), "without TLS")


@pytest.mark.parametrize(
    ("url", "options", "cause"),
    [
        ("http://a.test", {"tickets": KEYS}, "https"),
        (WSP, {}, "needs `tickets`"),
        (WSP, {"certificates": True}, "need an `authority`"),
        (WSP, {"tickets": KEYS, "public": ["static"]}, "public: 'static'"),
    ],
)
def test_bad_settings(url, options, cause):
    with pytest.raises(ConfigError, match=cause):
        Guard(circle.wsp(url=url), POLICY, **options)


def test_a_cache_is_bounded():
    cache, now = Cache(2), circle.now()
    for key in "abc":
        cache.put(key, key, now + timedelta(1))
    assert [cache.get(key, now) for key in "abc"] == [None, "b", "c"]
