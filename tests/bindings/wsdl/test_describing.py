import aiohttp
import pytest
import zeep
from anyio import run_process, to_thread
from lxml import etree

from tests.bindings.wsdl.shop import shop, stock_zeep
from tests.cli.program import sandbox_process
from tests.support import circle
from tests.support.peers import require_program, shared_file
from wsf import NULL_NULL, PLAIN, TLS_X509, ConfigError, Endpoint, Provider, Service
from wsf.clock import system_clock
from wsf.xml.names import SBF, WSSE, WSU
from wsf.xml.times import format_time
from wsf_bindings.wsdl import InvalidValue, Wsdl, describe
from wsf_bindings.wsdl.compiling import compile_schemas
from wsf_bindings.wsdl.components import Components
from wsf_bindings.wsdl.ports import Block
from wsf_bindings.wsdl.validation import Validator
from wsf_bindings.zeep import WsSecurity
from wsf_services.echo import echo_service
from wsf_services.schemas import schemas_for

PUBLIC = "https://public.example.test/soap"


def addresses(document):
    return {each.get("location") for each in etree.fromstring(document).iter("{*}address")}


async def same(request):
    return request.body


@pytest.mark.parametrize("service", [echo_service([NULL_NULL]), shop(NULL_NULL)], ids=repr)
async def test_the_address_is_the_public_one_and_never_the_host_field(servers, service):
    direct = await servers.serve(service, circle.wsp())
    expected = {
        direct: direct,
        await servers.serve(service, circle.wsp(), address=PUBLIC): PUBLIC,
        await servers.serve(service, circle.wsp(url=PUBLIC)): f"{PUBLIC}/echo",
    }
    claimed = {"Host": "wrong.example.test", "X-Forwarded-Host": "wrong.example.test"}
    async with aiohttp.ClientSession(headers=claimed) as session:
        for url, address in expected.items():
            document = await (await session.get(f"{url}?wsdl")).read()
            assert addresses(document) == {address}
            assert b"wrong.example" not in document
            assert b"internal.example" not in document


async def test_operations_with_no_schema_take_any_content(servers, tmp_path):
    service = Service("urn:test", mechanisms=[NULL_NULL], profile=PLAIN)
    service.action("urn:test:Copy", reply_element="{urn:test}Copy")(same)
    service.action("http://example.test/v2/Copy")(same)
    service.action("urn:test:tell", element="Tell", one_way=True)(same)
    service.action("urn:test:1")(same)
    url = await servers.serve(service, circle.wsp())

    def calls():
        client = stock_zeep(url)
        for port in ("soap", "soap12"):
            api = client.bind("Service", port)
            assert [name for name, _ in api] == ["Copy", "Copy_", "Tell", "urn_test_1"]
            assert api.Copy([etree.fromstring("<a>b</a>")])._value_1[0].text == "b"
            assert api.Tell() is None

    await to_thread.run_sync(calls)
    await Wsdl.load(f"{url}?wsdl", circle.wsc())


@pytest.mark.parametrize("name", ["echo", "authn", "discovery", "sso", "mapping"])
def test_the_built_in_schemas_compile(name, tmp_path):
    service = Service("urn:test", mechanisms=[NULL_NULL], schemas=schemas_for(name))
    own = etree.fromstring(schemas_for(name)[0])
    for element in own.iterchildren("{*}element"):
        tag = f"{{{own.get('targetNamespace')}}}{element.get('name')}"
        service.action(tag, element=tag, one_way=True)(same)
    (tmp_path / "a.wsdl").write_bytes(describe(service, PUBLIC))
    assert Wsdl.from_file(tmp_path / "a.wsdl").namespace == "urn:test"
    assert len(list(zeep.Client(str(tmp_path / "a.wsdl")).service)) == len(service.operations)


def test_a_schema_that_is_none_is_reported():
    with pytest.raises(ConfigError, match="a schema of urn:test is a html"):
        describe(Service("urn:test", mechanisms=[NULL_NULL], schemas=[b"<html/>"]), PUBLIC)


@pytest.mark.slow
def test_stock_zeep_loads_every_wsdl_in_the_sandbox_and_calls_echo(tmp_path):
    with sandbox_process(tmp_path) as (_, manifest):
        ca, echoes = tmp_path / manifest["ca"], manifest["echo"]
        assert len(echoes) == 16
        for url in (*echoes.values(), *manifest.get("services", {}).values()):
            client = stock_zeep(url, ca)
            assert client.service._binding_options["address"] == url
            assert list(client.service)

        content = [etree.fromstring("<note>hello</note>")]
        created = WSU.element("Created", format_time(system_clock()))
        headers = [
            SBF.element("Framework", version="2.0"),
            WSSE.element("Security", WSU.element("Timestamp", created)),
        ]
        reply = stock_zeep(echoes[NULL_NULL]).service.Echo(content, _soapheaders=headers)
        assert (reply._value_1[0].text, reply.mechanism) == ("hello", NULL_NULL)

        endpoint = Endpoint(echoes[TLS_X509], TLS_X509, provider_id=manifest["wsp"]["provider_id"])
        security = WsSecurity(Provider.from_config(tmp_path / "wsc/wsf.toml"), endpoint)
        signing = stock_zeep(endpoint.address, ca, wsse=security, plugins=[security])
        assert signing.service.Echo(content).sender == manifest["wsc"]["provider_id"]


@pytest.mark.parametrize(
    ("name", "sample"),
    [
        (name, f"{exchange}.{side}")
        for name, exchange in [
            ("authn", "sasl-ok"),
            ("discovery", "disco-query"),
            ("mapping", "ims"),
        ]
        for side in ("request", "response")
    ],
)
def test_recorded_messages_fit_the_built_in_schemas(name, sample):
    body = etree.parse(shared_file(f"samples/zxid/{sample}.xml")).getroot()[-1][0]
    validator = Validator(compile_schemas(Components(map(etree.fromstring, schemas_for(name)))))
    block = Block(name, body.tag, body.tag)
    validator.check(body, block)
    body.insert(0, etree.Element(body.tag))
    with pytest.raises(InvalidValue):
        validator.check(body, block)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("service", "expected"),
    [(echo_service([NULL_NULL]), "urn:wsf:echo:Echo"), (shop(NULL_NULL), "urn:shop:placed")],
    ids=repr,
)
async def test_gsoap_reads_what_we_publish(servers, tmp_path, service, expected):
    url = await servers.serve(service, circle.wsp())
    command = [require_program("wsdl2h", "gsoap"), "-Napi", "-o", tmp_path / "a.h", f"{url}?wsdl"]
    result = await run_process(command, cwd=tmp_path, env={})
    header = (tmp_path / "a.h").read_text()
    assert expected in header
    assert url in header
    assert b"Warning" not in result.stderr, result.stderr.decode()
