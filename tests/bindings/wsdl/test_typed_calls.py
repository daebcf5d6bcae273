import logging
import threading
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest
from aiohttp import web
from anyio import to_thread
from lxml import etree
from zeep.exceptions import Fault as ZeepFault

import wsf
from tests.bindings.wsdl.shop import FOLDER, TEA, contract, shop, stock_zeep
from tests.support import circle
from wsf import BARE, NULL_NULL, NULL_X509, PLAIN, TLS_X509, Fault, FaultCode, UnexpectedReply
from wsf.xml.names import SOAP11
from wsf_bindings import connect, mount
from wsf_bindings.testing import Circle
from wsf_bindings.wsdl import (
    DeclaredFault,
    InvalidValue,
    TypedClient,
    TypedService,
    Wsdl,
    WsdlError,
)
from wsf_bindings.wsdl.validation import Validator

API = "http://shop.example.test/api/Shop"
XSI = 'xmlns:i="http://www.w3.org/2001/XMLSchema-instance"'
ITEM = "<s:item><name>tea</name><count>{}</count></s:item>"


def api_for(service, wsdl=None, **options):
    peers = Circle()
    return TypedClient(peers.client, wsdl or contract(), peers.endpoint(service), **options)


def order(content):
    return etree.fromstring(f'<s:Order xmlns:s="urn:shop">{content}</s:Order>')


async def test_a_signed_call_over_tls_from_the_services_own_wsdl(servers):
    service, provider = shop(TLS_X509), circle.wsc()
    url = await servers.serve(service, circle.wsp(), tls=True)
    wsdl = await Wsdl.load(f"{url}?wsdl", provider)
    gift = wsdl.type("{urn:shop}Gift")(name="mug", count=1, card="hello")
    async with connect(provider) as client:
        api = TypedClient(client, wsdl, TLS_X509, provider_id=circle.WSP)
        result = await api.Order.call(
            item=[TEA, gift], due=date(2030, 1, 31), lang="fr", _headers={"tenant": "north"}
        )
    [request] = service.requests
    assert (request.sender, request.value.due) == (circle.WSC, date(2030, 1, 31))
    assert (request.value.lang, request.header_values) == ("fr", {"tenant": "north"})
    assert (result.value.total, result.headers) == (Decimal("3.75"), {"quota": 7})
    assert (result.value.item[0].name, result.value.item[1].card) == (TEA["name"], "hello")
    assert result.reply.sender == circle.WSP


@pytest.mark.parametrize(
    ("name", "fields", "action", "reply_action"),
    [
        ("Order", {"item": [TEA]}, "urn:shop:place", "urn:shop:placed"),
        ("Add", {"a": 1, "b": 2}, "urn:shop:add", f"{API}/AddResponse"),
        ("Swap", {"left": 1, "right": 2}, f"{API}/SwapRequest", f"{API}/Swapped"),
    ],
)
async def test_actions_come_from_the_wsdl(name, fields, action, reply_action):
    service = shop(NULL_X509)
    result = await api_for(service)[name].call(**fields)
    assert (service.requests[0].action, result.reply.action) == (action, reply_action)


@pytest.mark.parametrize("profile", [wsf.IDWSF_2_0, wsf.IDWSF_1_1, PLAIN, BARE], ids=repr)
async def test_every_style_under_every_profile(profile):
    service = shop(NULL_X509, profile=profile)
    api = api_for(service)
    assert (await api.Add(a=2, b=-2)).sum == 0
    assert await api.Swap(left=0, right=2) == {"left": 2, "right": 0}
    assert await api.Notify("hello") is None
    assert await api.Notify(text="again", _timeout=5) is None
    assert [each.value for each in service.requests[2:]] == ["hello", "again"]
    assert service.requests[-1].action == f"{API}/Notify"
    assert [each.tag for each in service.requests[0].body.iter()] == ["{urn:shop:rpc}Add", "a", "b"]


@pytest.mark.parametrize(("port", "envelope"), [("Old", "xmlsoap.org"), ("New", "2003/05")])
async def test_the_port_decides_the_soap_version(port, envelope):
    service = shop(NULL_X509)
    await api_for(service, port=port).Add(a=1, b=1)
    assert envelope in service.requests[0].body.getparent().tag


async def test_a_declared_fault_is_typed():
    with pytest.raises(DeclaredFault, match="SoldOut: not that many") as caught:
        await api_for(shop(NULL_X509)).Order(item=[{"name": "tea", "count": 99}])
    assert (caught.value.name, caught.value.value.left) == ("SoldOut", 3)
    assert (caught.value.received, caught.value.authenticated) == (True, True)


async def test_a_large_payload():
    receipt = await api_for(shop(NULL_X509)).Order(item=[TEA] * 400)
    assert (receipt.total, len(receipt.item)) == (1000, 400)


