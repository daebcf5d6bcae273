"""Secure conversations against CXF, each end with only the contract and its keys."""

import asyncio
import logging
import re
from datetime import timedelta

import pytest
from lxml import etree

from tests.bindings.wsdl.policies import ends
from tests.bindings.wsdl.policies.ends import sp
from tests.interop.cxf import contracts, ours, parties
from tests.interop.cxf.peer import CXF
from tests.interop.cxf.relay import relay
from tests.interop.table import WE_CALL, WE_SERVE, proves
from tests.support import circle
from wsf import PLAIN, Limits, Service, policy
from wsf.wstrust.contexts import action_of
from wsf.wstrust.messages import TokenRequest
from wsf.wstrust.reading import read_response
from wsf.wstrust.versions import TRUST_VERSIONS
from wsf.wstrust.writing import write_request
from wsf.xml.writing import serialize

pytestmark = pytest.mark.slow

PARTS = (
    f'<sp:SignedParts><sp:Body/><sp:Header Namespace="{ends.WSA}"/></sp:SignedParts>'
    + ends.ENCRYPTED_BODY
)
ROWS = (
    "Secure conversation 1.3 and 2005/02, over TLS",
    "Secure conversation 1.3 and 2005/02, with and without derived keys",
)


def symmetric(token, *more):
    stamped = ends.suite("Basic256"), sp("Layout", sp("Strict")), sp("IncludeTimestamp")
    return sp("SymmetricBinding", sp("ProtectionToken", token), *stamped, *more)


def write(folder, opening, version="1.3", derived=True, include="AlwaysToRecipient"):
    is_older = version != "1.3"
    trust = sp(
        f"Trust{10 if is_older else 13}", sp("RequireClientEntropy"), sp("RequireServerEntropy")
    )
    wss = sp("Wss11", sp("MustSupportRefThumbprint"), sp("MustSupportRefEncryptedKey"))
    suite, derives = ends.suite("Basic256"), [sp("RequireDerivedKeys")] * derived
    tls, password = ends.transport(algorithms=suite), ends.password(kind="SignedSupportingTokens")
    certificate = sp("EndorsingSupportingTokens", sp("X509Token", include="AlwaysToRecipient"))
    ephemeral = sp("X509Token", *derives, sp("RequireThumbprintReference"), include="Never")
    hidden = symmetric(ephemeral, sp("EncryptSignature")) + PARTS
    bootstrap = {
        "tls-password": tls + password,
        "tls-certificate": tls + certificate,
        "keys": ends.asymmetric(algorithms=suite) + PARTS,
        "password": hidden
        + (password if is_older else ends.password(kind="SignedEncryptedSupportingTokens")),
        "certificate": hidden + certificate,
    }[opening]
    token = sp(
        "SecureConversationToken",
        *derives,
        sp("BootstrapPolicy", bootstrap, wss, trust),
        include=include,
    )
    is_tls = opening.startswith("tls")
    binding = tls + sp("EndorsingSupportingTokens", token) if is_tls else symmetric(token)
    path = folder / "conversation.wsdl"
    contracts.write_contract(path, ends.ADDRESSING + binding + wss + trust, "" if is_tls else PARTS)
    if is_older:
        text = path.read_text().replace(contracts.SP_1_2, contracts.SP_1_1)
        path.write_text(
            text.replace("<sp:HttpsToken>", '<sp:HttpsToken RequireClientCertificate="false">')
        )
    return path


CASES = [
    ("tls-password", "1.3", False),
    ("tls-password", "2005/02", False),
    ("tls-certificate", "1.3", True),
    ("tls-certificate", "2005/02", False),
    ("keys", "1.3", False),
    ("keys", "2005/02", True),
    ("password", "1.3", True),
    ("password", "2005/02", False),
    ("certificate", "2005/02", True),
]
each_case = pytest.mark.parametrize(("opening", "version", "derived"), CASES)


def steps(passages):
    found = (re.search(rb"/RST/(SCT[/\w]*)<", each.request) for each in passages)
    return [each[1].decode() if each else "call" for each in found]


def serving(cxf, wsdl, opening, **properties):
    transport = "tls" if opening.startswith("tls") else "http"
    return cxf.serve(wsdl, None, parties.service(properties=properties), transport=transport)


async def echo(client):
    answer = await client.Echo.call(_value_1=list(etree.fromstring(contracts.BODY)))
    assert "".join(answer.reply.body.itertext()) == TEXT


TEXT = "".join(etree.fromstring(contracts.BODY).itertext())


@proves(CXF, WE_CALL, *ROWS, "Secure conversation: renewing and cancelling")
@each_case
async def test_we_open_renew_and_cancel(cxf, tmp_path, caplog, opening, version, derived):
    caplog.set_level(logging.INFO, "wsf")
    wsdl, clock = write(tmp_path, opening, version, derived), circle.Clock()
    given = {"username": ours.USER} if "password" in opening else {}
    lifetime = {"ws-security.security.token.lifetime": "50000"}
    async with serving(cxf, wsdl, opening, **lifetime) as service, relay(service.url) as between:
        async with ours.client(wsdl, None, between.url, circle.wsc(clock=clock), **given) as client:
            await echo(client)
            await echo(client)
            clock.time = circle.now() + timedelta(seconds=45)
            await echo(client)
        seen = await service.seen()
    handled = [each.principal for each in seen if each.handled]
    assert handled == ["alice" if given else "CN=wsc"] * 3
    assert steps(between.passages)[:6] == ["SCT", "call", "call", "SCT/Renew", "call", "SCT/Cancel"]
    assert "did not" not in caplog.text
    is_exposed = parties.PASSWORD.encode() + b"</" in between.passages[0].request
    assert is_exposed == (opening == "tls-password")


