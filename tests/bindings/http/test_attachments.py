"""Attachments over sockets: streaming, limits, and the end of every spool."""

import asyncio
import gzip
import socket
from urllib.parse import urlsplit

import aiohttp
import anyio
import pytest
from aiohttp import web

from tests.support import circle, wire
from tests.support.attachments import BLOB, LARGE, Mirror
from tests.support.rig import E
from wsf import (
    IDWSF_2_0,
    NULL_NULL,
    NULL_X509,
    Attachment,
    Fault,
    Inbox,
    Limits,
    Outbox,
    ReplyRefused,
)
from wsf.mime.spool import disk_of
from wsf_bindings import connect, mount_inbox

MIB = 1024 * 1024
TYPE = 'multipart/related; boundary=b; type="text/xml"'
ENVELOPE = f'<s:Envelope xmlns:s="{wire.SOAP["1.1"]}"><s:Body>{wire.BODY}</s:Body></s:Envelope>'
START = b"--b\r\n\r\n%b\r\n--b\r\n\r\n" % ENVELOPE.encode()


async def until(condition):
    with anyio.fail_after(10):
        while not condition():  # noqa: ASYNC110
            await anyio.sleep(0.01)


async def post(url, body, **fields):
    async def chunked():
        yield body

    fields = {"Content-Type": TYPE, "SOAPAction": wire.ACTION, **fields}
    async with (
        aiohttp.ClientSession() as http,
        http.post(url, data=chunked(), headers=fields) as answer,
    ):
        return answer.status, await answer.read()


async def begin_upload(url, size):
    address = urlsplit(url)
    reader, writer = await asyncio.open_connection(address.hostname, address.port)
    head = f"POST /echo HTTP/1.1\r\nHost: a\r\nContent-Type: {TYPE}\r\nContent-Length: {size + 999}"
    writer.write(head.encode() + b"\r\n\r\n" + START + bytes(size))
    return reader, writer


@pytest.mark.parametrize("tls", [False, True])
async def test_a_file_and_a_stream_there_and_back(servers, caplog, tmp_path, tls):
    async def pieces():
        yield LARGE[:5]
        yield LARGE[5:]

    (path := tmp_path / "large").write_bytes(LARGE)
    mirror, inside = Mirror(caplog, NULL_X509), Attachment(path)
    url = await servers.serve(mirror.service, mirror.provider, tls=tls)
    async with connect(mirror.caller) as client:
        attachments = [inside, Attachment(pieces(), id="s")]
        body = E.Echo(E.data(inside.include()))
        reply = await client.call(mirror.endpoint(url), wire.ACTION, body, attachments=attachments)
    assert await reply.attachment(reply.body[0]).read() == LARGE
    assert await reply.attachments["s"].read() == LARGE
    await until(lambda: disk_of(mirror.provider).used == 0)
    assert disk_of(mirror.caller).used == 2 * len(LARGE)
    reply.close()
    assert disk_of(mirror.caller).used == 0


async def test_a_reply_to_an_inbox(servers, caplog):

    listener = socket.create_server(("127.0.0.1", 0))
    address = f"http://127.0.0.1:{listener.getsockname()[1]}/inbox"
    mirror, app = Mirror(caplog, NULL_X509, profile=IDWSF_2_0), web.Application()
    provider = circle.provider("wsp", circle.partner("wsc", addresses=[address]))
    url = await servers.serve(mirror.service, provider, outbox=Outbox())
    mount_inbox(app, "/inbox", inbox := Inbox(address, mirror.caller))
    await servers.run(app, listener=listener)
    async with connect(mirror.caller) as client:
        options = {"attachments": [Attachment(LARGE, id="a")], "reply_to": inbox}
        reply = await client.call(mirror.endpoint(url), wire.ACTION, E.Echo(), **options)
    await until(lambda: disk_of(provider).used == 0)
    assert await reply.attachments["a"].read() == LARGE


@pytest.mark.parametrize(
    ("limits", "end", "status", "cause"),
    [
        (Limits(attachment_bytes=2 * MIB), b"\r\n--b--", 413, "attachment_bytes"),
        (Limits(disk_in_progress=2 * MIB), b"\r\n--b--", 503, "disk_in_progress"),
        (Limits(attachments=1), b"\r\n--b\r\n\r\n\r\n--b--", 413, "attachments = 1"),
        (Limits(), b"", 400, "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_a_refused_upload_leaves_nothing(servers, caplog, limits, end, status, cause):
    mirror = Mirror(caplog, NULL_NULL, limits=limits)
    url = await servers.serve(mirror.service, mirror.provider)
    body = gzip.compress(START + bytes(3 * MIB) + end)
    assert (await post(url, body, **{"Content-Encoding": "gzip"}))[0] == status
    assert cause in caplog.text
    assert (mirror.requests, disk_of(mirror.provider).used) == ([], 0)


async def test_a_caller_hears_of_a_refusal_that_comes_while_it_sends(servers, caplog):
    mirror = Mirror(caplog, NULL_NULL, limits=Limits(attachment_bytes=MIB))
    url = await servers.serve(mirror.service, mirror.provider)
    async with connect(mirror.caller) as client:
        with pytest.raises(Fault, match="attachment_bytes"):
            await client.call(
                mirror.endpoint(url),
                wire.ACTION,
                E.Echo(),
                attachments=[Attachment(bytes(40 * MIB))],
            )
    assert not mirror.requests


async def test_an_upload_that_breaks_off_leaves_nothing(servers, caplog):
    mirror = Mirror(caplog, NULL_NULL)
    _, writer = await begin_upload(await servers.serve(mirror.service, mirror.provider), 3 * MIB)
    await until(lambda: disk_of(mirror.provider).used)
    writer.close()
    await until(lambda: not disk_of(mirror.provider).used)
    assert not mirror.requests


async def test_an_upload_that_stalls_is_ended(servers, caplog):
    mirror = Mirror(caplog, NULL_NULL, limits=Limits(read_seconds=0.3))
    url = await servers.serve(mirror.service, mirror.provider)
    reader, writer = await begin_upload(url, 2 * MIB)
    assert b" 408 " in await asyncio.wait_for(reader.readline(), 10)
    writer.close()
    assert (mirror.requests, disk_of(mirror.provider).used) == ([], 0)


async def test_a_reply_has_the_same_limits(servers, caplog):
    mirror = Mirror(caplog, NULL_NULL)
    url = await servers.serve(mirror.service, mirror.provider)
    async with connect(circle.wsc(limits=Limits(attachment_bytes=100))) as client:
        with pytest.raises(ReplyRefused, match="attachment_bytes = 100"):
            await client.call(
                mirror.endpoint(url), wire.ACTION, E.Echo(), attachments=[Attachment(BLOB)]
            )
