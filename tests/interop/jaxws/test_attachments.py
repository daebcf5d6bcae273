"""MTOM, swaRef and a MIME binding, typed at both ends. Only the contract says which to use."""

import pytest

from tests.interop.cxf.relay import relay
from tests.support import archive
from tests.support.attachments import BLOB, LARGE, SMALL
from wsf import BARE, NULL_NULL, Provider
from wsf_bindings import connect
from wsf_bindings.wsdl import TypedClient, Wsdl

pytestmark = [
    pytest.mark.slow,
    pytest.mark.parametrize("operation", archive.OPERATIONS),
    pytest.mark.parametrize("content", [BLOB, LARGE], ids=len),
]


def check_went_as_parts(between, content):
    [passage] = between.passages
    assert content in passage.request
    assert content[::-1] in passage.reply


async def test_we_call(jaxws, operation, content):
    kind, url = await jaxws.ask("archive", archive.CONTRACT)
    assert kind == "ok", url
    async with relay(url) as between, connect(Provider("urn:us", limits=SMALL)) as client:
        api = TypedClient(
            client, Wsdl.from_file(archive.CONTRACT), address=between.url, streaming=True
        )
        assert await archive.send(api, operation, content) == content[::-1]
    check_went_as_parts(between, content)


async def test_it_calls(jaxws, servers, tmp_path, operation, content):
    service = archive.service(mechanisms=NULL_NULL, profile=BARE, streaming=True)
    (file := tmp_path / "content").write_bytes(content)
    async with relay(await servers.serve(service, Provider("urn:us", limits=SMALL))) as between:
        assert await jaxws.ask("store", archive.CONTRACT, between.url, operation, file) == [
            "ok",
            "",
        ]
    assert file.read_bytes() == content[::-1]
    check_went_as_parts(between, content)