@proves(CXF, WE_SERVE, *ROWS)
@each_case
async def test_cxf_converses_with_us(cxf, servers, tmp_path, caplog, opening, version, derived):
    wsdl, provider = write(tmp_path, opening, version, derived), circle.wsp()
    service = ours.service(wsdl, None, Echo=plain_echo)
    url = await servers.serve(service, provider, tls=opening.startswith("tls"))
    async with cxf.client(with_cancel(wsdl, version), None, url, parties.client()) as client:
        for _ in range(2):
            outcome = await client.call(contracts.BODY, operation="Echo")
            assert outcome.reason is None, caplog.text
            assert "".join(outcome.body.itertext()) == TEXT
        [token] = {each.identity.token for each in service.seen}
        asked = TokenRequest(version=TRUST_VERSIONS[version], kind="Cancel", target=token.element)
        outcome = await client.call(serialize(write_request(asked)).decode(), operation="Cancel")
        assert outcome.reason is None, caplog.text
        assert read_response(outcome.body).is_cancelled
        assert (await client.call(contracts.BODY, operation="Echo")).fault is not None
    proved = (None, "alice") if "password" in opening else (circle.WSC, circle.WSC)
    assert [(each.sender, each.invoker) for each in service.seen] == [proved] * 2


def with_cancel(wsdl, version):
    """CXF's own Cancel does not prove the context's key, so here it is one more operation."""

    def twice(found):
        copy = found[0].replace('name="Echo"', 'name="Cancel"')
        copy = copy.replace(
            f"{contracts.NAMESPACE}:EchoResponse", action_of(version, "Cancel", is_reply=True)
        )
        return found[0] + copy.replace(f"{contracts.NAMESPACE}:Echo", action_of(version, "Cancel"))

    path = wsdl.with_name("cancelling.wsdl")
    path.write_text(re.sub(r'(?s)<operation name="Echo">.*?</operation>', twice, wsdl.read_text()))
    return path


@pytest.mark.parametrize("derived", [False, True])
async def test_we_only_name_a_context_that_is_never_to_be_sent(cxf, tmp_path, derived):
    """Under a symmetric binding, CXF cannot sign the reply to such a request, even its own."""
    wsdl = write(tmp_path, "tls-certificate", derived=derived, include="Never")
    async with (
        serving(cxf, wsdl, "tls-certificate") as service,
        relay(service.url) as between,
        ours.client(wsdl, None, between.url) as client,
    ):
        await echo(client)
    assert steps(between.passages)[:2] == ["SCT", "call"]
    assert b"SecurityContextToken" not in between.passages[1].request


def plain_echo(request):
    return ours.echo(request).value


async def test_cxf_goes_on_after_its_context_has_expired(cxf, servers, tmp_path, caplog):
    wsdl = write(tmp_path, "keys", include="Never")
    service = ours.service(wsdl, None, Echo=plain_echo)
    url = await servers.serve(service, circle.wsp(limits=Limits(context_seconds=5)))
    async with cxf.client(wsdl, None, url, parties.client()) as client:
        assert (await client.call(contracts.BODY)).reason is None, caplog.text
        await asyncio.sleep(5)
        assert (await client.call(contracts.BODY)).reason is None, caplog.text
    assert [each.sender for each in service.seen] == [circle.WSC] * 2
    assert len({each.identity.token for each in service.seen}) == 2


@proves(CXF, WE_CALL, "Secure conversation: starting again when the service has forgotten")
async def test_we_start_again_when_cxf_has_forgotten(cxf, tmp_path):
    wsdl, lost = write(tmp_path, "tls-password", derived=False), []

    def forget(request):
        if lost and lost.pop():
            return re.sub(rb"(Identifier>)[^<]+", rb"\1uuid:forgotten", request, count=1)
        return request

    async with (
        serving(cxf, wsdl, "tls") as service,
        relay(service.url, alter_request=forget) as between,
        ours.client(wsdl, None, between.url, username=ours.USER) as client,
    ):
        await echo(client)
        lost.append(True)
        await echo(client)
        assert steps(between.passages) == ["SCT", "call", "call", "SCT", "call"]


@proves(CXF, WE_SERVE, "A client built from our `?wsdl`, for a secure conversation")
@pytest.mark.parametrize("security", ["Message", "TransportWithMessageCredential"])
@pytest.mark.parametrize("credential", ["UserName", "Certificate"])
async def test_cxf_follows_what_we_publish(cxf, servers, caplog, security, credential):
    chosen = policy.ws_http(security=security, credential=credential, version="1.3")
    service, seen = Service(contracts.NAMESPACE, mechanisms=chosen, profile=PLAIN), []
    service.password_validator(ours.is_the_user)
    tag = f"{{{contracts.NAMESPACE}}}Echo"

    @service.action(f"{contracts.NAMESPACE}:Echo", element=tag, reply_element=tag)
    async def handle(request):
        seen.append(request.invoker)
        return etree.fromstring(contracts.BODY)

    url = await servers.serve(service, circle.wsp(), tls=security != "Message")
    outcome = await cxf.call(f"{url}?wsdl", None, url, parties.client(), contracts.BODY)
    assert outcome.reason is None, caplog.text
    assert seen == ["alice" if credential == "UserName" else circle.WSC]
