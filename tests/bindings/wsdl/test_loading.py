import asyncio
import shutil
import socket
import subprocess
import sys
import threading

import aiohttp
import anyio
import pytest
from aiohttp import web
from lxml import etree
from zeep.wsa import WsAddressingPlugin

from tests.bindings.wsdl.shop import FOLDER, TEA, shop, stock_zeep
from tests.support import circle
from wsf import (
    BARE,
    IDWSF_2_0,
    NULL_NULL,
    NULL_X509,
    PLAIN,
    ConnectionFailed,
    Endpoint,
    Fault,
    Limits,
    server_ssl_context,
)
from wsf_bindings import connect
from wsf_bindings.testing import Circle
from wsf_bindings.wsdl import TypedClient, TypedService, Wsdl, WsdlError, WsdlUnavailable, contract


def importing(location):
    return (
        '<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" targetNamespace="urn:a">'
        f'<import location="{location}"/></definitions>'
    )


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FOLDER, tmp_path / "contract")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


async def site(servers, handler, tls=None):
    app = web.Application()
    app.router.add_get("/{path:.*}", handler)
    return await servers.run(app, tls)


async def files(request):
    if request.path == "/start":
        raise web.HTTPFound("/v1/shop.wsdl")
    return web.FileResponse(FOLDER / request.path.removeprefix("/v1/"))


def operations(wsdl):
    return dir(TypedClient(None, wsdl, NULL_NULL, address="http://127.0.0.1"))


async def test_imports_are_relative_to_where_a_redirect_led(servers):
    origin = await site(servers, files, server_ssl_context(circle.wsp()))
    wsdl = await Wsdl.load(f"{origin}/start", circle.wsc())
    assert operations(wsdl) == ["Add", "Notify", "Order", "Swap"]
    with pytest.raises(WsdlUnavailable, match="certificate verify failed"):
        await Wsdl.load(f"{origin}/start", circle.wsc(tls_ca=circle.key("other").certificate))


async def test_the_callers_session_fetches_every_import_and_stays_open(servers):
    async def guarded(request):
        if request.headers.get("Authorization") != "Bearer s3cret":
            raise web.HTTPUnauthorized
        return await files(request)

    url = f"{await site(servers, guarded, server_ssl_context(circle.wsp()))}/start"
    with pytest.raises(WsdlUnavailable, match="HTTP 401"):
        await Wsdl.load(url, circle.wsc())
    async with aiohttp.ClientSession(
        headers={"Authorization": "Bearer s3cret"}, connector=aiohttp.TCPConnector(ssl=False)
    ) as session:
        assert "Order" in operations(await Wsdl.load(url, circle.wsc(), session=session))
        assert not session.closed
        distrustful = circle.wsc(tls_ca=circle.key("other").certificate)
        with pytest.raises(WsdlUnavailable, match="certificate verify failed"):
            await Wsdl.load(url, distrustful, session=session)


async def test_an_http_proxy_that_refuses_is_named_as_the_cause(servers):
    async def refuse(reader, writer):
        await reader.readuntil(b"\r\n\r\n")
        writer.write(b"HTTP/1.1 407 Proxy Authentication Required\r\n\r\n")
        writer.close()

    url, cause = await site(servers, files, server_ssl_context(circle.wsp())), "proxy .*HTTP 407"
    async with await asyncio.start_server(refuse, "127.0.0.1") as proxy:
        address = f"http://127.0.0.1:{proxy.sockets[0].getsockname()[1]}"
        async with (
            aiohttp.ClientSession(proxy=address) as session,
            connect(circle.wsc(), session=session) as client,
        ):
            with pytest.raises(WsdlUnavailable, match=cause):
                await Wsdl.load(url, circle.wsc(), session=session)
            with pytest.raises(ConnectionFailed, match=cause):
                await client.call(Endpoint(url, NULL_NULL), "urn:test:Echo")


