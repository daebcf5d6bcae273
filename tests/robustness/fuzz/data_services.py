"""The Select parser, and the reader of a data service's requests with all that follows it."""

from contextlib import suppress

from tests.services.dst.wallet import SCHEMA, W, Wallet, xml
from wsf import Fault, XmlError, parse_xml
from wsf.stores import MemoryStore
from wsf.toolkit import Refusal, Status, action_of, local_name, serialize
from wsf_services.dst import Grant
from wsf_services.dst.nodes import load
from wsf_services.dst.selecting import parse_select

SELECTS = (
    "/w:Wallet/w:Card[@dst:id='a']/Kind",
    '/Wallet[Card/Kind = "debit"][Name="Alice"]/Bank',
    "/Wallet/Motto[@xml:lang='en']",
)
SINCE = '="2020-01-01T00:00:00Z"'
REQUESTS = (
    f"""<Query itemID="q"><QueryItem itemID="1" count="1" offset="1" objectType="Card"/>
    <QueryItem changedSince{SINCE} includeCommonAttributes="1">
    <ChangeFormat>ChangedElements</ChangeFormat><Select>{SELECTS[1]}</Select></QueryItem></Query>""",
    """<Create><CreateItem id="c"><NewData><Card id="z"><Ends>2030-01-31</Ends></Card>
    <Motto xml:lang="en">hi</Motto><Tax><Code>1</Code></Tax></NewData></CreateItem></Create>""",
    f"""<Modify><ModifyItem overrideAllowed="true"><Select>{SELECTS[0]}</Select>
    <NewData><Kind>gold</Kind></NewData></ModifyItem></Modify>""",
    f"""<Delete><DeleteItem><Select>/Wallet/Card[@id='b']</Select></DeleteItem>
    <DeleteItem notChangedSince{SINCE}><Select>/Wallet/Name</Select></DeleteItem></Delete>""",
)


async def select(_):
    document = load(await (await Wallet.holding()).storage.load("alice"))

    async def read(data):
        with suppress(Refusal):
            parsed = parse_select(data.decode(errors="surrogateescape"), SCHEMA)
            assert all(each.path == parsed.path for each in parsed.find(document))
            parsed.has_changed(document, 1)

    return [each.encode() for each in SELECTS], read


async def data_request(_):
    """A request that fails must change nothing, and none may reach the Pin."""
    wallet = await Wallet.holding()
    paths = ("Name", "Motto", "Card", "Tax", "Bank/Branch")
    wallet.grant = Grant("alice", write=[f"/Wallet/{each}" for each in paths])
    start, pin = await wallet.storage.load("alice"), ("Wallet", "Bank", "Pin")

    async def read(data):
        wallet.provider.store, wallet.client.provider.store = MemoryStore(), MemoryStore()
        wallet.asked.clear()
        with suppress(XmlError, Fault):
            body = parse_xml(data)
            reply = await wallet.client.call(wallet.endpoint, action_of(W, local_name(body)), body)
            after = await wallet.storage.load("alice")
            assert after == start or Status.read(reply.body).has_code("OK")
            assert [each.text for each in load(after).at(pin)] == ["0000"]
            assert reply.body.find(".//{*}Pin") is None
            await wallet.storage.swap("alice", after, start)

    return [serialize(xml(each)) for each in REQUESTS], read
