"""Real zeep clients, over sockets."""

import asyncio
import re
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import httpx
import pytest
import zeep
from anyio import to_thread
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, pkcs12
from lxml import etree
from zeep.plugins import HistoryPlugin
from zeep.transports import AsyncTransport

import wsf
from tests.bindings.wsdl.shop import TEA, OneServer, shop
from tests.core.security.test_independent_peers import xmlsec1_verifies
from tests.support import circle, tokens
from wsf import NULL_X509, PLAIN, ConfigError, Endpoint, ReplyRefused, SendOptions, UsernameToken
from wsf_bindings.wsdl import describe
from wsf_bindings.zeep import WsSecurity


class Wire(OneServer):
    """Records what zeep really sends, and lets a test change what comes back."""

    def __init__(self, url, ca, change):
        super().__init__(url, ca)
        self.sent, self.received, self.change = [], [], change

    def post(self, address, message, headers):
        response = super().post(address, message, headers)
        self.sent.append(message)
        self.received.append(response.content)
        response._content = self.change(self.received)
        return response


@pytest.fixture
def zeep_for(servers, tmp_path):
    async def make(service, *, wsc=None, wsp=None, change=lambda seen: seen[-1], **options):
        mechanism, ca = service.mechanisms[0], tmp_path / "ca.pem"
        ca.write_bytes(circle.ca().certificate.pem)
        url = await servers.serve(service, wsp or circle.wsp(), tls=bool(mechanism.peer))
        options = {"provider_id": circle.WSP, "profile": service.profile} | options
        security = WsSecurity(wsc or circle.wsc(), Endpoint(url, mechanism, **options))
        hooks = {"wsse": security, "plugins": [security], "transport": Wire(url, ca, change)}
        return await run(zeep.Client, f"{url}?wsdl", **hooks)

    return make


async def run(function, *args, **options):
    return await to_thread.run_sync(partial(function, *args, **options))


def signed_parts(data):
    root = etree.fromstring(data)
    uris = {each.get("URI")[1:] for each in root.iterfind(".//{*}SignedInfo/{*}Reference")}
    return {etree.QName(each).localname for each in root.iter() if uris & set(each.attrib.values())}


@pytest.mark.slow
@pytest.mark.parametrize(
    "style", ["token", "issuer-serial", "key-identifier", "thumbprint", "none"]
)
async def test_any_key_reference_and_xmlsec1_agrees(zeep_for, tmp_path, style):
    service, send = shop(NULL_X509), SendOptions(key_reference=style)
    client = await zeep_for(
        service,
        wsc=circle.provider("wsc", circle.partner("wsp", send=send)),
        wsp=circle.provider("wsp", circle.partner("wsc", send=send)),
    )
    result = await run(client.service.Order, item=[TEA], _soapheaders={"tenant": "north"})
    assert (result.body.item[0].name, result.header.quota) == (TEA["name"], 7)
    assert service.requests[0].sender == circle.WSC
    [sent] = client.transport.sent
    assert signed_parts(sent) >= {"Body", "Timestamp", "Action", "MessageID", "To", "Tenant"}
    assert xmlsec1_verifies(sent, circle.key("wsc"), tmp_path)
    assert not xmlsec1_verifies(sent.replace(b"north", b"south"), circle.key("wsc"), tmp_path)


@pytest.mark.parametrize("port", ["Old", "New"])
@pytest.mark.parametrize("profile", [wsf.IDWSF_2_0, wsf.IDWSF_1_1, PLAIN, wsf.BARE], ids=repr)
async def test_every_profile_and_soap_version(zeep_for, profile, port):
    client = await zeep_for(shop(NULL_X509, profile=profile, port=port))
    assert await run(client.service.Add, 1, 2) == 3
    assert (b"2003/05/soap-envelope" in client.transport.sent[0]) == (port == "New")


async def test_a_one_way_operation(zeep_for):
    service = shop(NULL_X509)
    assert await run((await zeep_for(service)).service.Notify, "hello") is None
    assert service.requests[0].value == "hello"


async def test_a_pkcs12_key(zeep_for, tmp_path):
    key, file, locked = circle.key("wsc"), tmp_path / "wsc.p12", BestAvailableEncryption(b"pw")
    file.write_bytes(
        pkcs12.serialize_key_and_certificates(
            b"wsc", key.private_key, key.certificate.x509, None, locked
        )
    )
    client = await zeep_for(
        shop(NULL_X509), wsc=circle.wsc(key=wsf.KeyPair.load(file, password="pw"))
    )
    assert await run(client.service.Add, 1, 2) == 3


