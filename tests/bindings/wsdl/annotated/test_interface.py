"""Services from annotated functions, called by stock zeep and by our own client."""

import logging
from dataclasses import InitVar, dataclass, field, make_dataclass
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from uuid import UUID

import isodate
import pytest
import zeep
from anyio import to_thread
from lxml import etree

from tests.bindings.wsdl.annotated.store import Colour, Gift, Item, Order, Size, SoldOut, store
from tests.bindings.wsdl.shop import stock_zeep
from tests.support import circle
from wsf import BARE, NULL_NULL, PLAIN, ConfigError, Fault, FaultCode, Provider
from wsf.policy import sign
from wsf_bindings import connect
from wsf_bindings.testing import Circle
from wsf_bindings.wsdl import DeclaredFault, Interface, TypedClient, Wsdl

API = "http://store.example.test/api"
LEAST = {"price": Decimal("0.10"), "weight": 1.5, "is_paid": False, "date": date(2030, 1, 31)}
MORE = {
    "speed": "fast",
    "placed": datetime(2030, 1, 2, 3, 4, 5, 6, UTC),
    "opens": time(9, 30),
    "takes": timedelta(hours=26),
    "label": b"\0\xff",
    "note": "",
}


def least(name="tea", **more):
    return {"items": [{"name": name}], "colour": "red", **LEAST, **more}


def api_for(service):
    peers = Circle()
    return TypedClient(peers.client, service._wsdl, peers.endpoint(service))


@pytest.mark.parametrize("profile", [PLAIN, BARE], ids=["plain", "bare"])
@pytest.mark.parametrize("port", ["StoreSoap", "StoreSoap12"])
async def test_zeep_builds_a_client_from_the_published_wsdl(servers, port, profile):
    service, key = store(mechanisms=NULL_NULL, profile=profile), UUID(int=7)
    url = await servers.serve(service, Provider("urn:us"))

    def use():
        client = stock_zeep(url, port_name=port)
        api, gift = client.service, client.get_type(f"{{{API}}}Gift")
        items = [{"name": "box", "parts": [{"name": "lid", "count": 2}]}, gift("mug", card="hi")]
        order = least(items=items, colour="sky-blue", size="LARGE", key=str(key), **MORE)
        back = api.order(order | {"marks": [1, 2], "previous": least(note=zeep.xsd.Nil)})
        assert (back["items"][1].card, back["items"][0].parts[0].count) == ("hi", 2)
        assert (back.colour, back.size, back.key) == ("sky-blue", "LARGE", str(key))
        assert all(back[name] == value for name, value in (LEAST | MORE).items() if value != "")
        assert (api.CountUp(4), api.CountUp(4, 3), api.ping()) == ([1, 2, 3], [3], None)
        assert api.notify("news") is None
        with pytest.raises(zeep.exceptions.Fault, match="only 3 left") as caught:
            api.order(least("coffee"))
        detail = client.get_element(f"{{{API}}}SoldOut").parse(caught.value.detail[0], None)
        assert (detail.name, detail.left) == ("coffee", 3)

    await to_thread.run_sync(use)
    assert service.seen[:3] == [
        Order(
            items=[Item("box", parts=[Item("lid", 2)]), Gift("mug", card="hi")],
            colour=Colour.SKY,
            size=Size.LARGE,
            key=key,
            marks=[1, 2],
            previous=Order(items=[Item("tea")], colour=Colour.RED, note=None, **LEAST),
            **LEAST,
            **MORE,
        ),
        "ping",
        ("news", f"{API}/notify"),
    ]


async def test_a_client_follows_the_policy_that_the_service_publishes(servers):
    service, provider = store(mechanisms=sign()), circle.wsc()
    wsdl = await Wsdl.load(await servers.serve(service, circle.wsp()) + "?wsdl", provider)
    async with connect(provider) as client:
        api = TypedClient(client, wsdl, provider_id=circle.WSP)
        reply = await api.order.call(order=least(marks=[None, 1]))
        assert (reply.value.result.order.marks, reply.reply.sender) == ([None, 1], circle.WSP)
        assert service.seen[0].note == "none given"
        with pytest.raises(DeclaredFault) as caught:
            await api.order(order=least("late"))
    fault = caught.value
    assert (fault.name, fault.code, fault.value.until.year) == ("Closed", FaultCode.SERVER, 2031)


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"items": [{"name": "tea", "count": -1}]}, "items is not an acceptable Item"),
        ({"takes": isodate.Duration(months=1)}, "takes cannot be this Duration"),
    ],
)
async def test_what_python_refuses_is_the_senders_fault(change, problem):
    service = store(mechanisms=NULL_NULL)
    with pytest.raises(Fault, match=problem) as caught:
        await api_for(service).order(order=least(**change))
    assert (caught.value.code, service.seen) == (FaultCode.CLIENT, [])
    assert "secret" not in str(caught.value)


