import subprocess
import sys

import pytest
from lxml import etree

import wsf
from tests.support import circle, wire
from tests.support.rig import E
from wsf import NULL_NULL, NULL_X509, ConfigError, Endpoint, Fault, Processor, Response, Service
from wsf.pipeline import steps as pipeline
from wsf_services.echo import ECHO_ACTION, echo_service

TRACE = "{urn:test}Trace"


class Tracing(Processor):
    understands = (TRACE,)

    def __init__(self, name, log):
        self.name, self.log = name, log

    async def inbound(self, message):
        self.log.append(f"{self.name} in")
        message.state[self.name] = message.sender

    async def outbound(self, message):
        self.log.append(f"{self.name} out")


async def test_processors_wrap_the_handler_on_both_sides(rig):
    log = []
    service = rig(NULL_X509, processors=[Tracing("outer", log), Tracing("inner", log)])
    client = service.client(processors=[Tracing("client", log)])
    reply = await client.call(service.endpoint(), wire.ACTION, E.Echo())
    assert log == ["client out", "outer in", "inner in", "inner out", "outer out", "client in"]
    assert service.requests[0].state == {"outer": circle.WSC, "inner": circle.WSC}
    assert reply.state == {"client": circle.WSP}


async def test_a_processors_header_is_understood_and_must_be_signed(rig):
    log = []
    service = rig(NULL_X509, processors=[Tracing("trace", log)])
    header = '<t:Trace xmlns:t="urn:test" S:mustUnderstand="1" wsu:Id="t">7</t:Trace>'
    unsigned = wire.sign(wire.message(extra=header), leave_out=["t"])
    await service.refuses(unsigned, "InvalidSecurity", "Trace")
    assert not log
    assert (await service.accepts(wire.signed(extra=header))).header(TRACE).text == "7"


async def test_a_processor_can_refuse(rig):
    class Closed(Processor):
        async def inbound(self, message):
            raise Fault("closed today", cause="the switch is off")

    await rig(NULL_NULL, processors=[Closed()]).refuses(wire.message(), "Client", "switch is off")


async def call_handler(rig, handler, **options):
    service = rig(NULL_X509, **options)
    service.service.action("urn:test:Do")(handler)
    return await service.client().call(service.endpoint(), "urn:test:Do")


async def test_a_response_sets_the_action_and_signed_headers(rig):
    header = E.Trace(wsf.verbatim(b'<n:Inner xmlns:n="urn:test"/>'))

    async def handler(request):
        return Response([E.A(), E.B()], action="urn:test:Done", headers=[header])

    reply = await call_handler(rig, handler)
    assert (reply.action, len(reply.elements)) == ("urn:test:Done", 2)
    assert reply.header(TRACE)[0].prefix == "n"
    assert not header.attrib


async def crashing(request):
    raise KeyError("database password")


async def returning_text(request):
    return "database password"


async def relaying(request):
    fault = Fault("database password")
    fault.received = True
    raise fault


async def raising_the_unwritable(request):
    raise Fault("database password \0")


@pytest.mark.parametrize(
    ("handler", "logged"),
    [
        (crashing, "KeyError"),
        (returning_text, "not str"),
        (relaying, "Fault: Client"),
        (raising_the_unwritable, "could not be sent"),
    ],
)
async def test_a_failing_handler_gives_a_server_fault_that_leaks_nothing(
    rig, caplog, handler, logged
):
    with pytest.raises(Fault) as raised:
        await call_handler(rig, handler)
    assert (raised.value.name, raised.value.authenticated) == ("Server", True)
    assert "password" not in raised.value.reason
    assert logged in caplog.text


async def test_a_failing_outbound_processor_still_gives_a_fault(rig):
    class Broken(Processor):
        async def outbound(self, message):
            raise RuntimeError

    service = rig(NULL_NULL, processors=[Broken()])
    with pytest.raises(Fault, match="Server"):
        await service.client().call(service.endpoint(), wire.ACTION, E.Echo())