@pytest.mark.parametrize(
    ("mechanism", "token"),
    [
        (wsf.TLS_SAMLV2, lambda: tokens.token(tokens.held_by())),
        (wsf.NULL_SAML, lambda: tokens.token(tokens.held_by(), version="1.1")),
        (wsf.TLS_BEARER, lambda: tokens.token(tokens.BEARER)),
    ],
)
async def test_saml_tokens_survive_zeeps_serializer(zeep_for, mechanism, token):
    service = shop(mechanism)
    assert await run((await zeep_for(service, token=token())).service.Add, 1, 2) == 3
    assert service.requests[0].invoker == "alice"


@pytest.mark.slow
@pytest.mark.parametrize("digest", [False, True])
async def test_a_username_token_beside_a_signature(zeep_for, tmp_path, digest):
    service = shop(wsf.TLS_X509)

    @service.password_validator
    async def check(presented):
        return presented.matches("open sesame")

    client = await zeep_for(service, username=UsernameToken("bob", "open sesame", digest=digest))
    await run(client.service.Add, 1, 2)
    [sent] = client.transport.sent
    assert (service.requests[0].invoker, service.requests[0].sender) == ("bob", circle.WSC)
    assert (b"open sesame" in sent) is not digest
    assert "UsernameToken" in signed_parts(sent)
    assert xmlsec1_verifies(sent, circle.key("wsc"), tmp_path)


async def test_encryption_both_ways_with_subtypes_and_faults(zeep_for):
    client = await zeep_for(shop(NULL_X509, require_encryption=True), encrypt=True)
    gift = client.get_type("{urn:shop}Gift")(name="mug", count=1, card="s3cret words")
    result = await run(client.service.Order, item=[gift, TEA] * 1500)  # large enough for threads
    assert (result.body.item[0].card, len(result.body.item)) == ("s3cret words", 3000)
    with pytest.raises(zeep.exceptions.Fault, match="not that many") as caught:
        await run(client.service.Order, item=[{"name": "tea", "count": 99}])
    assert caught.value.detail.findtext("*/{urn:shop}left") == "3"
    on_the_wire = b"".join(client.transport.sent + client.transport.received)
    assert b"s3cret words" not in on_the_wire
    assert b"not that many" not in on_the_wire


async def test_an_unsigned_fault_is_a_fault_and_names_no_sender(zeep_for):
    service = shop(NULL_X509)
    client = await zeep_for(service, wsc=circle.wsc(key=circle.key("stranger")))

    def call():
        with pytest.raises(zeep.exceptions.Fault) as caught:
            client.service.Add(1, 2)
        return caught.value.code, client.wsse.last_reply.sender

    assert await run(call) == ("wsse:FailedAuthentication", None)
    assert b"SignatureValue" not in client.transport.received[0]
    assert not service.requests


def unsigned(seen):
    root = etree.fromstring(seen[-1])
    etree.strip_elements(root, "{*}Signature")
    return etree.tostring(root)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda seen: seen[0], "it answers"),
        (lambda seen: seen[-1].replace(b">7<", b">8<"), "digest"),
        (unsigned, "it is not signed"),
    ],
)
async def test_a_reply_that_is_old_altered_or_unsigned_is_refused(zeep_for, change, cause):
    client = await zeep_for(shop(NULL_X509))
    assert await run(client.service.Add, 1, 2) == 3
    client.transport.change = change
    with pytest.raises(ReplyRefused, match=cause):
        await run(client.service.Add, 3, 4)


async def test_a_reply_from_another_partner_is_refused(zeep_for):
    wsc = circle.provider("wsc", circle.partner("wsp"), circle.partner("other"))
    client = await zeep_for(shop(NULL_X509), wsc=wsc, provider_id=circle.OTHER)
    with pytest.raises(ReplyRefused, match=r"other\.example\.test"):
        await run(client.service.Add, 1, 2)


async def test_zeep_never_reads_a_header_that_is_not_signed(zeep_for):
    def with_quota(seen):
        return seen[-1].replace(b"</S:Header>", b'<Quota xmlns="urn:shop">999</Quota></S:Header>')

    history = zeep.plugins.HistoryPlugin()
    client = await zeep_for(shop(NULL_X509), change=with_quota)
    client.plugins.append(history)
    await run(client.service.Add, 1, 2)
    headers = [etree.QName(each).localname for each in history.last_received["envelope"][0]]
    assert "RelatesTo" in headers
    assert "Quota" not in headers
    with pytest.raises(ReplyRefused, match=r"does not cover the headers .*Quota"):
        await run(client.service.Order, item=[TEA])


