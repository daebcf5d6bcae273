"""Query, Create, Modify and Delete."""

from dataclasses import replace
from datetime import timedelta

import anyio
import pytest

import wsf
from tests.services.dst.wallet import W, Wallet, values, xml
from wsf.toolkit import LU, Status
from wsf_services.dst import (
    DeleteItem,
    Grant,
    MemoryStorage,
    ModifyItem,
    PartlyDeclined,
    QueryItem,
    Wanted,
)

A, B = "/Wallet/Card[@id='a']", "/Wallet/Card[@id='b']"


@pytest.fixture
async def wallet():
    return await Wallet.holding()


def put(select, text, **options):
    leaf = W.element(select.rpartition("/")[2], text)
    return ModifyItem(select, leaf, override=True, **options)


async def stamp(wallet):
    return (await wallet.data.query("/Wallet"))[0].time_stamp


async def test_each_item_of_a_query_gets_its_own_answer(wallet):
    found = await wallet.data.query(
        "/w:Wallet/w:Name", "/Wallet/Tax", '/Wallet/Card[ Kind = "credit" ]/Number', A
    )
    assert list(map(values, found)) == [["Alice"], [], ["2222"], ["debit", "1111"]]
    paths = ("/Wallet/Name", "/Wallet/Tax", "/Wallet/Card/Number", "/Wallet/Card")
    assert wallet.asked == [Wanted(read=paths)]


async def test_a_bad_item_of_a_query_leaves_the_others_answered(wallet):
    with pytest.raises(PartlyDeclined, match="item 1: the schema has no") as caught:
        await wallet.data.query("/Wallet/Coins", "/Wallet/Name")
    assert caught.value.codes == ("Partial", "InvalidSelect")
    assert [each and each.text for each in caught.value.results] == [None, "Alice"]


async def test_an_item_id_is_answered_in_its_own_form(wallet):
    item = f'<QueryItem xmlns:lu="{LU.uri}" lu:itemID="x" objectType="Bank"/>'
    _, data = await wallet.send("Query", item)
    assert (dict(data.attrib), data[0].tag) == ({LU.tag("itemIDRef"): "x"}, W.tag("Bank"))


async def test_paging(wallet):
    item = QueryItem("/Wallet/Card/Number", count=2)
    pages = [(values(x), x.remaining, x.next_offset) async for x in wallet.data.pages(item)]
    assert pages == [(["1111", "2222"], 1, 2), (["3333"], 0, 3)]
    counted, beyond = await wallet.data.query(replace(item, count=0), replace(item, offset=9))
    assert (counted.elements, counted.remaining) == ((), 3)
    assert (beyond.elements, beyond.remaining) == ((), 0)


async def test_changes_land_in_the_order_of_the_schema(wallet):
    await wallet.data.create(xml("<Card><Number>4</Number><Kind>gift</Kind></Card>"))
    await wallet.data.modify(
        put("/Wallet/Tax/Code", "T"),
        put(f"{B}/Kind", "gold"),
        ModifyItem("/Wallet/Motto", xml('<Motto xml:lang="en"> hi </Motto>')),
    )
    await wallet.data.delete(A, "/Wallet/Bank/Pin")
    expected = ["Alice", " hi ", "gold", "2222", "3333", "gift", "4", "T"]
    assert await wallet.values("/Wallet") == expected
    assert await wallet.values("/Wallet/Motto[@xml:lang='en']") == [" hi "]


async def test_a_member_that_is_named_by_its_id_is_made(wallet):
    await wallet.data.modify(*(put(f"/Wallet/Card[@id='z']/{x}", x) for x in ("Number", "Kind")))
    assert await wallet.values("/Wallet/Card[@id='z']") == ["Kind", "Number"]


async def test_a_replaced_member_keeps_its_place(wallet):
    await wallet.data.modify(ModifyItem(B, xml("<Card><Number>9</Number></Card>"), override=True))
    assert await wallet.values("/Wallet/Card/Number") == ["1111", "9", "3333"]


async def test_what_was_read_can_be_written_back_and_is_no_change(wallet):
    [data] = await wallet.data.query(QueryItem("/Wallet", with_times=True))
    assert data.elements[0].get("{urn:liberty:dst:2006-08}modificationTime")
    item = ModifyItem("/Wallet", data.elements, override=True)
    assert await wallet.data.modify(item) == data.time_stamp


def modify(select, new, override="true"):
    content = f"<Select>{select}</Select><NewData>{new}</NewData>"
    return f'<ModifyItem overrideAllowed="{override}">{content}</ModifyItem>'


def create(new, attributes=""):
    return f"<CreateItem {attributes}><NewData>{new}</NewData></CreateItem>"