async def test_reading_an_empty_body_is_the_senders_fault(rig):
    service = rig(NULL_NULL)
    with pytest.raises(Fault, match="Client: the Body is empty"):
        await service.client().call(service.endpoint(), wire.ACTION)


def twice():
    service = Service("urn:x", mechanisms=[NULL_NULL])
    for _ in range(2):
        service.action("urn:a")(crashing)


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: Service("urn:x", mechanisms=[]), "at least one"),
        (lambda: Service("urn:x", mechanisms=["urn:typo"]), "urn:typo.*known: urn:liberty"),
        (lambda: Service("urn:x", mechanisms=[NULL_X509], tls_shortcut=True), "ClientTLS"),
        (lambda: Service("urn:x", mechanisms=NULL_NULL).action("a")(lambda _: None), "async def"),
        (twice, "already has a handler"),
        (lambda: wsf.Responder(echo_service([NULL_X509]), circle.wsp(key=None)), "`key`"),
        (lambda: Endpoint("http://a.test/", wsf.TLS_NULL), "needs an https URL"),
        (lambda: Endpoint("a.test/echo", NULL_NULL), "http or https URL"),
        (lambda: Endpoint("https://a.test/", wsf.TLS_X509, tls_shortcut=True), "ClientTLS"),
        (lambda: Endpoint("https://a.test/", NULL_NULL, soap_version="2"), "1.1"),
        (lambda: wsf.server_ssl_context(circle.wsp(tls_key=None)), "no TLS key"),
    ],
)
def test_a_mistake_in_set_up_is_caught_at_once(mistake, cause):
    with pytest.raises(ConfigError, match=cause):
        mistake()


def test_an_alias_names_the_same_mechanism():
    service = Service("urn:x", mechanisms=["urn:liberty:security:2005-02:TLS:null"])
    assert service.mechanisms[0].urn == wsf.TLS_NULL


async def test_echo_keeps_content_and_prefixes_and_leaves_out_what_was_not_proved(rig):
    service = rig(NULL_NULL)
    service.service = echo_service([NULL_NULL])
    body = '<Echo xmlns="urn:wsf:echo" sender="forged">a<b xmlns="" type="wsa:T"/>c</Echo>'
    reply = await service.send(wire.message(body=body, Action=ECHO_ACTION))
    response = etree.fromstring(reply.data)[1][0]
    assert (response.tag, response.attrib) == (
        "{urn:wsf:echo}EchoResponse",
        {"mechanism": NULL_NULL},
    )
    assert (response.text, response[0].tag, response[0].tail) == ("a", "b", "c")
    assert response[0].nsmap["wsa"] == wire.NS["wsa"]


@pytest.mark.slow
def test_importing_wsf_loads_no_heavy_library():
    heavy = "{'zeep', 'sqlalchemy', 'typer', 'aiohttp', 'xmlsec', 'wsf.wstrust', 'wsf.saml'}"
    code = f"import sys; from wsf import *; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


async def test_even_a_fault_that_cannot_be_sealed_is_answered_in_soap(rig, monkeypatch):
    async def broken(message):
        raise RuntimeError

    monkeypatch.setattr(pipeline, "seal", broken)
    await rig(NULL_NULL).refuses(wire.message(Action="urn:none"), "Server", "RuntimeError")


def test_a_password_in_an_address_is_refused_without_showing_it():
    with pytest.raises(wsf.ConfigError, match="holds credentials") as raised:
        wsf.Endpoint("http://bob:s3cret@host/echo", wsf.TLS_NULL)
    assert "s3cret" not in str(raised.value)


async def test_with_no_addressing_an_unknown_body_is_the_fault(rig):
    service = rig(wsf.NULL_NULL, profile=wsf.BARE)
    envelope = b'<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body/></Envelope>'
    await service.refuses(envelope, "Client", "no one operation takes")
