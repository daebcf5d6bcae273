"""rpc/encoded, in clients and services, and with PHP at the other end."""

import asyncio
import json
import socket
import subprocess
from functools import cache
from pathlib import Path
from random import Random

import pytest
from lxml import etree
from zeep.helpers import serialize_object

from tests.bindings.wsdl.documents import XS, XSI, meaning
from tests.bindings.wsdl.random_instances import Instances
from tests.interop.table import WE_CALL, WE_SERVE, proves
from tests.support import circle
from tests.support.daemons import free_port, wait_until
from tests.support.peers import require_program, shared_file
from wsf import BARE, IDWSF_2_0, NULL_NULL, NULL_X509, Fault, FaultCode
from wsf_bindings import connect
from wsf_bindings.testing import Circle
from wsf_bindings.wsdl import DeclaredFault, InvalidValue, TypedClient, TypedService, Wsdl

FOLDER = Path(__file__).parent / "encoded"
PORTS = {"1.1": "Old", "1.2": "New"}
ENC = "http://schemas.xmlsoap.org/soap/encoding/"
AUTHOR = {"name": "Zoë", "teacher": None}
THING = {"a b": [1, 2.5, True, None], 7: "x"}


@cache
def contract():
    return Wsdl.from_file(FOLDER / "library.wsdl")


def book(title, pages=1, **fields):
    return {
        "title": title,
        "author": AUTHOR,
        "cover": "soft",
        "pages": pages,
        "scan": None,
    } | fields


def library(mechanism=NULL_NULL, **options):
    service = TypedService(contract(), mechanisms=[mechanism], **{"profile": BARE, **options})
    service.values = []

    @service.operation("reverse")
    async def reverse(request):
        service.values.append(serialize_object(request.value, dict))
        if torn := [each for each in request.value.books if each.pages == 0]:
            raise DeclaredFault("Torn", torn[0])
        return {"books": request.value.books[::-1]}

    @service.operation("flip")
    async def flip(request):
        service.values.append(request.value.grid)
        return {"grid": list(zip(*request.value.grid, strict=True))}

    @service.operation("echo")
    async def echo(request):
        service.values.append(request.value.thing)
        return {"thing": request.value.thing}

    return service


async def exercise(api):
    books = [book("One", scan=b"\0\xff"), book("Two", 2)]
    assert serialize_object((await api.reverse(books=books)).books, dict) == books[::-1]
    assert (await api.reverse(books=[])).books == []
    assert (await api.flip(grid=[[1, 2, 3], [4, 5, 6]])).grid == [[1, 4], [2, 5], [3, 6]]
    assert (await api.echo(thing=THING)).thing == THING
    assert (await api.echo()).thing is None
    with pytest.raises(DeclaredFault) as caught:
        await api.reverse(books=[book("Torn", 0)])
    assert serialize_object(caught.value.value, dict) == book("Torn", 0)


@pytest.fixture(scope="module")
def php():
    program = require_program("php", "php-soap")
    modules = subprocess.run([program, "-m"], capture_output=True, text=True, timeout=30).stdout
    return program if "soap" in modules.split() else require_program("php's soap", "php-soap")