CARD, MOTTO = "<Card><Kind>x</Kind></Card>", f'<Motto xml:lang="en">{"x" * 4000}</Motto>'
REFUSED = [
    ("Query", "", "EmptyRequest"),
    ("Query", "<QueryItem/>" * 33, "NoMoreElements"),
    ("Query", '<QueryItem itemID="a"/>' * 2, "ItemIDDuplicated"),
    ("Query", "<TestItem/><QueryItem/>", "NoSuchTest"),
    ("Query", "<QueryItem/><Subscription/>", "UnspecifiedError"),
    ("Query", f'<Extension xmlns="{LU.uri}"/><QueryItem/>', "ExtensionNotSupported"),
    ("Query", "<QueryItem><Sort>Kind</Sort></QueryItem>", "SortNotSupported"),
    ("Query", '<QueryItem><Select xmlns="urn:x"/></QueryItem>', "UnspecifiedError"),
    ("Query", "<QueryItem><ChangeFormat>x</ChangeFormat></QueryItem>", "FormatNotSupported"),
    ("Query", '<QueryItem setReq="Static"/>', "StaticNotSupported"),
    ("Query", '<QueryItem setID="1"/>', "InvalidSetID"),
    ("Query", '<QueryItem predefined="x"/>', "UnsupportedPredefined"),
    ("Query", '<QueryItem contingency="1"/>', "NoSuchTest"),
    ("Query", '<QueryItem itemIDRef="1"/>', "InvalidItemIDRef"),
    ("Query", '<QueryItem changedsince="x"/>', "UnspecifiedError"),
    ("Query", '<QueryItem objectType="Coin"/>', "InvalidObjectType"),
    (
        "Query",
        f'<QueryItem objectType="Tax"><Select>{A}</Select></QueryItem>',
        "ObjectTypeMismatch",
    ),
    ("Create", "<CreateItem/>", "MissingNewDataElement"),
    ("Create", create(CARD, 'objectType="Bank"'), "ObjectTypeMismatch"),
    ("Create", create(CARD) + "<ResultQuery/>", "ResultQueryNotSupported"),
    ("Create", create(CARD) + create("<Name>x</Name>"), "ExistsAlready"),
    ("Create", create('<Card id="a"><Kind>x</Kind></Card>'), "ExistsAlready"),
    ("Create", create(CARD * 98), "NoMoreElements"),
    ("Create", create(CARD * 2048), "DataTooLong"),
    ("Create", create(MOTTO * 33), "DataTooLong"),
    ("Create", create(f'<Card id="{"x" * 257}"><Kind/></Card>'), "DataTooLong"),
    ("Create", create(CARD) + create("<Card/>"), "InvalidData"),
    ("Create", create("<Card>text<Kind/></Card>"), "InvalidData"),
    ("Create", create("<Card><Kind><Kind/></Kind></Card>"), "InvalidData"),
    ("Create", create('<Card><Kind xmlns="urn:x"/></Card>'), "InvalidData"),
    ("Create", create('<Card colour="red"><Kind/></Card>'), "InvalidData"),
    ("Create", create("<Card><Ends>2030-02-30</Ends></Card>"), "InvalidData"),
    ("Create", create("<Motto>x</Motto>"), "InvalidData"),
    ("Create", create('<Motto xml:lang="no good">x</Motto>'), "InvalidData"),
    ("Create", create("<Tax><Office>x</Office></Tax>"), "InvalidData"),
    ("Modify", "<ModifyItem/>", "MissingSelect"),
    ("Modify", modify("/Wallet/Name", "", "false"), "MissingNewDataElement"),
    ("Modify", modify("/Wallet/Name", CARD), "InvalidData"),
    ("Modify", modify("/Wallet/Name", f"<Name>{'x' * 21}</Name>"), "DataTooLong"),
    ("Modify", modify("/Wallet/Name", "<Name/>", "false"), "ExistsAlready"),
    ("Modify", modify(A, CARD, "false"), "ExistsAlready"),
    ("Modify", modify("/Wallet/Card/Kind", "<Kind/>"), "NoMultipleAllowed"),
    ("Modify", modify("/Wallet/Card[Kind='z']/Kind", "<Kind/>"), "DoesNotExist"),
    ("Modify", modify(f"/Wallet/Card[@id='{'x' * 257}']/Kind", "<Kind/>"), "DataTooLong"),
    ("Delete", "<DeleteItem/>", "MissingSelect"),
    ("Delete", f"<DeleteItem><Select>{A}</Select></DeleteItem>" * 2, "DoesNotExist"),
]


@pytest.mark.parametrize(("name", "content", "code"), REFUSED, ids=lambda each: each[:30])
async def test_a_refusal_has_its_code_and_changes_nothing(wallet, name, content, code):
    assert await wallet.codes(name, content) == ("Failed", code)


