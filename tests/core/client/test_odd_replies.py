"""What a partner says reaches the caller, however it is wrapped."""

import pytest
from aiohttp import web
from lxml import etree

from tests.support import circle, wire
from tests.support.rig import E
from wsf import (
    BARE,
    NULL_NULL,
    NULL_X509,
    PLAIN,
    Endpoint,
    Fault,
    ReplyRefused,
    UnexpectedReply,
)
from wsf_bindings import connect

S11, S12 = wire.SOAP["1.1"], wire.SOAP["1.2"]
OLD = "<faultcode>S:Client</faultcode><faultstring>wrong password</faultstring>"
NEW = "<S:Code><S:Value>S:Sender</S:Value></S:Code><S:Reason><S:Text>wrong password</S:Text></S:Reason>"  # noqa: E501
FAULT = f"<S:Fault>{OLD}</S:Fault>"


def envelope(body, soap=S11, before="", after=""):
    declared = f'xmlns:S="{soap}" xmlns:a="{wire.NS["wsa"]}"'
    return f"<S:Envelope {declared}>{before}<S:Body>{body}</S:Body>{after}</S:Envelope>"


def with_headers(headers):
    return envelope(FAULT, before=f"<S:Header>{headers}</S:Header>")


@pytest.fixture
def call(servers):
    async def call(data, status=500, kind="text/xml", profile=PLAIN, mechanism=NULL_NULL):
        async def partner(request):
            sent = etree.fromstring(await request.read()).findtext(".//{*}MessageID")
            body = data(sent) if callable(data) else data
            body = body.encode() if isinstance(body, str) else wire.to_bytes(body)
            return web.Response(body=body, status=status, headers={"Content-Type": kind})

        url = await servers.answer(partner)
        async with connect(circle.wsc()) as client:
            endpoint = Endpoint(url, mechanism, provider_id=circle.WSP, profile=profile)
            return await client.call(endpoint, wire.ACTION, E.Echo())

    return call


@pytest.mark.parametrize(
    "data",
    [
        envelope(f"<S:Fault>{NEW}</S:Fault>"),
        envelope(FAULT, S12),
        envelope(f'<S:Fault xmlns:S="{S12}">{NEW}</S:Fault>'),
        envelope(f"<Fault>{OLD}</Fault>"),
        envelope(FAULT.replace("faultstring", "faultString").replace("faultcode", "faultCode")),
        envelope(FAULT.replace("wrong password", "<b>wrong</b> password")),
        envelope(FAULT.replace("faultstring", "message")),
        envelope(FAULT.replace("faultstring>", "detail>")),
        envelope("<S:Fault><S:Code>S:Sender</S:Code><S:Reason>wrong password</S:Reason></S:Fault>"),
        envelope(FAULT, after="<S:Header/>"),
        envelope(FAULT, "urn:no-soap"),
        f'<S:Fault xmlns:S="{S11}">{OLD}</S:Fault>',
        with_headers("<unqualified/>"),
        with_headers("<a:RelatesTo/>"),
        with_headers("<a:Action/><a:MessageID>1</a:MessageID><a:MessageID>2</a:MessageID>"),
        with_headers(f"<a:RelatesTo>{wire.NS['wsa']}/unspecified</a:RelatesTo>"),
    ],
    ids=lambda _: "",
)
async def test_a_badly_formed_fault_is_still_a_fault(call, data):
    with pytest.raises(Fault) as raised:
        await call(data)
    fault = raised.value
    assert (fault.code, fault.reason, fault.authenticated) == ("Client", "wrong password", False)


async def test_a_fault_that_is_not_xml_still_gives_its_reason(call):
    with pytest.raises(UnexpectedReply, match="broken fault that says 'wrong password & so on'"):
        await call(envelope(FAULT.replace("password", "password & so on")))


def signed_fault(relates_to, signer="wsp", leave_out=(), **options):
    headers = {"Framework": None, "Sender": None, "To": None, "RelatesTo": relates_to}
    root = wire.message(body=FAULT, **headers, **options)
    return wire.sign(root, circle.key(signer), leave_out=leave_out)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (with_headers("<a:RelatesTo>urn:other</a:RelatesTo>"), "answers 'urn:other'"),
        (lambda _: signed_fault("urn:other"), "answers 'urn:other'"),
        (lambda sent: signed_fault(sent, "stranger"), "not a signing key"),
        (lambda sent: signed_fault(sent, created="2001-01-01T00:00:00Z"), "ago"),
    ],
    ids=["foreign", "signed-foreign", "unknown-key", "stale"],
)
async def test_a_fault_that_fails_a_check_is_refused_with_its_reason(call, data, cause):
    with pytest.raises(ReplyRefused, match=f"{cause}.*nothing vouches for: 'wrong password'"):
        await call(data, mechanism=NULL_X509)


@pytest.mark.parametrize("signer", ["wsp", "stranger"])
@pytest.mark.parametrize("leave_out", [["Body"], ["Body", "Action", "MessageID", "RelatesTo"]])
async def test_a_signature_that_leaves_out_the_fault_counts_as_none(call, signer, leave_out):
    with pytest.raises(Fault, match=r"wrong password \[unauthenticated\]"):
        await call(lambda sent: signed_fault(sent, signer, leave_out), mechanism=NULL_X509)


async def test_one_that_covers_it_authenticates_it(call):
    with pytest.raises(Fault) as raised:
        await call(signed_fault, mechanism=NULL_X509)
    assert raised.value.authenticated


@pytest.mark.parametrize(
    "kind",
    [
        "text/html",
        "text/plain; charset=utf-8",
        "application/octet-stream",
        "",
        "text/xml; charset=utf-16",
        "text/xml; charset=no-such",
    ],
)
async def test_a_reply_is_read_whatever_its_content_type(call, kind):
    assert (await call(envelope("<Pong>é</Pong>"), 200, kind, BARE)).body.text == "é"
    with pytest.raises(Fault, match="wrong password"):
        await call(envelope(FAULT), 500, kind)


@pytest.mark.parametrize("page", ["<!DOCTYPE html><html>Down</html>", "<html>Down</html>", "Down"])
async def test_an_error_page_is_still_shown_as_one(call, page):
    with pytest.raises(UnexpectedReply, match=r"HTTP 503 with 'text/html', not SOAP.*Down"):
        await call(page, 503, "text/html")