@pytest.mark.parametrize(
    ("items", "is_large"),
    [([TEA], False), ([TEA] * 400, True), ([{"name": "a" * 200_000, "count": 1}], True)],
    ids=["small", "many", "long"],
)
async def test_large_values_are_read_and_written_off_the_event_loop(monkeypatch, items, is_large):
    check, on_loop = Validator.check, []

    def noting(self, element, block, **options):
        if block.name != "quota":
            on_loop.append(threading.current_thread() is threading.main_thread())
        check(self, element, block, **options)

    monkeypatch.setattr(Validator, "check", noting)
    await api_for(shop(NULL_X509)).Order(item=items)
    assert on_loop == [not is_large] * 4


async def test_the_port_and_the_options_hold_for_a_fallback_too():
    peers, service = Circle(), shop(TLS_X509)
    real = peers.endpoint(service)
    stale = replace(real, address="https://wsp.example.test/stale")
    first = replace(stale, mechanism=wsf.TLS_NULL, fallbacks=[stale])
    await TypedClient(peers.client, contract(), first, port="New", address=real.address).Add(
        a=1, b=1
    )
    assert "2003/05" in service.requests[0].body.getparent().tag


async def test_only_an_idempotent_call_is_sent_again_after_a_lost_answer(servers):
    @web.middleware
    async def losing_two_answers(request, handler):
        response = await handler(request)
        return await dropped(request) if len(service.requests) <= 2 else response

    service, app = shop(NULL_X509), web.Application(middlewares=[losing_two_answers])
    mount(app, "/shop", service, circle.wsp())
    options = {"address": await servers.run(app) + "/shop", "provider_id": circle.WSP}
    async with connect(circle.wsc()) as client:
        api = TypedClient(client, contract(), NULL_X509, **options)
        with pytest.raises(wsf.ConnectionLost):
            await api.Add(a=1, b=1)
        assert (await api.Add(a=2, b=2, _idempotent=True)).sum == 4
    assert [each.value.a for each in service.requests] == [1, 2, 2]


async def test_declared_headers_may_be_mandatory():
    class Insisting(wsf.Processor):
        async def outbound(self, message):
            for header in message.headers:
                header.set(message.version.must_understand_attribute, "1")

    peers, service = Circle(), shop(NULL_X509, processors=[Insisting()])
    tenant = etree.fromstring('<Tenant xmlns="urn:shop">north</Tenant>')
    tenant.set("{http://schemas.xmlsoap.org/soap/envelope/}mustUnderstand", "1")
    api = TypedClient(peers.client, contract(), peers.endpoint(service))
    result = await api.Order.call(item=[TEA], _headers=[tenant])
    assert (service.requests[0].header_values, result.headers) == (
        {"tenant": "north"},
        {"quota": 7},
    )


@pytest.mark.parametrize(
    ("name", "fields", "cause"),
    [
        ("Order", {"item": [{"name": "tea", "count": 0}]}, "Element 'count'"),
        ("Order", {"item": [{"name": "tea"}]}, "count"),
        ("Order", {"items": []}, "unexpected keyword argument 'items'"),
        ("Order", {"item": [TEA], "_headers": {"tenent": "x"}}, "'tenent' is not among"),
        ("Add", {"a": 2**31, "b": 1}, "Element 'a'"),
        ("Swap", {"left": 1, "rigth": 2}, "'rigth' is not among"),
        ("Notify", {"text": "\0"}, "Note"),
    ],
)
async def test_an_invalid_value_is_not_sent(name, fields, cause):
    service = shop(NULL_X509)
    with pytest.raises(InvalidValue, match=cause):
        await api_for(service)[name](**fields)
    assert not service.requests


@pytest.mark.parametrize(
    ("body", "named"),
    [
        (order(ITEM.format("s3cret")), "Element 'count'"),
        (order(""), "{urn:shop}item"),
        (order(ITEM.format(1) + "<s:extra/>"), "{urn:shop}extra"),
        (order(ITEM.format(1) + "<s:due>2030-02-30</s:due>"), "{urn:shop}due"),
        ([order(ITEM.format(1))] * 2, "the Body holds"),
    ],
)
async def test_an_invalid_payload_is_a_client_fault_that_names_the_element(body, named, caplog):
    service = shop(NULL_X509)
    with caplog.at_level(logging.WARNING), pytest.raises(Fault) as caught:
        await Circle().call(service, "urn:shop:place", body)
    assert caught.value.code is FaultCode.CLIENT
    assert named in caught.value.reason.replace("\\", "")
    assert "the request for Order is invalid" in caplog.text
    assert "s3cret" not in caplog.text
    assert not service.requests


async def test_a_repeated_header_is_refused():
    service, tenant = shop(NULL_X509), etree.fromstring('<Tenant xmlns="urn:shop">a</Tenant>')
    with pytest.raises(Fault, match="Tenant occurs more than once"):
        await api_for(service).Order(item=[TEA], _headers=[tenant, tenant])
    assert not service.requests


async def test_a_prefix_declared_on_the_envelope_counts():
    service = shop(NULL_NULL, profile=BARE)
    gift = '<s:item i:type="far:Gift"><name>a</name><count>1</count><card>hi</card></s:item>'
    data = (
        f'<e:Envelope xmlns:e="{SOAP11.uri}" xmlns:far="urn:shop" {XSI}>'
        f'<e:Body><s:Order xmlns:s="urn:shop">{gift}</s:Order></e:Body></e:Envelope>'
    )
    await wsf.Responder(service, circle.wsp()).respond(wsf.Packet(data.encode()), wsf.Channel())
    assert service.requests[0].value.item[0].card == "hi"


