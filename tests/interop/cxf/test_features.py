"""What the scenarios and generated policies leave out: faults, signature methods, one-way calls."""

import asyncio
from dataclasses import replace

import pytest
from lxml import etree

from tests.interop.cxf import contracts, ours, parties
from tests.interop.cxf.exchanges import cxf_caller, cxf_calls, cxf_service, we_call
from tests.interop.cxf.generated import Case
from tests.interop.cxf.peer import CXF
from tests.interop.cxf.relay import relay
from tests.interop.cxf.settings import HMAC_SHA256, RSA_SHA256, Failure
from tests.interop.table import WE_CALL, WE_SERVE, proves
from tests.support import circle
from wsf import Fault, ReplyRefused, SendOptions

pytestmark = pytest.mark.slow

BODY = frozenset({"body"})
ASYMMETRIC = Case(binding="asymmetric", suite="Basic256Sha256", encrypted=BODY)
SYMMETRIC = replace(ASYMMETRIC, binding="symmetric", derives=True, endorser_role="Endorsing")
TRANSPORT = Case(binding="transport", endorser_role="Endorsing", signed=frozenset())
each_binding = pytest.mark.parametrize(
    "case", [TRANSPORT, ASYMMETRIC, SYMMETRIC], ids=lambda each: each.binding
)
each_version = pytest.mark.parametrize("soap", ["1.1", "1.2"])
PSS = dict.fromkeys(RSA_SHA256, "http://www.w3.org/2007/05/xmldsig-more#sha256-rsa-MGF1")
# The Basic Security Profile is older than RSA-PSS.
PSS["ws-security.is-bsp-compliant"] = "false"
each_method = pytest.mark.parametrize(
    ("case", "properties"),
    [(ASYMMETRIC, RSA_SHA256), (SYMMETRIC, RSA_SHA256 | HMAC_SHA256), (ASYMMETRIC, PSS)],
    ids=["RSA-SHA256", "HMAC-SHA256", "RSA-PSS"],
)
FAULTS = "A handler's fault under each binding, in SOAP 1.1 and 1.2"
METHODS = "RSA-SHA256, HMAC-SHA256 and RSA-PSS"
ONE_WAY = "A one-way call under each binding"


@proves(CXF, WE_CALL, FAULTS)
@each_binding
@each_version
async def test_we_read_its_fault(cxf, tmp_path, case, soap):
    case = replace(case, soap=soap, addressing=soap == "1.2")
    with pytest.raises(Fault, match="out of stock") as raised:
        await we_call(cxf, tmp_path, case, fault=Failure("out of stock", "Client"))
    assert not raised.value.authenticated  # its signature leaves out the Body of a fault


@proves(CXF, WE_SERVE, FAULTS)
@each_binding
@each_version
async def test_it_reads_our_fault(cxf, servers, tmp_path, case, soap):
    def refuse(request):
        raise Fault("out of stock")

    case = replace(case, soap=soap, addressing=soap == "1.2")
    outcome, _ = await cxf_calls(cxf, servers, tmp_path, case, answer=refuse)
    assert outcome.fault is not None, outcome.reason
    assert "out of stock" in outcome.reason


@proves(CXF, WE_CALL, METHODS)
@each_method
async def test_we_sign_with_a_stronger_method(cxf, tmp_path, case, properties):
    send = SendOptions(signature_digest="sha256", pss=properties is PSS)
    provider = circle.provider("wsc", circle.partner("wsp", send=send))
    await we_call(cxf, tmp_path, case, provider=provider, party=cxf_service(case, **properties))


@proves(CXF, WE_SERVE, METHODS)
@each_method
async def test_we_answer_with_the_method_that_it_signs_with(
    cxf, servers, tmp_path, caplog, case, properties
):
    wsdl, party = case.write(tmp_path), cxf_caller(case, **properties)
    url = await servers.serve(ours.service(wsdl, None, Echo=ours.echo), circle.wsp())
    async with relay(url) as between:
        outcome = await cxf.call(wsdl, None, between.url, party, contracts.BODY)
    assert outcome.reason is None, caplog.text
    method = etree.fromstring(between.passages[0].reply).find(".//{*}SignatureMethod")
    assert method.get("Algorithm") in properties.values()


@proves(CXF, WE_CALL, ONE_WAY)
@each_binding
async def test_we_notify_it(cxf, tmp_path, case):
    wsdl = case.write(tmp_path)
    async with cxf.serve(wsdl, None, parties.service(), transport=case.transport) as service:
        async with ours.client(wsdl, None, service.url) as client:
            await client.Notify(_value_1=list(etree.fromstring(contracts.ONE_WAY_BODY)))
        async with asyncio.timeout(30):  # its handler may run after it has answered
            while not (seen := await service.seen()):  # noqa: ASYNC110
                await asyncio.sleep(0.05)
    assert [(x.handled, x.body.findtext("{*}text")) for x in seen] == [(True, "hello")]


@proves(CXF, WE_SERVE, ONE_WAY)
@each_binding
async def test_it_notifies_us(cxf, servers, tmp_path, caplog, case):
    wsdl, has_run = case.write(tmp_path), asyncio.Event()
    service = ours.service(wsdl, None, Notify=lambda _: has_run.set())
    url = await servers.serve(service, circle.wsp(), tls=case.transport != "http")
    body = contracts.ONE_WAY_BODY
    outcome = await cxf.call(wsdl, None, url, cxf_caller(case), body, operation="Notify")
    assert outcome.reason is None, caplog.text
    await asyncio.wait_for(has_run.wait(), 30)
    assert [(x.sender, x.body.findtext("{*}text")) for x in service.seen] == [(circle.WSC, "hello")]


def with_a_path(folder):
    wsdl = ASYMMETRIC.write(folder)
    wsdl.write_text(wsdl.read_text().replace("WssX509V3Token10", "WssX509PkiPathV1Token10"))
    return wsdl, replace(circle.key("wsc"), chain=(circle.ca().certificate,))


@proves(CXF, WE_CALL, "A certificate as a PKIPath")
async def test_we_send_a_path(cxf, tmp_path):
    wsdl, key = with_a_path(tmp_path)
    async with cxf.serve(wsdl, None, parties.service(trusted=key.chain)) as service:
        async with ours.client(wsdl, None, service.url, circle.wsc(key=key)) as client:
            await client.Echo()
        assert [each.principal for each in await service.seen()] == ["CN=wsc"]


@proves(CXF, WE_SERVE, "A certificate as a PKIPath")
async def test_it_sends_a_path(cxf, servers, tmp_path, caplog):
    wsdl, key = with_a_path(tmp_path)
    service = ours.service(wsdl, None, Echo=ours.echo)
    url = await servers.serve(service, circle.wsp())
    outcome = await cxf.call(wsdl, None, url, parties.client(key=key), contracts.BODY)
    assert outcome.reason is None, caplog.text
    assert [each.sender for each in service.seen] == [circle.WSC]


@pytest.mark.parametrize("case", [ASYMMETRIC, SYMMETRIC], ids=lambda each: each.binding)
async def test_we_refuse_a_reply_of_its_that_was_changed(cxf, tmp_path, case):
    wsdl = replace(case, encrypted=frozenset()).write(tmp_path)
    async with (
        cxf.serve(wsdl, None, parties.service()) as service,
        relay(service.url, alter_reply=lambda data: data.replace(b"hush", b"hash")) as between,
        ours.client(wsdl, None, between.url) as client,
    ):
        with pytest.raises(ReplyRefused, match="digest of Body"):
            await client.Echo(_value_1=list(etree.fromstring(contracts.BODY)))
