"""The bytes of an exchange are shown to whoever asks, and to nobody else."""

import stat

import pytest
from aiohttp import web

from tests.support import circle, wire
from tests.support.attachments import BLOB, LARGE, Mirror, policy
from tests.support.policies import ALICE, PolicyRig, both
from tests.support.rig import E
from wsf import (
    BARE,
    NULL_NULL,
    NULL_X509,
    Attachment,
    CallError,
    ConfigError,
    ConnectionFailed,
    Endpoint,
    Exchange,
    Fault,
    Limits,
    Peer,
    Service,
    Wiretap,
    parse_xml,
)
from wsf.diagnosis import examine
from wsf.policy import PasswordToken, Supporting
from wsf.telemetry.masking import masked
from wsf_bindings import connect, mount


def is_signed_by(name, data):
    return examine(parse_xml(data), [circle.key(name).certificate], circle.now()).holds


async def test_both_ends_show_the_bytes_that_crossed_the_socket(rig, servers):
    served, called, crossed = [], [], []

    @web.middleware
    async def watching(request, handler):
        crossed.append(await request.read())
        response = await handler(request)
        crossed.append(response.body)
        return response

    service, app = rig(NULL_X509, wire=served.append), web.Application(middlewares=[watching])
    mount(app, "/echo", service.service, service.provider)
    url = await servers.run(app) + "/echo"
    async with connect(circle.wsc(), wire=called.append) as client:
        reply = await client.call(service.endpoint(url), wire.ACTION, E.Echo("hi"))
    assert [reply.wire] == called == served
    assert [reply.wire.request, reply.wire.response] == crossed
    assert (reply.wire.address, reply.wire.status) == (url, 200)
    assert is_signed_by("wsc", reply.wire.request)
    assert is_signed_by("wsp", reply.wire.response)


@pytest.mark.parametrize("is_on", [False, True])
async def test_replies_faults_and_errors_have_the_bytes_only_if_asked(rig, is_on):
    service = rig(NULL_X509)
    client = service.client(wire=is_on)
    reply = await client.call(service.endpoint(), wire.ACTION, E.Echo())
    with pytest.raises(Fault) as fault:
        await client.call(service.endpoint(), "urn:test:Unknown", E.Echo())
    with pytest.raises(ConnectionFailed) as failed:
        await client.call(service.endpoint("https://nowhere.test/"), wire.ACTION, E.Echo())
    if not is_on:
        assert (reply.wire, fault.value.wire, failed.value.wire) == (None, None, None)
        return
    assert b"EchoResponse" in reply.wire.response
    assert b"ActionNotSupported" in fault.value.wire.response
    assert b"nowhere.test" in failed.value.wire.request
    assert failed.value.wire.response is None


async def test_an_error_page_is_shown_whole_and_cannot_steer_a_terminal(servers):
    async def page(request):
        return web.Response(status=403, text="\x1b[2J" + "blocked " * 100)

    app = web.Application()
    app.router.add_post("/", page)
    endpoint = Endpoint(await servers.run(app) + "/", NULL_NULL, profile=BARE)
    async with connect(circle.wsc(), wire=True) as client:
        with pytest.raises(CallError) as raised:
            await client.call(endpoint, wire.ACTION, E.Echo())
    assert raised.value.wire.response.count(b"blocked") == 100
    assert "HTTP 403" in str(raised.value.wire)
    assert "\x1b" not in str(raised.value.wire)


@pytest.mark.parametrize("is_shown", [False, True])
async def test_a_password_is_sent_but_shown_only_if_asked(caplog, is_shown):
    seen = []
    tap = Wiretap(seen.append, show_passwords=is_shown)
    chosen = both(Peer.TLS, tokens=[Supporting(PasswordToken("text"))])
    service = PolicyRig(caplog, chosen, wire=tap, processors=[])
    await service.client(wire=tap).call(service.endpoint_for(chosen), wire.ACTION, E.Echo())
    assert [ALICE.password.encode() in each.request for each in seen] == [is_shown] * 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp037"])
@pytest.mark.parametrize(
    ("before", "secret", "after"),
    [
        ('<o:Password Type="a>b/">', "sé&amp;same", "</o:Password>"),
        ("<Password\n>", "<![CDATA[a</Password>b]]>c<!-- d -->e", "</Password>"),
        ("<NoPassword/> é <HashPassword> </HashPassword><newPassword>", "x", "</newPassword>"),
        ("<t:BinarySecret>", "AAAA", "</t:BinarySecret>"),
        ("<SASLRequest><MetaData>a</MetaData><s:Data>", "AGEAYg==", "</s:Data></SASLRequest>"),
        ("<Data>kept</Data><Password>", "cut short", ""),
    ],
)
def test_masking_changes_only_the_secret(before, secret, after, encoding):
    def document(value):
        return f'<?xml version="1.0"?><a>{before}{value}{after}'.encode(encoding)

    assert masked(document(secret)) == document("***masked***")


@pytest.mark.parametrize("content", [BLOB, LARGE], ids=["small", "streamed"])
async def test_mtom_is_shown_as_it_was_signed_and_still_arrives(caplog, servers, content):
    seen, app = [], web.Application()
    mirror = Mirror(caplog, policy(signed=True), limits=Limits(), wire=seen.append)
    mount(app, "/echo", mirror.service, mirror.provider)
    endpoint, part = mirror.endpoint(await servers.run(app) + "/echo"), Attachment(content)
    async with connect(mirror.caller, wire=seen.append) as client:
        body = E.Echo(E.data(part.include()))
        reply = await client.call(endpoint, wire.ACTION, body, attachments=[part])
    assert await reply.attachment(reply.body[0]).read() == content
    assert [is_signed_by("wsc", each.request) for each in seen] == [True, True]
    assert [is_signed_by("wsp", each.response) for each in seen] == [True, True]


async def test_a_hook_that_fails_loses_no_reply(rig, caplog):
    service = rig(NULL_X509, wire=lambda exchange: 1 / 0)
    client = service.client(wire=lambda exchange: 1 / 0)
    assert (await client.call(service.endpoint(), wire.ACTION, E.Echo("hi"))).body.text == "hi"
    assert caplog.messages.count("the `wire` hook failed") == 2


async def _awaited(exchange):
    pass


@pytest.mark.parametrize(
    ("given", "cause"), [("logs/", "no hook"), (_awaited, "`def`"), (True, "give a function")]
)
def test_a_hook_that_could_not_work_is_refused(given, cause):
    with pytest.raises(ConfigError, match=cause):
        Service("urn:test", mechanisms=[NULL_NULL], wire=given)


def test_saving_overwrites_nothing_and_is_private(tmp_path):
    exchange = Exchange(address="a", request=b"<a/>", request_type="text/xml", response=b"<b/>")
    exchange.save(tmp_path / "new")
    paths = exchange.save(tmp_path / "new")
    assert [each.name for each in paths] == ["002-request.xml", "002-response.xml"]
    assert [each.read_bytes() for each in paths] == [b"<a/>", b"<b/>"]
    assert {stat.S_IMODE(each.stat().st_mode) for each in paths} == {0o600}