@pytest.mark.parametrize(
    "attribute", ['count="-1"', 'changedSince="today"', f'itemID="{"x" * 257}"'], ids=range(3)
)
async def test_a_malformed_attribute_is_a_fault(wallet, attribute):
    with pytest.raises(wsf.Fault) as caught:
        await wallet.send("Query", f"<QueryItem {attribute}/>")
    assert (caught.value.name, wallet.asked) == ("Client", [])


async def test_the_status_names_the_item_that_failed(wallet):
    items = create(CARD, 'itemID="good"') + create("<Name/>", 'itemID="bad"')
    [detail] = Status.read(await wallet.send("Create", items)).nested
    assert (detail.code, detail.ref) == ("ExistsAlready", "bad")


async def test_a_fault_from_the_rule_passes_through(wallet):
    before, wallet.grant = await wallet.storage.load("alice"), wsf.Fault("ask her")
    with pytest.raises(wsf.Fault, match="ask her"):
        await wallet.data.delete("/Wallet")
    assert await wallet.storage.load("alice") == before
    assert wallet.asked == [Wanted(write=("/Wallet",))]


@pytest.mark.parametrize("grant", [None, Grant(None, write=["/Wallet"])])
async def test_no_grant_is_no_access(wallet, grant):
    wallet.grant = grant
    await wallet.declines(wallet.data.query("/Wallet"), "ActionNotAuthorized")


@pytest.mark.parametrize(
    ("change", "select", "expected", "is_complete"),
    [
        (put(f"{B}/Kind", "gold"), "/Wallet", ["gold"], False),
        (put(f"{B}/Kind", "gold"), A, [], False),
        (put(f"{B}/Kind", "credit"), "/Wallet", [], False),
        (put(f"{B}/Kind", "gold"), "/Wallet/Card/Kind", ["debit", "gold"], True),
        (put(f"{B}/Kind", "gold"), "/Wallet/Card[Kind='credit']", [], True),
        (ModifyItem(B, override=True), "/Wallet/Card/Number", ["1111", "3333"], True),
        (ModifyItem(B, override=True), A, [], False),
        (ModifyItem(B, override=True), B, [], True),
        (ModifyItem(f"{A}/Kind", override=True), A, ["1111"], True),
        (ModifyItem("/Wallet", override=True), "/Wallet/Name", [], True),
    ],
)
async def test_changed_since(wallet, change, select, expected, is_complete):
    since = await stamp(wallet)
    await wallet.data.modify(change)
    [data] = await wallet.data.query(QueryItem(select, changed_since=since))
    assert (values(data), data.is_complete) == (expected, is_complete)
    [again] = await wallet.data.query(QueryItem(select, changed_since=data.time_stamp))
    assert (again.elements, again.is_complete) == ((), False)


async def test_not_changed_since(wallet):
    since = await stamp(wallet)
    await wallet.data.modify(put(f"{A}/Kind", "gold", not_changed_since=since))
    await wallet.data.delete(DeleteItem(B, not_changed_since=since))
    for select in (f"{A}/Kind", f"{B}/Kind"):
        late = put(select, "tin", not_changed_since=since)
        await wallet.declines(wallet.data.modify(put("/Wallet/Name", "x"), late), "ModifiedSince")
    await wallet.data.modify(put(f"{A}/Number", "5", not_changed_since=since))


async def test_a_worker_whose_clock_is_behind_hides_no_change(wallet):
    since = await wallet.data.modify(put("/Wallet/Name", "first"))
    await wallet.documents.update("alice", {"/Wallet/Name": ["next"]}, now=since - timedelta(1))
    [data] = await wallet.data.query(QueryItem("/Wallet/Name", changed_since=since))
    assert data.text == "next"


class Slow(MemoryStorage):
    async def swap(self, owner, old, new):
        await anyio.sleep(0.002)
        return await super().swap(owner, old, new)


async def test_workers_lose_none_of_each_others_changes():
    first = await Wallet.holding("<Wallet><Name/></Wallet>", Slow())
    workers = [first, Wallet(first.storage), Wallet(first.storage)]
    async with anyio.create_task_group() as group:
        for number in range(12):
            card = xml(f"<Card><Number>{number}</Number></Card>")
            group.start_soon(workers[number % 3].data.create, card)
    assert sorted(map(int, await first.values("/Wallet/Card/Number"))) == list(range(12))


async def test_a_writer_that_always_loses_gives_up(wallet, monkeypatch):
    async def never(*_):
        return False

    monkeypatch.setattr(wallet.storage, "swap", never)
    monkeypatch.setattr("wsf_services.dst.documents._LONGEST_PAUSE_MS", 1)
    await wallet.declines(wallet.data.delete(A), "TimeOut")