@pytest.mark.parametrize(
    ("outcome", "cause"),
    [
        ({"total": "plenty"}, "{urn:shop}total"),
        (None, "total"),
        ("a string", "returned an invalid value"),
        (DeclaredFault("Unheard"), "does not declare"),
        (DeclaredFault("SoldOut", {"left": 2**40}), "raised an invalid SoldOut"),
    ],
)
async def test_a_handlers_invalid_value_is_a_server_fault(outcome, cause, caplog):
    service = TypedService(contract(), mechanisms=[NULL_X509])

    @service.operation("Order")
    async def handler(request):
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    with pytest.raises(Fault, match="could not process") as caught:
        await api_for(service).Order(item=[TEA])
    assert caught.value.code is FaultCode.SERVER
    assert cause in caplog.text


async def test_a_reply_against_the_schema_is_an_error_unless_validation_is_off():
    service = wsf.Service("urn:shop", mechanisms=[NULL_X509])

    @service.action("urn:shop:add")
    async def add(request):
        return etree.fromstring(
            f'<r:AddResponse xmlns:r="urn:shop:rpc"><sum>{2**40}</sum></r:AddResponse>'
        )

    with pytest.raises(UnexpectedReply, match=r"wsp\.example\.test/1 answered Add .*'sum"):
        await api_for(service).Add(a=1, b=1)
    lenient = Wsdl.from_file(FOLDER / "shop.wsdl", validate=False)
    assert (await api_for(service, lenient).Add(a=1, b=1)).sum == 2**40


async def test_without_validation_a_value_that_cannot_be_read_is_none_and_is_not_logged(caplog):
    lenient = Wsdl.from_file(FOLDER / "shop.wsdl", validate=False)
    service, counts = TypedService(lenient, mechanisms=[NULL_X509]), []

    @service.operation("Order")
    async def handler(request):
        counts.extend(each.count for each in request.value.item)
        return {"total": 1}

    await Circle().call(service, "urn:shop:place", order(ITEM.format("s3cret") + ITEM.format(2)))
    assert (counts, "s3cret" in caplog.text) == ([None, 2], False)


async def test_what_cannot_be_called_says_why():
    api = api_for(shop(NULL_X509))
    with pytest.raises(AttributeError, match=r"no operation 'Odrer', only .*Order"):
        await api.Odrer()
    with pytest.raises(WsdlError, match="Legacy cannot be used: its encodingStyle is"):
        await api["Legacy"]()
    with pytest.raises(WsdlError, match="no SOAP port 'Other'"):
        api_for(shop(NULL_X509), port="Other")


async def test_a_served_wsdl_cannot_send_us_to_another_origin(servers):
    url = await servers.serve(shop(NULL_NULL), circle.wsp(), address="https://else.example.test/x")
    wsdl = await Wsdl.load(f"{url}?wsdl", circle.wsc())
    with pytest.raises(WsdlError, match="on another origin"):
        TypedClient(Circle().client, wsdl, NULL_NULL)
    assert url in repr(TypedClient(Circle().client, wsdl, NULL_NULL, address=url))


async def dropped(request):
    request.transport.close()
    return web.Response()


async def proxy_page(request):
    return web.Response(status=502, text="<html>Bad gateway</html>", content_type="text/html")


async def nothing(request):
    return web.Response()


@pytest.mark.parametrize(
    ("handler", "error", "cause"),
    [
        (dropped, wsf.ConnectionLost, "broke"),
        (proxy_page, UnexpectedReply, "HTTP 502 .*Bad gateway"),
        (nothing, UnexpectedReply, "an empty body"),
    ],
)
async def test_an_answer_that_is_not_soap(servers, handler, error, cause):
    url = await servers.answer(handler)
    async with connect(circle.wsc()) as client:
        with pytest.raises(error, match=f"{url} .*{cause}"):
            await TypedClient(client, contract(), NULL_NULL, address=url).Add(a=1, b=2)


async def test_stock_zeep_calls_a_contract_first_service(servers):
    service = shop(NULL_NULL, profile=PLAIN)
    url = await servers.serve(service, circle.wsp())

    def calls():
        client = stock_zeep(url)
        gift = client.get_type("{urn:shop}Gift")(name="mug", count=4, card="hi")
        result = client.service.Order(item=[gift], _soapheaders={"tenant": "north"})
        assert (result.body.total, result.header.quota) == (5, 7)
        assert client.service.Add(20, 22) == 42
        assert client.service.Notify("hello") is None
        with pytest.raises(ZeepFault, match="Element 'count'"):
            client.service.Order(item=[{"name": "tea", "count": -1}])

    await to_thread.run_sync(calls)
    assert len(service.requests) == 3
    assert service.requests[0].header_values == {"tenant": "north"}