async def test_a_request_against_the_schema_does_not_reach_the_function():
    service, peers = store(mechanisms=NULL_NULL), Circle()
    body = etree.fromstring(f'<notify xmlns="{API}"><txet>x</txet></notify>')
    with pytest.raises(Fault, match="the request for notify is invalid"):
        await peers.client.send(peers.endpoint(service), f"{API}/notify", body)
    assert service.seen == []


def serving(function, **options):
    interface = Interface("urn:t", "T")
    interface.operation("f", **options)(function)
    return interface.service(mechanisms=NULL_NULL)


def returning(annotation, result=None):
    async def function():
        if isinstance(result, Exception):
            raise result
        return result

    function.__annotations__["return"] = annotation
    return function


@pytest.mark.parametrize(
    ("annotation", "result", "problem"),
    [
        (Item, None, "result is None"),
        (Item, {"name": "tea"}, "result is a dict, which the WSDL has as no Item"),
        (Item, Gift("mug", card="hi"), "whose fields would be lost; add it to `types`"),
        (list[str], "tea", "result is a str, not a list"),
        (list[str], ["tea", None], "result holds None"),
        (bytes, "dGVh", "result cannot be this str"),
        (Colour, "red", "result cannot be this str"),
        (int, 2**63, "returned an invalid value"),
        (None, 1, "its annotation says that it returns None"),
        (None, SoldOut("tea", "few"), "raised an invalid SoldOut: left cannot be this str"),
    ],
)
async def test_a_result_against_its_annotation_is_our_fault(annotation, result, problem, caplog):
    caplog.set_level(logging.WARNING, logger="wsf")
    with pytest.raises(Fault) as caught:
        await api_for(serving(returning(annotation, result), faults=[SoldOut])).f()
    assert caught.value.code == FaultCode.SERVER
    assert problem in caplog.text


@dataclass
class Square:
    side: int
    area: int = field(init=False)

    def __post_init__(self):
        self.area = self.side**2


async def test_a_computed_field_is_sent_and_not_taken():
    async def same(square: Square, tags: list[str] | None) -> Square | None:
        return square if tags is None else None

    api = api_for(serving(same))
    assert (await api.f(square={"side": 3, "area": 1})).result.area == 9
    assert (await api.f(square={"side": 3}, tags=["x"])).result is None


async def test_authorize_guards_the_function():
    ran = []

    async def function() -> None:
        ran.append(True)

    with pytest.raises(Fault):
        await api_for(serving(function, authorize=lambda request: False)).f()
    assert ran == []
    await api_for(serving(function, authorize=lambda request: True)).f()
    assert ran == [True]


async def unannotated(x) -> None: ...
async def starred(*x: int) -> None: ...
async def silent(): ...
def blocking() -> None: ...


@pytest.mark.parametrize(
    ("function", "options", "problem"),
    [
        (unannotated, {}, "the parameter x of f has no annotation"),
        (starred, {}, "can be passed by name"),
        (silent, {}, "does not say what it returns"),
        (blocking, {}, "async def"),
        (returning(dict[str, int]), {}, r"the result of f is dict\[str, int\], which has no form"),
        (returning(int | str), {}, "which has no form"),
        (returning(list), {}, "which has no form"),
        (returning(list[list[int]]), {}, "a list of lists"),
        (returning("Nowhere"), {}, "name 'Nowhere' is not defined"),
        (returning(make_dataclass("A", [("x", set)])), {}, "the field x of A is set"),
        (returning(make_dataclass("A", [("x", InitVar[int])])), {}, "needs the argument x"),
        (returning(make_dataclass("item", [("x", Item)])), {}, "two types are called Item"),
        (returning(int), {"one_way": True}, "one-way, so it can have no result"),
        (returning(None), {"faults": [KeyError]}, "KeyError is no dataclass"),
        (returning(None), {"faults": [Item]}, "Item is no Exception"),
        (returning(None), {"faults": [make_dataclass("F", [], bases=(Exception,))]}, "too alike"),
    ],
)
def test_what_has_no_contract_is_refused_by_name(function, options, problem):
    with pytest.raises(ConfigError, match=problem):
        serving(function, **options)


def test_mistakes_in_using_an_interface():
    with pytest.raises(ConfigError, match="is no URI"):
        Interface("Shop", "urn:shop")
    interface = Interface("urn:t", "T")
    with pytest.raises(ConfigError, match="has no operation"):
        interface.service(mechanisms=NULL_NULL)
    with pytest.raises(ConfigError, match="with its brackets"):
        interface.operation(returning(None))
    with pytest.raises(ConfigError, match="cannot be a name in XML"):
        interface.operation("a b")(returning(None))
    interface.operation("f")(returning(None))
    with pytest.raises(ConfigError, match="already has an operation f"):
        interface.operation("f")(returning(None))
    interface.service(mechanisms=NULL_NULL)
    with pytest.raises(ConfigError, match="comes too late"):
        interface.operation("g")(returning(None))
