"""The OASIS examples, live. For each, a caller whose contract lacks one protection is refused."""

import re
from dataclasses import replace

import pytest

from tests.interop.cxf import ours, parties, scenarios
from tests.interop.cxf.peer import CXF
from tests.interop.cxf.settings import Assertion
from tests.interop.table import WE_CALL, WE_SERVE, proves
from tests.support import circle
from wsf import Fault

pytestmark = pytest.mark.slow

SCENARIOS = {x.number: x for x in scenarios.SCENARIOS if x.number != "2.3.2.5"}
ROWS = [f"OASIS {each.number}: {each.title}" for each in SCENARIOS.values()]
each_scenario = pytest.mark.parametrize("scenario", SCENARIOS.values(), ids=str)


def without(name):
    return rf"(?s)<sp:({name})\b[^>]*?(/>|>.*?</sp:\1>)", ""


# The edit to the caller's contract, what we then log, and what CXF does.
LACKS = {
    "token": (without(r"\w*SupportingTokens"), "requires a UsernameToken|fits none", "Token"),
    "digest": (without("HashPassword"), "password as digest", "hashing policy"),
    "timestamp": (without("IncludeTimestamp"), "no Timestamp", "Timestamp"),
    "encryption": (without("EncryptedParts"), "whole Body to be encrypted", "not ENCRYPTED"),
    "signed body": (without("SignedParts"), "does not cover the Body", "not SIGNED"),
    "signed token": (
        (r"sp:Signed(\w*Supporting)", r"sp:\1"),
        "does not cover the",
        "signed.* supp|processing the <wsse",
    ),
    "token protection": (without("ProtectTokens"), "cover the BinarySecurityToken", "protection"),
    "derived keys": (without("RequireDerivedKeys"), "by way of a derived key", "DerivedKeys"),
    "signature": (without("AsymmetricBinding"), "no signature", "Timestamp"),
    "endorsement": (
        without("EndorsingSupportingTokens"),
        r"1 signature\(s\)",
        "endorsing supporting token",
    ),
}
SHORTFALLS = {
    "2.1.1.1": ["token"],
    "2.1.1.2": ["token"],
    "2.1.1.3": ["digest"],
    "2.1.2.1": ["token", "timestamp"],
    "2.1.3": ["signed token", "encryption"],
    "2.1.3.1": ["token"],
    "2.1.4": ["signed token", "signed body"],
    "2.2.1": ["signed body", "encryption"],
    "2.2.2": ["token protection", "encryption"],
    "2.2.3": ["derived keys"],
    "2.2.4": ["endorsement"],
    "2.3.1.1": ["token"],
    "2.3.1.2": ["timestamp"],
    "2.3.1.3": ["token"],
    "2.3.1.4": ["signed token"],
    "2.3.1.5": ["signed body", "timestamp"],
    "2.3.2.1": ["token", "signature"],
    "2.3.2.2": ["token"],
    "2.3.2.3": ["token"],
    "2.3.2.4": ["endorsement"],
    "2.4.1": ["derived keys"],
}
CASES = [(each, lack) for number, each in SCENARIOS.items() for lack in SHORTFALLS[number]]
# Outside TLS we send no signature that proves nothing, and CXF checks neither token protection
# nor that a conversation's keys are derived.
ONLY_FROM_CXF = {
    ("2.2.1", "signed body"),
    ("2.3.1.5", "signed body"),
    ("2.3.2.1", "token"),
    ("2.2.2", "token protection"),
    ("2.4.1", "derived keys"),
}


def weakened(scenario, folder, lack):
    (folder := folder / "weakened").mkdir()
    path = scenario.wsdl(folder)
    text, count = re.subn(*LACKS[lack][0], path.read_text(encoding="utf-8"))
    assert count
    path.write_text(text, encoding="utf-8")
    return path


def credentials(scenario, url):
    given = {"username": ours.USER} if "username" in scenario.credentials else {}
    if scenario.confirmation:
        given["token"] = ours.token(scenario.confirmation, scenario.saml_version, url)
    return given


def cxf_service(cxf, scenario, folder):
    wsdl, party = scenario.wsdl(folder), parties.service()
    return cxf.serve(
        wsdl, scenario.port, party, transport=scenario.transport, reply=scenarios.REPLY
    )


async def our_service(servers, scenario, folder, provider=None):
    def double(request):
        return {"doubledNumber": 2 * request.value.numberToDouble}

    service = ours.service(scenario.wsdl(folder), scenario.port, DoubleIt=double)
    tls = scenario.transport != "http"
    return service, await servers.serve(service, provider or circle.wsp(), tls=tls)


@proves(CXF, WE_CALL, *ROWS)
@each_scenario
async def test_we_call_cxf(cxf, tmp_path, scenario):
    async with cxf_service(cxf, scenario, tmp_path) as service:
        wsdl, given = scenario.wsdl(tmp_path), credentials(scenario, service.url)
        try:
            async with ours.client(wsdl, scenario.port, service.url, **given) as client:
                reply = await client.DoubleIt(numberToDouble=21)
        finally:
            [seen] = await service.seen()
            assert seen.reason is None
    assert (seen.body.findtext("numberToDouble"), reply.doubledNumber) == ("21", 42)
    assert seen.principal == (
        "alice" if given else "CN=wsc" if "key" in scenario.credentials else None
    )