@pytest.fixture(scope="module")
def php_server(php):
    def is_listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    port = free_port()
    command = ["timeout", "300", php, "-S", f"127.0.0.1:{port}", FOLDER / "server.php"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(is_listening, "PHP")
            yield f"http://127.0.0.1:{port}/"
        finally:
            process.terminate()


@proves("PHP 8.2", WE_CALL, "rpc/encoded, in SOAP 1.1 and 1.2")
@pytest.mark.slow
@pytest.mark.parametrize("port", PORTS.values())
async def test_our_client_calls_php(php_server, port):
    async with connect(circle.wsc()) as client:
        api = TypedClient(
            client, contract(), NULL_NULL, port=port, address=php_server, profile=BARE
        )
        await exercise(api)
        result = await api.reverse.call(books=[book("One"), book("Two")])
    assert result.reply.elements[0].xpath("//@*[local-name() = 'href' or local-name() = 'ref']")


@proves("PHP 8.2", WE_SERVE, "rpc/encoded, in SOAP 1.1 and 1.2")
@pytest.mark.slow
@pytest.mark.parametrize("version", PORTS)
async def test_php_calls_our_service(php, servers, version):
    service = library(port=PORTS[version])
    url = await servers.serve(service, circle.wsp())
    command = [php, FOLDER / "client.php", f"{url}?wsdl", version]
    done = await asyncio.to_thread(subprocess.run, command, capture_output=True, timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr
    seen, books = json.loads(done.stdout), [book("One"), book("Two", 2)]
    assert 'ref="#ref1"' in seen["request"]
    assert service.values[0] == {"books": books}
    assert [each | {"scan": None} for each in seen["books"]] == books[::-1]
    assert seen["grid"] == [[1, 4], [2, 5], [3, 6]]
    assert service.values[2] == {"a b": [1, 2.5, True], 7: {"x": "y"}}
    assert seen["thing"] == {"a b": [1, 2.5, True], "7": {"x": "y"}}
    assert seen["detail"]["book"]["enc_value"]["title"] == "Torn"


async def test_an_encoded_call_can_be_signed():
    peers = Circle()
    service = library(NULL_X509, profile=IDWSF_2_0)
    await exercise(TypedClient(peers.client, contract(), peers.endpoint(service)))


def body(operation, content, *independent):
    prefixes = f'xmlns:t="urn:library" xmlns:enc="{ENC}" xmlns:xs="{XS}" xmlns:xsi="{XSI}"'
    text = f"<t:{operation}>{content}</t:{operation}>{''.join(independent)}"
    return list(etree.fromstring(f"<Body {prefixes}>{text}</Body>"))


async def send(service, operation, content, *independent):
    elements = body(operation, content, *independent)
    return await Circle().call(service, f"urn:library#{operation}", elements)


async def test_independent_elements_follow_the_call_and_fields_come_in_any_order():
    service = library()
    await send(
        service,
        "reverse",
        '<books href="#all"/>',
        '<multiRef id="all" enc:root="0" xsi:type="enc:Array" enc:arrayType="t:Book[2]">'
        '<x href="#one"/><x href="#one"/></multiRef>',
        '<multiRef id="one" enc:root="0" xsi:type="t:Book"><pages href="#n"/><cover>soft</cover>'
        '<title xsi:type="enc:string">One</title><author><name>Zoë</name></author></multiRef>',
        '<multiRef id="n" xsi:type="xs:int">1</multiRef>',
    )
    assert service.values == [{"books": [book("One")] * 2}]


async def test_the_names_of_a_reply_and_of_its_return_value_mean_nothing():
    operation = contract()._operation(contract()._port("Old"), "flip")
    reply = body("other", '<return enc:arrayType="xs:int[1,2]"><i>1</i><i>2</i></return>')
    assert (await contract()._values.read_body(operation.output, reply)).grid == [[1, 2]]


def chain(length, width):
    links = (f'<x id="{n}">' + f'<y href="#{n + 1}"/>' * width + "</x>" for n in range(length))
    return '<thing href="#0"/>', *links, f'<x id="{length}">end</x>'


@pytest.mark.parametrize(
    ("operation", "parts", "cause"),
    [
        ("echo", ['<thing id="a"><self href="#a"/></thing>'], "form a cycle"),
        ("echo", ['<thing href="#a"/>', '<x id="a" href="#a"/>'], "form a cycle"),
        ("echo", chain(30, 2), "make it larger than"),
        (
            "echo",
            ["<thing>" + '<y href="#a"/>' * 900 + "</thing>", f'<x id="a">{"x" * 9000}</x>'],
            "make it larger than",
        ),
        ("echo", chain(60, 1), "nest deeper than 100"),
        ("echo", ['<thing href="#gone"/>'], "which no element has"),
        ("echo", ['<thing href="cid:part"/>'], "leads outside the message"),
        ("echo", ['<thing href="#a"/>', '<x id="a"/><x id="a"/>'], "occurs more than once"),
        ("echo", ["<thing/>", "<stray/>"], "the Body holds"),
        ("echo", ["<thing/><thing/>"], "occurs more than once"),
        ("echo", ["<other/>"], "is not expected"),
        (
            "echo",
            ['<thing xmlns:m="http://xml.apache.org/xml-soap" xsi:type="m:Map"><item/></thing>'],
            "needs a key",
        ),
        ("flip", ['<grid enc:arrayType="xs:int[9,9]"><i>1</i></grid>'], "do not fill"),
        ("flip", ['<grid enc:offset="[999999999]"><i>1</i></grid>'], "sparse array"),
        ("flip", ['<grid><i enc:position="[5]">1</i></grid>'], "sparse array"),
        ("flip", ['<grid><i xsi:type="xs:string">s3cret</i></grid>'], "'i': its value breaks"),
        ("flip", ["<grid><i>1<i/></i></grid>"], "its type is simple"),
        ("reverse", ["<books><b><cover>s3cret</cover></b></books>"], "'cover': its value breaks"),
    ],
)
async def test_a_bad_message_is_refused_before_the_handler_runs(operation, parts, cause, caplog):
    service = library()
    with pytest.raises(Fault, match=cause) as caught:
        await send(service, operation, *parts)
    assert caught.value.code is FaultCode.CLIENT
    assert "s3cret" not in caplog.text
    assert not service.values


@pytest.mark.parametrize(
    ("operation", "fields", "cause"),
    [
        ("reverse", {"books": [book("One", cover="none")]}, "'cover': its value breaks"),
        ("reverse", {"books": book("One")}, "books takes a list"),
        ("flip", {"grid": [[1], [2, 3]]}, "differ in length"),
    ],
)
async def test_an_invalid_value_is_not_sent(operation, fields, cause):
    peers, service = Circle(), library()
    with pytest.raises(InvalidValue, match=cause):
        await TypedClient(peers.client, contract(), peers.endpoint(service))[operation](**fields)
    assert not service.values


def without_marks(element):
    """Its tree of local names and texts, apart from what the encoding adds."""
    for each in element.iter():
        each.tag = etree.QName(each).localname
        for name in [x for x in each.attrib if not x.endswith("}nil")]:
            del each.attrib[name]
    return meaning(element)


@pytest.mark.slow
def test_the_messages_of_a_production_contract_survive():
    wsdl = Wsdl.from_file(shared_file("contracts/tradetracker/tradetracker.wsdl"))
    instances, count = Instances(wsdl._components.schemas, Random(0)), 0
    for block in (x for each in wsdl._port(None).operations.values() for x in each.blocks):
        for _ in range(5):
            element = instances.make(block.declaration, block.tag)
            written = wsdl._values.write(block, wsdl._values.read(block, element))
            assert without_marks(written) == without_marks(element)
            count += 1
    assert count > 100
