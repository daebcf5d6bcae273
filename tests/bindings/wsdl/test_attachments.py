"""Attachments in typed calls, and in the policies that are read and published."""

import base64

import pytest

from tests.support import archive, circle, wire
from tests.support.attachments import BLOB, LARGE, SMALL, policy
from tests.support.rig import E
from wsf import BARE, NULL_NULL, NULL_X509, Attachment, Endpoint, Fault, Service, UnexpectedReply
from wsf_bindings import InProcess
from wsf_bindings.wsdl import InvalidValue, TypedClient, Wsdl
from wsf_bindings.wsdl.describing import describe
from wsf_bindings.wsdl.wspolicy.offers import offers_of

MTOM = "<wsoma:OptimizedMimeSerialization/>"


def contract(folder, old, new):
    text = archive.CONTRACT.read_text()
    assert old in text
    (folder / "changed.wsdl").write_text(text.replace(old, new))
    return Wsdl.from_file(folder / "changed.wsdl")


def ends(mechanism=NULL_X509, wsdl=None, *, serves_streams=False, **options):
    wsdl, network = wsdl or Wsdl.from_file(archive.CONTRACT), InProcess()
    service = archive.service(wsdl, mechanisms=mechanism, profile=BARE, streaming=serves_streams)
    network.mount(wire.ADDRESS, service, circle.wsp(limits=SMALL))
    endpoint = Endpoint(wire.ADDRESS, mechanism, provider_id=circle.WSP, profile=BARE)
    return TypedClient(network.client(circle.wsc(limits=SMALL)), wsdl, endpoint, **options), service


@pytest.mark.parametrize("operation", archive.OPERATIONS)
@pytest.mark.parametrize("content", [b"", BLOB, LARGE], ids=len)
async def test_signed_and_streamed(operation, content):
    api, service = ends(serves_streams=True, streaming=True)
    assert await archive.send(api, operation, content) == content[::-1]
    assert [type(each) for each in service.seen] == [Attachment]


async def test_without_streaming_a_value_is_bytes_or_is_refused():
    api, service = ends()
    assert await api.Store(Attachment(BLOB)) == BLOB[::-1]
    with pytest.raises(Fault, match="streaming=True"):
        await api.Store(LARGE)
    assert service.seen == [BLOB]
    with pytest.raises(UnexpectedReply, match="streaming=True"):
        await ends(serves_streams=True)[0].Store(LARGE)


async def test_only_binary_content_is_streamed():
    api, service = ends(serves_streams=True)
    part = Attachment(LARGE)
    body = E("{urn:archive}Caption", part.include())
    with pytest.raises(Fault, match="only an element of the type base64Binary"):
        await api._client.call(api._endpoint, "urn:archive:Frame", body, attachments=[part])
    assert not service.seen


@pytest.mark.parametrize(
    ("assertion", "calls", "serves"),
    [
        (MTOM, True, True),
        (MTOM.replace("/>", ' wsp:Optional="true"/>'), True, False),
        ("", False, False),
    ],
    ids=["required", "optional", "absent"],
)
async def test_the_policy_says_whether_to_use_mtom(tmp_path, assertion, calls, serves):
    wsdl = contract(tmp_path, MTOM, assertion)
    api, service = ends(NULL_NULL, wsdl)
    following = TypedClient(api._client, wsdl, address=wire.ADDRESS)
    answer = await following.Store.call(BLOB)
    assert (answer.reply._message.is_mtom, service.mtom, api._endpoint.mtom) == (
        calls,
        serves,
        serves,
    )
    assert base64.b64decode(answer.reply.body.text) == answer.value == BLOB[::-1]


async def test_an_unsigned_part_is_not_a_value():
    api, service = ends(policy())
    for operation in ("Link", "Frame"):
        with pytest.raises(Fault, match="signature does not cover"):
            await archive.send(api, operation, BLOB)
    assert not service.seen


async def test_mistakes():
    api, service = ends()
    with pytest.raises(InvalidValue, match="not among the message's MIME parts"):
        await api.Frame("a", _attachments={"foto": b""})
    with pytest.raises(InvalidValue, match="Attachment"):
        await api.Frame(Attachment(b""))
    with pytest.raises(Fault, match="occurs more than once"):
        await api.Frame("a", _attachments=[Attachment(b"", id=f"photo={x}") for x in "ab"])
    assert not service.seen


@pytest.mark.parametrize("extent", [True, "content", "complete"])
def test_a_published_policy_reads_back(tmp_path, extent):
    service = Service("urn:test", mechanisms=policy(extent, True), profile=BARE, mtom=True)

    @service.action(wire.ACTION)
    async def echo(request):
        return request.body

    (tmp_path / "served.wsdl").write_bytes(describe(service, wire.ADDRESS))
    wsdl = Wsdl.from_file(tmp_path / "served.wsdl")
    [[terms]] = [each.terms for each in offers_of(wsdl, wsdl._port(None)).distinct]
    request = terms.policy.request
    assert (request.signed.attachments, request.encrypted.attachments) == (extent, True)
    assert terms.mtom
