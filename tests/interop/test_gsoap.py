"""gSOAP as a live client of our server, and as a live server for our client."""

import aiohttp
import pytest
from aiohttp import web

from tests.core.security.test_independent_peers import xmlsec1_verifies
from tests.interop import gsoap
from tests.support import circle, wire
from tests.support.rig import E
from wsf import NULL_X509, Endpoint, Fault, ReplyRefused, SendOptions, Service
from wsf_bindings import connect

pytestmark = pytest.mark.slow

TEXT = "Zoë <&> \"'\n\t\U0001f512"
HABITS = {
    "plain": {},
    "SHA-512": {"SHA512": "1"},
    "indented": {"INDENT": "1"},
    "chunked": {"CHUNKED": "1"},
    "a prefix list": {"PREFIXES": "xsd t"},
    "every prefix listed": {"PREFIXES": "+"},
    "GCM": {"CIPHER": "aes256-gcm"},
    "CBC": {"CIPHER": "aes256-cbc"},
}

each_habit = pytest.mark.parametrize(
    ("habits", "version"),
    [
        pytest.param(habits, version, id=f"{name} {version}")
        for name, habits in HABITS.items()
        for version in ("1.1", "1.2")
        if (name, version) != ("CBC", "1.2")  # gSOAP refuses that even from itself
    ],
)


def provider(name, other, habits):
    cipher, digest = (
        habits.get("CIPHER", "aes256-gcm"),
        "sha512" if "SHA512" in habits else "sha256",
    )
    allow = ["cbc", "rsa-1.5"] if "CIPHER" in habits else []
    send = SendOptions(cipher=cipher, digest=digest, key_transport="rsa-1.5")
    return circle.provider(name, circle.partner(other, send=send, allow=allow))


async def our_server(servers, habits, **options):
    """Return its URL, and the requests that reach its handler."""
    service, requests = Service("urn:test", mechanisms=[NULL_X509]), []

    @service.action(wire.ACTION)
    async def echo(request):
        requests.append(request)
        return E.EchoResponse(E.text(request.body[0].text))

    return await servers.serve(service, provider("wsp", "wsc", habits), **options), requests


async def our_call(url, habits, version="1.1"):
    options = {"soap_version": version, "encrypt": "CIPHER" in habits}
    endpoint = Endpoint(url, NULL_X509, provider_id=circle.WSP, **options)
    async with connect(provider("wsc", "wsp", habits)) as client:
        return await client.call(endpoint, wire.ACTION, E.Echo(E.text(TEXT)))


async def meddler(servers, target, *, in_reply):
    """A proxy on loopback that changes the text one way. `target()` is where it forwards to."""

    def change(data, is_reply):
        return data.replace("Zoë".encode(), b"Joe") if is_reply == in_reply else data

    async def forward(request):
        data, headers = change(await request.read(), False), {"Content-Type": "text/xml"}
        async with aiohttp.request("POST", target(), data=data, headers=headers) as reply:
            body = change(await reply.read(), True)
            return web.Response(body=body, status=reply.status, headers=headers)

    return await servers.answer(forward)


@each_habit
async def test_gsoap_calls_us(servers, tmp_path, caplog, habits, version):
    url, requests = await our_server(servers, habits)
    soap = {"SOAP_1_2": "1"} if version == "1.2" else {}
    result = await gsoap.call(tmp_path, url, TEXT, **habits, **soap)
    assert (result.stderr.decode(), result.stdout.decode()) == ("", TEXT), caplog.text
    [request] = requests
    assert request.sender == circle.WSC
    assert request.body.getparent().tag == f"{{{wire.SOAP[version]}}}Body"


@each_habit
async def test_we_call_gsoap(tmp_path, habits, version):
    async with gsoap.serving(tmp_path, **habits) as (url, _):
        reply = await our_call(url, habits, version)
    assert (reply.sender, reply.body[0].text) == (circle.WSP, TEXT)


async def test_gsoap_notices_a_changed_request(servers, tmp_path):
    async with gsoap.serving(tmp_path) as (url, process):
        with pytest.raises(Fault) as refusal:
            await our_call(await meddler(servers, lambda: url, in_reply=False), {})
        assert b"handled" not in process.communicate()[0]
    assert refusal.value.name == "FailedCheck"


async def test_we_notice_a_changed_reply(servers, tmp_path):
    async with gsoap.serving(tmp_path) as (url, process):
        with pytest.raises(ReplyRefused, match="digest of Body"):
            await our_call(await meddler(servers, lambda: url, in_reply=True), {})
        assert b"handled" in process.communicate()[0]


@pytest.mark.parametrize("in_reply", [False, True])
async def test_a_change_to_gsoaps_call_is_noticed(servers, tmp_path, caplog, in_reply):
    proxy = await meddler(servers, lambda: url, in_reply=in_reply)
    url, requests = await our_server(servers, {}, address=proxy)
    result = await gsoap.call(tmp_path, proxy, TEXT)
    assert (b"FailedCheck" in result.stderr, result.stdout) == (True, b"")
    assert (len(requests), "digest of Body" in caplog.text) == (
        (1, False) if in_reply else (0, True)
    )


async def test_what_gsoap_calls_oaep_is_not(servers, tmp_path, caplog):
    """It names OAEP and pads for RSA 1.5. We go by the name."""
    habits = HABITS["GCM"] | {"OAEP": "1"}
    url, requests = await our_server(servers, habits)
    await gsoap.call(tmp_path, url, TEXT, **habits)
    assert (requests, "the EncryptedKey was changed" in caplog.text) == ([], True)


@pytest.mark.parametrize(("prefixes", "holds"), [("+", True), ("*", False)])
async def test_what_gsoap_calls_inclusive_is_not(servers, tmp_path, prefixes, holds):
    """With "*" it names inclusive C14N and digests the exclusive form. xmlsec1 is the judge."""
    sent = []

    async def keep(request):
        sent.append(await request.read())
        return web.Response(status=500)

    await gsoap.call(tmp_path, await servers.answer(keep), TEXT, PREFIXES=prefixes)
    assert xmlsec1_verifies(sent[0], circle.key("wsc"), tmp_path) == holds
    url, requests = await our_server(servers, {})
    await gsoap.call(tmp_path, url, TEXT, PREFIXES=prefixes)
    assert bool(requests) == holds