@pytest.mark.parametrize("how", ["imports", "redirects to"])
async def test_another_origin_is_never_asked(servers, how):
    asked = []

    async def other(request):
        asked.append(request)
        return web.Response()

    elsewhere = f"{await site(servers, other)}/x"

    async def handler(request):
        if how == "imports":
            return web.Response(text=importing(elsewhere))
        raise web.HTTPFound(elsewhere)

    with pytest.raises(WsdlError, match=f"{how} '{elsewhere}', which is on another origin"):
        await Wsdl.load(await site(servers, handler), circle.wsc())
    assert not asked


async def drop(request):
    request.transport.close()
    return web.Response()


async def stall(request):
    await anyio.sleep(5)


async def endless(request):
    return web.Response(text=importing(f"{int(request.match_info['path'] or 0) + 1}"))


def answering(text="", **options):
    async def handler(request):
        return web.Response(text=text, **options)

    return handler


@pytest.mark.parametrize(
    ("handler", "error", "cause"),
    [
        (answering("<!DOCTYPE html><html>Sign in"), WsdlError, "an HTML page.*Sign in"),
        (answering("<html>Down</html>", status=503), WsdlUnavailable, "HTTP 503 .*Down"),
        (answering(), WsdlError, "is empty"),
        (answering("<definitions"), WsdlError, "not well-formed"),
        (answering("<a/>"), WsdlError, "the element 'a', not WSDL"),
        (answering('<!DOCTYPE a [<!ENTITY b "c">]><a/>'), WsdlError, "has a DTD"),
        (answering(importing((FOLDER / "shop.wsdl").as_uri())), WsdlError, "another origin"),
        (answering(importing("")), WsdlError, "no SOAP binding"),
        (answering(" " * 100_001), WsdlError, "message_bytes = 100000"),
        (answering(status=302, headers={"Location": "/"}), WsdlUnavailable, "5 redirects"),
        (drop, WsdlUnavailable, "broke"),
        (endless, WsdlError, "over 200 documents"),
    ],
)
async def test_what_came_and_from_where(servers, handler, error, cause):
    origin = await site(servers, handler)
    with pytest.raises(error, match=f"{origin}.*{cause}"):
        await Wsdl.load(origin, circle.wsc(limits=Limits(message_bytes=100_000)))


async def test_a_server_that_is_slow_or_absent(servers):
    with pytest.raises(WsdlUnavailable, match=r"did not arrive in 0\.05 s"):
        await Wsdl.load(await site(servers, stall), circle.wsc(), timeout=0.05)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(WsdlUnavailable, match=f"cannot connect to {url}"):
            await Wsdl.load(url, circle.wsc())


async def test_a_password_in_the_url_is_not_repeated():
    with pytest.raises(WsdlError, match="holds credentials") as caught:
        await Wsdl.load("http://bob:s3cret@127.0.0.1:1/", circle.wsc())
    assert "s3cret" not in str(caught.value)


async def test_the_size_limit_covers_all_imports():
    limits = Limits(message_bytes=(FOLDER / "shop.wsdl").stat().st_size + 10)
    with pytest.raises(WsdlError, match=r"interface\.wsdl takes the WSDL and its imports over"):
        await Wsdl.load(FOLDER / "shop.wsdl", circle.wsc(limits=limits))


def test_imports_stay_in_a_folder_that_is_named(folder):
    inner = folder / "inner"
    inner.mkdir()
    (inner / "link.wsdl").symlink_to(folder / "shop.wsdl")
    for location in ("http://127.0.0.1:1/x", "link.wsdl", folder / "shop.wsdl", "../shop.wsdl"):
        (inner / "a.wsdl").write_text(importing(location))
        with pytest.raises(WsdlError, match="which is outside"):
            Wsdl.from_file(inner / "a.wsdl", folder=inner)
    assert "Order" in operations(Wsdl.from_file(inner / "a.wsdl", folder=folder))


