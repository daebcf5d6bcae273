"""A small data service, and a client of it."""

from datetime import timedelta

import pytest

import wsf
from tests.support import circle, wire
from wsf.toolkit import Declined, Namespace, Status, action_of
from wsf_bindings import InProcess
from wsf_services.dst import DataClient, DataService, Grant, Group, Leaf, MemoryStorage, Schema

W = Namespace("w", "urn:test:wallet")
SCHEMA = Schema(
    W,
    Group(
        "Wallet",
        Leaf("Name", longest=20),
        Leaf("Motto", many=True, localized=True),
        Group("Card", Leaf("Kind"), Leaf("Number"), Leaf("Ends", "date"), many=True),
        Group("Bank", Leaf("Branch"), Leaf("Pin")),
        Group("Tax", Leaf("Code", required=True), Leaf("Office")),
    ),
)
ALICE = """<Wallet><Name>Alice</Name>
  <Card id="a"><Kind>debit</Kind><Number>1111</Number></Card>
  <Card id="b"><Kind>credit</Kind><Number>2222</Number></Card>
  <Card id="c"><Number>3333</Number></Card>
  <Bank><Pin>0000</Pin></Bank></Wallet>"""


def xml(text):
    return wsf.parse_xml(f'<x xmlns="{W.uri}">{text}</x>'.encode())[0]


def values(data):
    return [x.text for each in data.elements for x in each.iter() if not len(x)]


class Wallet:
    def __init__(self, storage=None):
        self.storage, self.clock = storage or MemoryStorage(), circle.Clock()
        self.grant, self.asked = Grant("alice", write=["/Wallet"]), []
        self.service = DataService(SCHEMA, self.storage, self._rule, mechanisms=wsf.TLS_NULL)
        self.documents, network = self.service.documents, InProcess()
        self.provider = circle.wsp(clock=self.clock)
        network.mount(wire.ADDRESS, self.service, self.provider)
        self.client = network.client(circle.wsc(clock=self.clock))
        self.endpoint = wsf.Endpoint(wire.ADDRESS, wsf.TLS_NULL)
        self.data = DataClient(self.client, self.endpoint, W)

    @classmethod
    async def holding(cls, text=ALICE, storage=None):
        self = cls(storage)
        await self.documents.put("alice", xml(text), now=self.clock() - timedelta(days=1))
        return self

    async def _rule(self, request, wanted):
        self.asked.append(wanted)
        if isinstance(self.grant, Exception):
            raise self.grant
        return self.grant

    async def values(self, select):
        [data] = await self.data.query(select)
        return values(data)

    async def send(self, name, content):
        body = xml(f"<{name}>{content}</{name}>")
        return (await self.client.call(self.endpoint, action_of(W, name), body)).body

    async def codes(self, name, content):
        """Of a request that must change nothing."""
        before = await self.storage.load("alice")
        codes = Status.read(await self.send(name, content)).codes
        assert await self.storage.load("alice") == before
        return codes

    async def declines(self, call, code):
        before = await self.storage.load("alice")
        with pytest.raises(Declined) as caught:
            await call
        assert caught.value.codes == ("Failed", code)
        assert await self.storage.load("alice") == before
        return caught.value