async def test_threads_share_one_client(zeep_for):
    client = await zeep_for(shop(NULL_X509))
    client.transport = OneServer(client.wsdl.location)

    def call(number):
        return client.service.Add(number, 0), client.wsse.last_reply.body.findtext("sum")

    with ThreadPoolExecutor(6) as pool:
        results = await run(lambda: list(pool.map(call, range(30))))
    assert results == [(number, str(number)) for number in range(30)]


async def test_async_calls_answered_out_of_order(zeep_for):
    class Reversing(wsf.Processor):
        async def inbound(self, message):
            await asyncio.sleep((20 - int(message.body[0].findtext("a"))) / 200)

    loaded = await zeep_for(shop(NULL_X509, processors=[Reversing()]))
    with httpx.Client(trust_env=False) as unused:
        async with httpx.AsyncClient(trust_env=False) as session:
            hooks = {"wsse": loaded.wsse, "plugins": loaded.plugins}
            transport = AsyncTransport(session, unused)
            client = zeep.AsyncClient(loaded.wsdl, transport=transport, **hooks)
            sums = await asyncio.gather(*(client.service.Add(n, 100) for n in range(20)))
    assert sums == list(range(100, 120))


async def test_wsse_alone_signs_but_carries_no_token(zeep_for):
    client = await zeep_for(shop(NULL_X509))
    client.plugins = []
    assert await run(client.service.Add, 1, 2) == 3
    client = await zeep_for(shop(wsf.TLS_BEARER), token=tokens.token(tokens.BEARER))
    client.plugins = []
    with pytest.raises(ConfigError, match="in `plugins` too"):
        await run(client.service.Add, 1, 2)
    assert not client.transport.sent


async def test_the_plugin_alone_is_a_mistake(zeep_for):
    client = await zeep_for(shop(wsf.NULL_NULL, profile=PLAIN))
    client.wsse = None
    with pytest.raises(ConfigError, match="as `wsse` too"):
        await run(client.service.Add, 1, 2)


async def test_nothing_is_sent_to_another_address(zeep_for):
    client = await zeep_for(shop(wsf.TLS_BEARER), token=tokens.token(tokens.BEARER))
    in_the_clear = client.wsdl.location.replace("https:", "http:")
    api = client.create_service("{urn:shop:bindings}Shop11", in_the_clear)
    with pytest.raises(ConfigError, match="zeep would post to 'http:"):
        await run(api.Add, 1, 2)
    assert not client.transport.sent


def test_the_default_action_where_the_wsdl_names_none(rig, tmp_path):
    endpoint = Endpoint("https://wsp.example.test/echo", NULL_X509, provider_id=circle.WSP)
    document = describe(rig(NULL_X509, profile=wsf.BARE).service, endpoint.address)
    (tmp_path / "a.wsdl").write_bytes(re.sub(rb'soapAction="[^"]*"', b"", document))
    security = WsSecurity(circle.wsc(), endpoint)
    client = zeep.Client(str(tmp_path / "a.wsdl"), wsse=security, plugins=[security])
    message = client.create_message(client.service, "Echo")
    assert message.findtext("*/{*}Action") == "urn:test:PortType:EchoRequest"


@pytest.mark.slow
@pytest.mark.parametrize("place", [0, 1])
async def test_a_history_plugin_holds_the_signed_envelope(zeep_for, tmp_path, place):
    client, history = await zeep_for(shop(NULL_X509)), HistoryPlugin()
    client.plugins.insert(place, history)
    await run(client.service.Order, item=[TEA], _soapheaders={"tenant": "north"})
    shown = etree.tostring(history.last_sent["envelope"])
    assert signed_parts(shown) == signed_parts(client.transport.sent[0])
    assert xmlsec1_verifies(shown, circle.key("wsc"), tmp_path)


async def test_a_history_plugin_holds_no_password(zeep_for):
    service, history = shop(wsf.TLS_NULL), HistoryPlugin()

    @service.password_validator
    async def validate(presented):
        return presented.matches("sesame")

    client = await zeep_for(service, username=UsernameToken("alice", "sesame"))
    client.plugins.append(history)
    assert await run(client.service.Add, 1, 2) == 3
    assert history.last_sent["envelope"].findtext(".//{*}Password") == "***masked***"