def test_by_default_only_a_near_schema_or_wsdl_may_lie_outside(folder):
    start = folder / "a/b/c/start.wsdl"
    start.parent.mkdir(parents=True)
    near = shutil.copytree(FOLDER, folder / "a/sibling")
    shutil.copy(near / "shop.wsdl", near / "shop.xml")
    start.with_name("link.wsdl").symlink_to(near / "shop.wsdl")
    for location in (
        "link.wsdl",
        near / "shop.wsdl",
        "../../sibling/shop.xml",
        "../../../shop.wsdl",
    ):
        start.write_text(importing(location))
        with pytest.raises(WsdlError, match=r"which is outside .*widen `folder`"):
            Wsdl.from_file(start)
        assert "Order" in operations(Wsdl.from_file(start, folder=folder))
    for location in ("../../sibling/shop.wsdl", r"..\..\sibling\shop.wsdl"):
        start.write_text(importing(location))
        assert "Order" in operations(Wsdl.from_file(start))


def test_imports_may_form_a_cycle(folder):
    edit(folder / "interface.wsdl", "<w:types>", '<w:import location="shop.wsdl"/><w:types>')
    back = '<xs:include schemaLocation="shop.xsd"/><xs:complexType name="Item">'
    edit(folder / "types/items.xsd", '<xs:complexType name="Item">', back)
    assert "Order" in operations(Wsdl.from_file(folder / "shop.wsdl"))


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("shop.wsdl", "interface.wsdl", "gone.wsdl", r"cannot read .*gone\.wsdl: No such file"),
        ("types/shop.xsd", 'Namespace="urn:shop"', 'Namespace="a b"', "cannot be included.*a b"),
        ("types/items.xsd", "</xs:schema>", "", r"items\.xsd: .*not well-formed"),
    ],
)
def test_a_broken_contract_names_the_cause(folder, file, old, new, cause):
    edit(folder / file, old, new)
    with pytest.raises(WsdlError, match=cause):
        Wsdl.from_file(folder / "shop.wsdl")


@pytest.mark.parametrize(
    ("file", "old", "new", "broken", "cause"),
    [
        ("shop.wsdl", 'part="quota"', 'part="q"', "Order", "the part 'q'"),
        ("shop.wsdl", 'name="Swap"', 'name="Swop"', "Swop", "'Swop' is bound, but"),
        ("interface.wsdl", "s:Receipt", "s:Recipe", "Order", "Recipe', which no schema defines"),
        ("interface.wsdl", "s:Receipt", "s:a b", "Order", "a b"),
        ("interface.wsdl", 'name="Pair"', 'name="a b"', "Swap", "'Pair' is used but not defined"),
        ("types/shop.xsd", "s:Item", "s:Iten", "Order", "uses the type .*Iten.*`catalog`"),
        ("types/shop.xsd", 'type="date"', 'type="date" default="x"', "Order", "`validate=False`"),
        ("types/items.xsd", "xs:positiveInteger", "xs:count", "Order", "Item' uses .*count"),
    ],
)
async def test_a_broken_operation_fails_only_when_used(folder, file, old, new, broken, cause):
    edit(folder / file, old, new)
    wsdl, peers = Wsdl.from_file(folder / "shop.wsdl"), Circle()
    service = TypedService(wsdl, mechanisms=[NULL_NULL])

    @service.operation("Add")
    async def add(request):
        return {"sum": request.value.a + request.value.b}

    api = TypedClient(peers.client, wsdl, peers.endpoint(service))
    assert (await api.Add(a=1, b=2)).sum == 3
    assert f"Old.{broken}" in wsdl.problems.keys() - wsdl.operations
    with pytest.raises(WsdlError, match=f"{broken} cannot be used: .*{cause}"):
        await api[broken]()
    with pytest.raises(WsdlError, match=f"{broken} cannot be used: .*{cause}"):
        service.operation(broken)


