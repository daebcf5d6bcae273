"""The client, with answers that our own service would not give."""

import pytest

from tests.services.dst.wallet import W, Wallet, xml
from tests.support import circle, wire
from wsf import TLS_NULL, Endpoint, Fault, Service, UnexpectedReply
from wsf.toolkit import action_of
from wsf_bindings import InProcess
from wsf_services.dst import DataClient, QueryItem


def answered_by(*contents):
    service, network, left = Service(W.uri, mechanisms=TLS_NULL), InProcess(), list(contents)

    @service.action(action_of(W, "Query"))
    async def query(request):
        return xml(f'<QueryResponse><Status code="OK"/>{left.pop(0)}</QueryResponse>')

    network.mount(wire.ADDRESS, service, circle.wsp())
    return DataClient(network.client(circle.wsc()), Endpoint(wire.ADDRESS, TLS_NULL), W)


async def test_answers_are_matched_by_id_and_not_by_order():
    data = '<Data xmlns:d="urn:liberty:dst:2006-08" d:itemIDRef="{0}"><Name>{0}</Name></Data>'
    found = await answered_by(data.format(3) + data.format(1)).query("/a", "/b", "/c")
    assert [each.text for each in found] == ["1", None, "3"]


@pytest.mark.parametrize(
    "content", ["<Data/>", '<Data itemIDRef="3"/>', '<Data itemIDRef="1"/>' * 2]
)
async def test_data_that_answers_no_item_of_its_own_is_refused(content):
    with pytest.raises(UnexpectedReply, match="an item of its own"):
        await answered_by(content).query("/a", "/b")


async def test_pages_that_do_not_advance_end_in_an_error():
    client = answered_by(*['<Data remaining="5" nextOffset="1"><Name/></Data>'] * 2)
    with pytest.raises(UnexpectedReply, match="do not come to an end"):
        [each async for each in client.pages(QueryItem("/a", count=1))]


async def test_a_service_need_not_know_how_much_remains():
    client = answered_by('<Data remaining="-1" nextOffset="1"><Name/></Data>', "")
    pages = [each async for each in client.pages(QueryItem("/a", count=1))]
    assert [len(each.elements) for each in pages] == [1, 0]


@pytest.mark.parametrize(
    ("stored", "cause"), [("[", "not as it was saved"), ('{"format": 2}', "from a later wsf")]
)
async def test_a_document_that_cannot_be_read_is_left_alone(stored, cause, caplog):
    wallet = Wallet()
    await wallet.storage.swap("alice", None, stored)
    with pytest.raises(Fault):
        await wallet.data.create(W.element("Name", "x"))
    assert (await wallet.storage.load("alice"), cause in caplog.text) == (stored, True)
