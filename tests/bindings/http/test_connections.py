"""TLS settings, HTTP Basic and proxies for one server."""

import asyncio
import ssl
from contextlib import suppress

import pytest
from aiohttp import web

from tests.support import circle
from wsf import (
    BARE,
    NULL_NULL,
    ConfigError,
    Connection,
    ConnectionFailed,
    Endpoint,
    Provider,
    UnexpectedReply,
)
from wsf.keys.issuing import new_key_pair
from wsf.keys.tls_keys import present, trust
from wsf_bindings import connect

pytestmark = pytest.mark.filterwarnings("ignore:ssl.TLSVersion:DeprecationWarning")
PONG = '<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body/></Envelope>'
# RFC 7617, section 2.
ALADDIN = {"username": "Aladdin", "password": "open sesame"}
HIS_FIELD = "Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ=="


def tls(key=None, newest=None, ciphers=None):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    if ciphers:
        context.set_ciphers(ciphers)
    if newest:
        context.minimum_version = context.maximum_version = newest
    present(context, key or circle.tls_key("wsp"))
    return context


def rsa_key():
    return new_key_pair(
        "old", issuer=circle.ca(), hosts=["127.0.0.1"], key=circle.key("wsp").private_key
    )


@pytest.fixture
def site(servers):
    """Return an origin, and a list of what each request showed."""

    async def site(context, location=None):
        seen = []

        async def answer(request):
            secured = request.get_extra_info("ssl_object")
            seen.append(
                {
                    "basic": request.headers.get("Authorization"),
                    "proxy": request.headers.get("Proxy-Authorization"),
                    "version": secured and secured.version(),
                    "cipher": secured and secured.cipher()[0],
                    "client": secured and secured.getpeercert(True),
                }
            )
            if location:
                raise web.HTTPTemporaryRedirect(location)
            return web.Response(text=PONG, content_type="text/xml")

        app = web.Application()
        app.router.add_post("/{path:.*}", answer)
        return await servers.run(app, context), seen

    return site


async def call(connections, *urls):
    provider = (
        connections if isinstance(connections, Provider) else circle.wsc(connections=connections)
    )
    async with connect(provider, retries=0, timeout=10) as client:
        for url in urls:
            await client.call(Endpoint(url, NULL_NULL, profile=BARE), "urn:test:Ping")


async def test_basic_goes_to_its_own_origin_and_path_only(site):
    (own, seen), (other, unseen) = await site(tls()), await site(tls())
    paths = ["/shop", "/shop/a?b", "/shopping", "/", "/shop/../bank"]
    await call([Connection(f"{own}/shop", **ALADDIN)], *(own + x for x in paths), f"{other}/shop")
    assert [each["basic"] for each in seen + unseen] == [HIS_FIELD, HIS_FIELD, *[None] * 4]


@pytest.mark.parametrize("path", ["/bank%2F..%2Fshop", "/bank//../shop", "/shop/..;/bank"])
async def test_basic_stays_home_if_servers_disagree_on_where_a_path_leads(site, path):
    own, seen = await site(tls())
    await call([Connection(f"{own}/shop", **ALADDIN)], own + path)
    assert [each["basic"] for each in seen] == [None]


async def test_a_redirect_does_not_take_it_along(site):
    other, unseen = await site(tls())
    own, _ = await site(tls(), location=other)
    with pytest.raises(UnexpectedReply, match="redirect"):
        await call([Connection(own, **ALADDIN)], own)
    assert not unseen


@pytest.mark.parametrize(
    ("server", "settings", "shown"),
    [
        ((ssl.TLSVersion.TLSv1, "DEFAULT:@SECLEVEL=0"), {"min_tls": "1.0"}, "TLSv1"),
        ((ssl.TLSVersion.TLSv1_1, "DEFAULT:@SECLEVEL=0"), {"min_tls": "1.1"}, "TLSv1.1"),
        ((ssl.TLSVersion.TLSv1_2, "AES128-SHA"), {"ciphers": "AES128-SHA"}, "AES128-SHA"),
    ],
)
async def test_old_tls_is_spoken_only_by_choice_and_only_there(site, server, settings, shown):
    (old, seen), (other, unseen) = [await site(tls(rsa_key(), *server)) for _ in range(2)]
    with pytest.raises(ConnectionFailed, match="give it a `Connection`"):
        await call([Connection(old, **settings)], old, other)
    assert shown in seen[0].values()
    assert not unseen


async def test_the_version_can_be_capped(site):
    url, seen = await site(tls())
    await call([Connection(url, max_tls="1.2", legacy_renegotiation=True)], url)
    assert seen[0]["version"] == "TLSv1.2"