async def test_a_first_call_compiles_the_schemas_once_and_off_the_event_loop(monkeypatch):
    peers, threads = Circle(), []
    endpoint, compile_schemas = peers.endpoint(shop(NULL_NULL)), contract.compile_schemas

    def noting(components):
        threads.append(threading.current_thread())
        return compile_schemas(components)

    monkeypatch.setattr(contract, "compile_schemas", noting)
    api = TypedClient(peers.client, Wsdl.from_file(FOLDER / "shop.wsdl"), endpoint)
    replies = await asyncio.gather(*(api.Add(a=1, b=each) for each in range(3)))
    assert [each.sum for each in replies] == [1, 2, 3]
    assert [each is threading.current_thread() for each in threads] == [False]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("tns:Shop11", "tns:Gone", "the binding 'tns:Gone' is used but not defined"),
        ('"Shop11" type="a:Shop"', '"Shop11" type="a:Shoe"', "the portType 'a:Shoe'"),
        ("<soap:binding ", "<tns:binding ", "it has no SOAP binding"),
    ],
)
def test_a_broken_port_fails_only_when_used(folder, old, new, cause):
    edit(folder / "shop.wsdl", old, new)
    wsdl = Wsdl.from_file(folder / "shop.wsdl")
    assert operations(wsdl) == ["Add"]
    with pytest.raises(WsdlError, match=f"the port Old cannot be used: {cause}"):
        TypedClient(None, wsdl, NULL_NULL, port="Old")


def test_a_wsdl_with_no_binding_fails_only_when_used():
    wsdl = Wsdl.from_file(FOLDER / "interface.wsdl")
    assert wsdl.type("{urn:shop}Item")(name="tea", count=1).name == "tea"
    with pytest.raises(WsdlError, match="no SOAP binding; load the WSDL that imports it"):
        operations(wsdl)


def sharing_service(folder, profile, mechanism):
    edit(folder / "shop.wsdl", "urn:shop:add", "urn:shop:place")
    wsdl = Wsdl.from_file(folder / "shop.wsdl")
    service = TypedService(wsdl, mechanisms=[mechanism], profile=profile)
    service.ran = []

    @service.operation("Order", authorize=lambda request: len(request.elements[0]) == 1)
    async def order(request):
        service.ran.append("Order")
        return {"total": 2}

    @service.operation("Add")
    async def add(request):
        service.ran.append("Add")
        return {"sum": 1}

    return wsdl, service


@pytest.mark.parametrize("mechanism", [NULL_NULL, NULL_X509])
@pytest.mark.parametrize("profile", [BARE, PLAIN, IDWSF_2_0])
async def test_operations_may_share_a_soap_action(folder, profile, mechanism):
    (wsdl, service), peers = sharing_service(folder, profile, mechanism), Circle()
    api = TypedClient(peers.client, wsdl, peers.endpoint(service), profile=profile)
    assert (await api.Add(a=0, b=0)).sum == 1
    assert (await api.Order(item=[TEA])).total == 2
    with pytest.raises(Fault):
        await api.Order(item=[TEA, TEA])
    with pytest.raises(Fault):
        await peers.client.call(api._endpoint, "urn:shop:place", etree.Element("{urn:shop}Note"))
    assert service.ran == ["Add", "Order"]


@pytest.mark.parametrize("plugins", [[], [WsAddressingPlugin()]])
async def test_zeep_calls_operations_that_share_a_soap_action(folder, servers, plugins):
    edit(folder / "interface.wsdl", ' wsam:Action="urn:shop:place"', "")
    _, service = sharing_service(folder, PLAIN, NULL_NULL)
    url = await servers.serve(service, circle.wsp())

    def call():
        api = stock_zeep(url, plugins=plugins).service
        return api.Add(a=0, b=0), api.Order(item=[TEA]).body.total

    assert await anyio.to_thread.run_sync(call) == (1, 2)


@pytest.mark.slow
def test_importing_loads_neither_zeep_nor_pytest():
    code = (
        "import sys, wsf_bindings, wsf_bindings.wsdl, wsf_bindings.zeep, wsf_bindings.testing;"
        "assert not {'zeep', 'pytest'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
