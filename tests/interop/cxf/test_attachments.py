"""MTOM and SwA with CXF, in both directions. Both ends have only the contract and their keys."""

import base64

import pytest
from lxml import etree

from tests.interop.cxf import contracts, parties
from tests.interop.cxf.relay import relay
from tests.interop.cxf.settings import Attachment as Theirs
from tests.support import circle
from tests.support.attachments import BLOB, LARGE, SMALL, XOP
from wsf import BARE, NULL_NULL, Attachment, Endpoint, Limits, Response, Service
from wsf_bindings import connect
from wsf_bindings.wsdl import Wsdl
from wsf_bindings.wsdl.wspolicy.offers import offers_of

pytestmark = pytest.mark.slow
ACTION = f"{contracts.NAMESPACE}:Echo"
GCM = '<cxf:Basic256GCM xmlns:cxf="http://cxf.apache.org/custom/security-policy"/>'
DOCUMENTS = {
    "blob@x": Theirs(BLOB),
    "large@x": Theirs(LARGE, "application/pdf"),
    "text@x": Theirs(b"one\ntwo\r\nthree\rfour", "text/plain; Charset=UTF-8"),
    "xml@x": Theirs(b"<?xml version='1.0'?><?a b?><a  b='1' xmlns:u='u:u'><c/></a>", "text/xml"),
}


def nested(name, *inner, attributes=""):
    return f"<sp:{name}{attributes}><wsp:Policy>{''.join(inner)}</wsp:Policy></sp:{name}>"


def binding(*flags, symmetric=False, suite="<sp:Basic256/>"):
    def token(place, when, *more):
        included = f' sp:IncludeToken="{contracts.SP_1_2}/IncludeToken/{when}"'
        return nested(place, nested("X509Token", *more, attributes=included))

    rest = nested("AlgorithmSuite", suite), "<sp:IncludeTimestamp/>", *flags
    if symmetric:
        own = token("ProtectionToken", "Never", "<sp:RequireDerivedKeys/>")
        return nested("SymmetricBinding", own, *rest) + nested("Wss11")
    tokens = token("InitiatorToken", "AlwaysToRecipient"), token("RecipientToken", "Never")
    return nested("AsymmetricBinding", *tokens, *rest)


def protecting(kind, transform=None):
    attachments = "" if transform is None else f"<sp:Attachments>{transform}</sp:Attachments>"
    return f"<sp:{kind}Parts><sp:Body/>{attachments}</sp:{kind}Parts>"


SIGNED, BOTH = protecting("Signed", ""), protecting("Signed", "") + protecting("Encrypted", "")
CONTENT = "<sp13:ContentSignatureTransform/>"
SWA = {
    "plain": ("", ""),
    "signed": (binding(), SIGNED),
    "signed-content": (binding(), protecting("Signed", CONTENT)),
    "signed-complete": (
        binding(),
        protecting("Signed", "<sp13:AttachmentCompleteSignatureTransform/>"),
    ),
    "encrypted-cbc": (binding(), BOTH),
    "encrypted-gcm": (binding(suite=GCM), BOTH),
    "encrypted-content": (
        binding(),
        protecting("Signed", CONTENT) + protecting("Encrypted", CONTENT),
    ),
    "symmetric": (binding(symmetric=True), BOTH),
}
MTOM = {
    "plain": ("", "", SMALL),
    "signed-inline": (binding(), protecting("Signed"), Limits()),
    "signed-streamed": (binding(), protecting("Signed"), SMALL),
    "encrypted": (binding(), protecting("Signed") + protecting("Encrypted"), Limits()),
}
each_soap = pytest.mark.parametrize("soap", ["1.1", "1.2"])


def contract(folder, endpoint, parts, soap="1.1"):
    path = contracts.write_contract(folder / "echo.wsdl", endpoint, parts, soap=soap)
    wsdl = Wsdl.from_file(path)
    offer = offers_of(wsdl, wsdl._port(None)).operations["Echo"]
    assert offer.terms, offer.refusals
    return path, offer.terms[0].policy if endpoint else NULL_NULL


def including(uri):
    include = f'<x:Include xmlns:x="{XOP}" href="{uri}"/>'
    return f'<e:Echo xmlns:e="{contracts.NAMESPACE}"><e:data>{include}</e:data></e:Echo>'


def content_in(message):
    """CXF's application sees the content inline once WSS4J has read it."""
    data = message.body[0]
    if not len(data):
        return base64.b64decode(data.text)
    return message.attachments[data[0].get("href").removeprefix("cid:")].data


def ours():
    return [Attachment(x.data, x.content_type, id=name) for name, x in DOCUMENTS.items()]


def contents(attachments):
    return {name: each.data for name, each in attachments.items()}


async def call(url, policy, body, attachments, limits=SMALL, **options):
    endpoint = Endpoint(url, policy, provider_id=circle.WSP, profile=BARE, **options)
    async with connect(circle.wsc(limits=limits), timeout=120) as client:
        return await client.call(endpoint, ACTION, etree.fromstring(body), attachments=attachments)


