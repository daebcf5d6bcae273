"""A program that type checkers must accept, and that must run."""

from datetime import date
from decimal import Decimal
from typing import assert_type

import awkward_types as t

from wsf import NULL_NULL, PLAIN
from wsf_bindings.testing import Circle
from wsf_bindings.wsdl import DeclaredFault

service = t.OddPortService(mechanisms=NULL_NULL, profile=PLAIN)
notes: list[str] = []


@service.operation("Doc")
async def copy(request: t.DocCall) -> t.DocAnswer:
    if request.value.item.name == "gone":
        raise DeclaredFault("SoldOut", t.SoldOut(left=3))
    return t.DocAnswer(request.value, headers={"tenant": request.header_values["tenant"]})


@service.operation("send-note", authorize=lambda request: True)
async def note(request: t.SendNoteCall) -> None:
    notes.append(request.value)


@service.operation("import")
async def imported(request: t.ImportCall) -> str:
    return "done"


@service.operation("close")
async def closed(request: t.CloseCall) -> str:
    return "done"


def blocking(address: str) -> None:
    with t.OddPortSoapClient(address=address) as api:
        assert assert_type(api.Doc(item={"name": "tea"}).item.name, str) == "tea"
        assert assert_type(api.Doc.call(item={"name": "tea"}).value, t.Doc).item.name == "tea"
        assert assert_type(api["close"]({"_timeout": 1}), str) == "done"


async def awaiting(address: str) -> None:
    async with t.OddPortAsyncSoapClient(address=address) as api:
        assert assert_type(await api.close({}), str) == "done"


async def main() -> None:
    circle = Circle()
    api = t.OddPortClient(circle.client, circle.endpoint(service))
    gift = t.Gift(name="mug", card="hello", Item=[{"name": "lid", "colour": t.NIL}], colour="red")
    doc = await api.Doc(
        item=gift,
        odd=t.class_({"from": date(2030, 1, 31), "first-name": "Ann", "größe": 2, "self": 1}),
        Shape=t.Ring(code=1, radius=2),
        price=t.DocPrice(_value_1=Decimal("1.5"), currency="EUR"),
        _value_1=[{"move": 3}, {"paint": "it's \"\\\n"}],
        _timeout=5,
    )
    assert isinstance(doc, t.Doc)
    assert assert_type(doc.item.Item[0].name, str) == "lid"
    assert isinstance(doc.item, t.Item)
    assert not isinstance(doc.item, t.Item_2 | t.Single)
    assert isinstance(doc.item, t.Gift)
    assert doc.item.card == "hello"
    assert isinstance(doc.Shape, t.Ring)
    assert doc.Shape.radius == 2
    assert doc.odd
    assert assert_type(doc.odd["from"], date) == date(2030, 1, 31)
    assert assert_type(doc.odd.größe, Decimal | None) == 2
    assert assert_type(doc.odd.list, list[str]) == []
    assert assert_type(doc.odd.attr__str, bool) is True
    assert [each.get("move") for each in doc._value_1] == [3, None]

    again = await api.Doc.call(doc, _headers={"tenant": "north"})
    assert assert_type(again.headers["tenant"], str | None) == "north"
    assert again.value.price
    assert again.value.price.currency == "EUR"
    await api["send-note"]("one")
    await api["send-note"](text="two")
    assert notes == ["one", "two"]
    assert assert_type(await api["import"]({"_timeout": 1}), str) == "done"

    left = None
    try:
        await api.Doc(item={"name": "gone"}, price=2)
    except DeclaredFault as fault:
        if isinstance(fault.value, t.SoldOut):
            left = assert_type(fault.value.left, int)
    assert left == 3
