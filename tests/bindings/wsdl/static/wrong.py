"""Type checkers must object to each line that is marked, and to no other."""

import awkward_types as t

service = t.OddPortService()


async def calls(api: t.OddPortClient) -> None:
    await api.Dok(item={"name": "x"})  # wrong
    await api["send-nose"]("x")  # wrong
    await api["send-note"](3)  # wrong
    await api["send-note"].call("x")  # wrong
    await api.Doc()  # wrong
    await api.Doc(item={"name": "x"}, prize=2)  # wrong
    await api.Doc(item={"name": "x", "color": "red"})  # wrong
    await api.Doc(item={"name": "x", "colour": "read"})  # wrong
    await api.Doc(item={"name": "x", "Item": [{"name": "y", "Iten": []}]})  # wrong
    await api.Doc(item=t.Item_2(code=1))  # wrong
    await api.Doc(item=t.Gift(name="x", card="y", kard="z"))  # wrong
    await api.Doc(item={"name": "x"}, _value_1=[{"mole": 1}])  # wrong
    await api.Doc(item={"name": "x"}, _headers={"tennant": "x"})  # wrong
    await api.Doc.call(item={"name": "x"}, prize=2)  # wrong
    reply = await api.Doc.call(item={"name": "x"})
    print(reply.value.iten)  # wrong
    print(reply.headers["tennant"])  # wrong
    doc = await api.Doc(item={"name": "x"})
    print(doc.item.Item[0].nane)  # wrong
    print(doc.item.card)  # wrong
    print(doc.price.currency)  # wrong
    doc.item.nane = "x"  # wrong
    assert doc.odd
    print(doc.odd["first-nane"])  # wrong


def blocking(api: t.OddPortSoapClient, other: t.OddPortAsyncSoapClient) -> None:
    t.OddPortSoapClient(adress="x")  # wrong
    api.Dok()  # wrong
    other.Dok()  # wrong
    print(api.Doc(item={"name": "x"}).iten)  # wrong


service.operation("Dok")  # wrong


@service.operation("Doc")
async def misreads(request: t.DocCall) -> t.DocDict:
    print(request.value.iten)  # wrong
    print(request.header_values["tennant"])  # wrong
    t.DocAnswer({"item": {"name": "x"}}, headers={"tennant": "x"})  # wrong
    return {"item": {"name": "x"}, "prize": 2}  # wrong


async def for_another(request: t.SendNoteCall) -> t.Doc:
    return t.Doc(item={"name": request.value})


async def returns_another(request: t.DocCall) -> t.Item:
    return request.value.item


service.operation("Doc")(for_another)  # wrong
service.operation("Doc")(returns_another)  # wrong