async def serve(servers, policy, handler, limits=SMALL):
    service = Service("urn:test", mechanisms=policy, profile=BARE)
    service.action(ACTION, element=f"{{{contracts.NAMESPACE}}}Echo")(handler)
    return await servers.serve(service, circle.wsp(limits=limits))


@pytest.mark.parametrize("case", SWA)
async def test_we_send_swa(cxf, tmp_path, case):
    wsdl, policy = contract(tmp_path, *SWA[case])
    async with cxf.serve(
        wsdl, None, parties.service(), reply=contracts.BODY, attachments=DOCUMENTS
    ) as service:
        sent = [*ours(), Attachment(b"x", id="named@x", filename="Grüße 1.PDF")]
        try:
            reply = await call(service.url, policy, contracts.BODY, sent)
        finally:
            [seen] = await service.seen()
            assert seen.handled, seen.reason
    assert contents(seen.attachments) == contents(DOCUMENTS) | {"named@x": b"x"}
    assert {name: await x.read() for name, x in reply.attachments.items()} == contents(DOCUMENTS)
    assert all(bool(each.signed) == (case != "plain") for each in reply.attachments.values())
    assert all(x.encrypted == ("Encrypted" in SWA[case][1]) for x in reply.attachments.values())


async def test_we_encrypt_swa_before_we_sign_it(cxf, tmp_path):
    """CXF reads this, but what it writes fails its own check: it signs headers that it omits."""
    wsdl, policy = contract(tmp_path, binding("<sp:EncryptBeforeSigning/>"), BOTH)
    async with cxf.serve(wsdl, None, parties.service(), reply=contracts.BODY) as service:
        await call(service.url, policy, contracts.BODY, ours())
        [seen] = await service.seen()
    assert contents(seen.attachments) == contents(DOCUMENTS)


@pytest.mark.parametrize("case", SWA)
async def test_cxf_sends_swa(cxf, tmp_path, servers, caplog, case):
    wsdl, policy = contract(tmp_path, *SWA[case], soap="1.2")
    seen = {}

    async def handler(request):
        for name, each in request.attachments.items():
            seen[name] = Theirs(await each.read(), each.content_type)
        return Response(etree.fromstring(contracts.BODY), attachments=ours())

    url = await serve(servers, policy, handler)
    outcome = await cxf.call(
        wsdl, None, url, parties.client(), contracts.BODY, attachments=DOCUMENTS
    )
    assert outcome.reason is None, caplog.text
    assert contents(seen) == contents(DOCUMENTS)
    assert seen["large@x"].content_type == "application/pdf"
    assert contents(outcome.attachments) == contents(DOCUMENTS)


@each_soap
@pytest.mark.parametrize("case", MTOM)
async def test_we_send_mtom(cxf, tmp_path, case, soap):
    *assertions, limits = MTOM[case]
    wsdl, policy = contract(tmp_path, *assertions, soap)
    answer = {"reply": including("cid:back@x"), "attachments": {"back@x": Theirs(LARGE[::-1])}}
    async with cxf.serve(wsdl, None, parties.service(), mtom=True, **answer) as service:
        part = Attachment(LARGE)
        options = {"soap_version": soap, "mtom": True}
        reply = await call(service.url, policy, including(part.uri), [part], limits, **options)
        [seen] = await service.seen()
    assert content_in(seen) == LARGE
    assert await reply.attachment(reply.body[0]).read() == LARGE[::-1]
    assert len(reply.body[0]) == (limits is SMALL)


@each_soap
@pytest.mark.parametrize("case", MTOM)
async def test_cxf_sends_mtom(cxf, tmp_path, servers, caplog, case, soap):
    *assertions, limits = MTOM[case]
    wsdl, policy = contract(tmp_path, *assertions, soap)

    async def handler(request):
        part = Attachment((await request.attachment(request.body[0]).read())[::-1])
        return Response(etree.fromstring(including(part.uri)), attachments=[part])

    async with relay(await serve(servers, policy, handler, limits)) as between:
        request = {"attachments": {"large@x": Theirs(LARGE)}, "mtom": True}
        outcome = await cxf.call(
            wsdl, None, between.url, parties.client(), including("cid:large@x"), **request
        )
    assert outcome.reason is None, caplog.text
    assert content_in(outcome) == LARGE[::-1]
    assert "application/xop+xml" in between.passages[0].reply_headers["Content-Type"]


@pytest.mark.parametrize("is_mtom", [False, True])
async def test_we_refuse_what_changed_after_cxf_signed_it(cxf, tmp_path, servers, caplog, is_mtom):
    wsdl, policy = contract(tmp_path, binding(), protecting("Signed") if is_mtom else SIGNED)
    ran = []

    async def handler(request):
        ran.append(request)

    def alter(data):
        return data.replace(LARGE[-20:], bytes(20))

    async with relay(await serve(servers, policy, handler), alter_request=alter) as between:
        body = including("cid:large@x") if is_mtom else contracts.BODY
        request = {"attachments": {"large@x": Theirs(LARGE)}, "mtom": is_mtom}
        outcome = await cxf.call(wsdl, None, between.url, parties.client(), body, **request)
    assert outcome.reason is not None
    assert not ran
    assert "it was changed after signing" in caplog.text