@proves(CXF, WE_SERVE, *ROWS)
@each_scenario
async def test_cxf_calls_us(cxf, servers, tmp_path, caplog, scenario):
    # With no binding CXF digests its assertion with SHA-1, and no suite says that it may.
    issuer = circle.partner("idp", may_issue=True, allow="sha1")
    provider = circle.provider("wsp", issuer) if scenario.number == "2.3.1.1" else None
    service, url = await our_service(servers, scenario, tmp_path, provider)
    wsdl = scenario.wsdl(tmp_path)
    outcome = await cxf.call(wsdl, scenario.port, url, scenario.client(), scenarios.REQUEST)
    assert outcome.reason is None, caplog.text
    assert outcome.body.findtext("doubledNumber") == "42"
    [seen] = service.seen
    is_proved = "key" in scenario.credentials or scenario.transport == "mutual-tls"
    # The signature of 2.3.2.1 leaves out the Body, outside TLS.
    assert seen.sender == (circle.WSC if is_proved and scenario.number != "2.3.2.1" else None)
    has_user = bool({"username", "assertion"} & scenario.credentials)
    assert seen.invoker == ("alice" if has_user else seen.sender)


@pytest.mark.parametrize(("scenario", "lack"), CASES, ids=str)
async def test_we_refuse_a_cxf_caller_that_falls_short(
    cxf, servers, tmp_path, caplog, scenario, lack
):
    service, url = await our_service(servers, scenario, tmp_path)
    wsdl = weakened(scenario, tmp_path, lack)
    outcome = await cxf.call(wsdl, scenario.port, url, scenario.client(), scenarios.REQUEST)
    assert not service.seen
    assert outcome.fault is not None, outcome.reason
    assert re.search(LACKS[lack][1], caplog.text)


@pytest.mark.parametrize(
    ("scenario", "lack"), [x for x in CASES if (x[0].number, x[1]) not in ONLY_FROM_CXF], ids=str
)
async def test_cxf_refuses_us_when_we_fall_short(cxf, tmp_path, scenario, lack):
    """So what it accepts from us, it has checked."""
    wsdl = weakened(scenario, tmp_path, lack)
    async with cxf_service(cxf, scenario, tmp_path) as service:
        given = {} if lack == "token" else credentials(scenario, service.url)
        async with ours.client(wsdl, scenario.port, service.url, **given) as client:
            with pytest.raises(Fault):
                await client.DoubleIt(numberToDouble=21)
        [seen] = await service.seen()
    assert not seen.handled
    assert re.search(LACKS[lack][2], seen.reason)


@proves(CXF, WE_SERVE, "An unsigned sender-vouches assertion")
@pytest.mark.parametrize("number", ["2.3.1.2", "2.3.1.4", "2.3.2.2", "2.3.2.4"])
async def test_cxf_vouches_with_an_unsigned_assertion(cxf, servers, tmp_path, caplog, number):
    scenario, provider = (
        SCENARIOS[number],
        circle.provider("wsp", circle.partner("wsc", may_issue=True)),
    )
    service, url = await our_service(servers, scenario, tmp_path, provider)
    party = scenario.client(assertion=Assertion(None, scenario.saml_version, "sender-vouches"))
    outcome = await cxf.call(scenario.wsdl(tmp_path), scenario.port, url, party, scenarios.REQUEST)
    assert outcome.reason is None, caplog.text
    assert [(each.invoker, each.issuer) for each in service.seen] == [("alice", circle.WSC)]


@proves(CXF, WE_SERVE, "An assertion signed with SHA-1, under a SHA-1 suite")
@pytest.mark.parametrize("number", ["2.3.1.2", "2.3.1.5"])
async def test_cxf_signs_its_assertion_as_its_suite_says(cxf, servers, tmp_path, caplog, number):
    scenario = SCENARIOS[number]
    service, url = await our_service(servers, scenario, tmp_path)
    party = scenario.client(assertion=replace(scenario.client().assertion, sha256=False))
    outcome = await cxf.call(scenario.wsdl(tmp_path), scenario.port, url, party, scenarios.REQUEST)
    assert outcome.reason is None, caplog.text
    assert [each.invoker for each in service.seen] == ["alice"]


@proves(CXF, WE_SERVE, "An assertion with no audience, by allowance")
@pytest.mark.parametrize("allow", [(), "no-audience"])
async def test_cxf_sends_an_assertion_with_no_audience(cxf, servers, tmp_path, caplog, allow):
    scenario, issuer = SCENARIOS["2.3.1.5"], circle.partner("idp", may_issue=True, allow=allow)
    provider = circle.provider("wsp", circle.partner("wsc"), issuer)
    service, url = await our_service(servers, scenario, tmp_path, provider)
    party = scenario.client(assertion=replace(scenario.client().assertion, audiences=[]))
    await cxf.call(scenario.wsdl(tmp_path), scenario.port, url, party, scenarios.REQUEST)
    assert [each.invoker for each in service.seen] == (["alice"] if allow else [])
    assert ("no audience restriction" in caplog.text) == (not allow)