async def test_no_cipher_list_does_away_with_the_servers_certificate(site):
    anonymous = "aNULL:@SECLEVEL=0"
    url, seen = await site(tls(None, ssl.TLSVersion.TLSv1_2, anonymous))
    with pytest.raises(ConnectionFailed):
        await call([Connection(url, ciphers="ALL:@SECLEVEL=0")], url)
    assert not seen


async def test_a_ca_and_a_key_for_one_server(site):
    private, ours = new_key_pair("x", hosts=["127.0.0.1"], key=circle.ec_key()), circle.tls_key("x")
    context = tls(private)
    context.verify_mode = ssl.CERT_REQUIRED
    trust(context, [circle.ca().certificate])
    (url, seen), (other, _) = await site(context), await site(tls(private))
    with pytest.raises(ConnectionFailed, match="if its CA is private"):
        await call([Connection(url, tls_ca=private.certificate, tls_key=ours)], url, other)
    assert seen[0]["client"] == ours.certificate.der


@pytest.fixture
async def proxy():
    """Passes everything on to a port on loopback, and keeps the head of each request."""
    heads = []

    async def copy(reader, writer):
        with suppress(OSError):
            while data := await reader.read(65536):
                writer.write(data)
        writer.close()

    async def serve(reader, writer):
        heads.append(head := (await reader.readuntil(b"\r\n\r\n")).decode())
        port = int(head.split()[1].rpartition(":")[2].rstrip("/"))
        back, onward = await asyncio.open_connection("127.0.0.1", port)
        if head.startswith("CONNECT"):
            writer.write(b"HTTP/1.1 200 OK\r\n\r\n")
        else:
            onward.write(head.encode())
        await asyncio.gather(copy(reader, onward), copy(back, writer))

    server = await asyncio.start_server(serve, "127.0.0.1", 0)
    yield f"127.0.0.1:{server.sockets[0].getsockname()[1]}", heads
    server.close()


async def test_a_proxy_and_the_server_each_see_only_their_own_password(site, proxy):
    (url, seen), (address, heads) = await site(tls()), proxy
    through = f"http://Aladdin:open%20sesame@{address}"
    await call([Connection(url, proxy=through, username="a", password=b"\xff")], url)
    assert f"Proxy-Authorization: {HIS_FIELD}" in heads[0]
    assert "\nAuthorization" not in heads[0]
    assert (seen[0]["basic"], seen[0]["proxy"]) == ("Basic YTr/", None)


async def test_one_proxy_for_all_but_the_servers_that_have_an_entry(site, proxy):
    (far, seen), (near, _), (address, heads) = await site(None), await site(None), proxy
    await call([Connection("*", proxy=f"http://{address}"), Connection(near)], f"{far}/", near)
    assert [each.split()[:2] for each in heads] == [["POST", f"{far}/"]]
    assert seen


async def test_from_a_file(site, tmp_path, monkeypatch):
    url, seen = await site(tls())
    monkeypatch.setenv("SHOP_PASSWORD", "open sesame")
    (tmp_path / "ca.pem").write_bytes(circle.ca().certificate.pem)
    (tmp_path / "wsf.toml").write_text(
        f'[provider]\nid = "urn:us"\n[[connection]]\nurl = "{url}"\nusername = "Aladdin"\n'
        'password_env = "SHOP_PASSWORD"\ntls_ca = "ca.pem"\nmax_tls = "1.2"\n'
    )
    await call(Provider.from_config(tmp_path / "wsf.toml"), url)
    assert (seen[0]["basic"], seen[0]["version"]) == (HIS_FIELD, "TLSv1.2")


@pytest.mark.parametrize(
    ("url", "settings", "cause"),
    [
        ("http://a.test", ALADDIN, "need an https URL"),
        ("*", ALADDIN, "need an https URL"),
        ("*", {"min_tls": "1.0"}, "need an https URL"),
        ("https://me:sesame@a.test", {}, "leave out its query and credentials"),
        ("a.test", {}, "url: write it like"),
        ("https://a.test", {"username": "a"}, "needs both"),
        ("https://a.test", {"username": "a:b", "password": ""}, "colon"),
        ("https://a.test", {"proxy": "socks5://me:sesame@a.test"}, "proxy: write it like"),
        ("https://a.test", {"min_tls": 1.0}, "min_tls: choose from '1.0'"),
        ("https://a.test", {"max_tls": "1.1"}, "below `min_tls`"),
        ("https://a.test", {"ciphers": "NO-SUCH"}, "has none that fit"),
    ],
)
def test_bad_settings_are_named_and_no_password_is(url, settings, cause):
    with pytest.raises(ConfigError, match=cause) as raised:
        Connection(url, **settings)
    assert "sesame" not in str(raised.value)


def test_one_place_cannot_have_two():
    with pytest.raises(ConfigError, match="twice"):
        circle.wsc(connections=[Connection("https://a.test"), Connection("https://A.test:443/")])
