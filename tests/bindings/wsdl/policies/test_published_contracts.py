"""Policies as their publishers wrote them."""

import pytest

from tests.bindings.wsdl.policies.ends import ALICE, HTTP, HTTPS, Ends
from tests.bindings.wsdl.test_production_contracts import LEFT_OUT
from tests.interop.cxf.scenarios import SCENARIOS
from tests.support import tokens
from tests.support.peers import shared_file
from wsf import BARE, NULL_NULL, PLAIN, Fault, Peer, SecurityPolicy
from wsf.policy import Algorithms, IssuedToken
from wsf_bindings.wsdl import Wsdl
from wsf_bindings.wsdl.wspolicy.offers import offers_of

REFUSED = {
    "ehealth-sts": "'#Wssp1.2-2007-Wss1.0-X509-Basic256.xml', which is not in the contract",
}
WITHOUT_AN_ISSUER = [each for each in SCENARIOS if each.number != "2.3.2.5"]


def load(path):
    publisher = path.relative_to(shared_file("contracts")).parts[0]
    return Wsdl.from_file(path, catalog=dict.fromkeys(LEFT_OUT.get(publisher, ()))), publisher


def test_every_policy_is_read_or_refused_by_name():
    read, refused = set(), set()
    for path in shared_file("contracts").rglob("*"):
        if not (path.is_file() and b"PolicyReference" in path.read_bytes()):
            continue
        if path.name == "policies.wsdl":  # read with the contract that imports it
            continue
        wsdl, publisher = load(path)
        name = path.name if publisher == "oasis-examples" else publisher
        for offer in (x for port in wsdl._ports for x in offers_of(wsdl, port).distinct):
            if offer.terms:
                assert all(each.policy != SecurityPolicy() for each in offer.terms), path
                read.add(name)
            else:
                assert REFUSED[name] in offer.refusals[0]
                refused.add(name)
    assert refused == set(REFUSED)
    assert read >= {"bing-ads", "digipoort", "kombit", "oio-idws", "ws-trust-1.4-service.wsdl"}


def terms_of(name):
    wsdl, _ = load(shared_file(f"contracts/{name}"))
    [terms] = offers_of(wsdl, wsdl._port(None)).distinct[0].terms
    return terms


def test_what_production_contracts_ask_for():
    assert terms_of("bing-ads/bulk_service.xml").policy.channel is Peer.TLS
    kombit = terms_of("kombit/wsdl/context/PersonBaseDataExtendedService.wsdl")
    assert kombit[:2] == (SecurityPolicy(channel=Peer.CLIENT_TLS), BARE)
    oio, profile, _ = terms_of("oio-idws/HelloWorld-Hok.wsdl")
    assert profile is PLAIN
    assert oio.request.signer == oio.request.tokens[0].token == IssuedToken(saml="2.0")
    assert oio.request.protects_tokens
    assert oio.request.tokens[0].signed
    assert oio.request.algorithms == Algorithms(signature_digest="sha1", cipher="aes256-cbc")
    assert (len(oio.request.signed.headers), oio.reply.signer.reference) == (7, "token")


@pytest.mark.parametrize("scenario", WITHOUT_AN_ISSUER, ids=str)
async def test_both_ends_follow_an_oasis_example(scenario, tmp_path):
    wsdl = Wsdl.from_file(scenario.wsdl(tmp_path))
    ends = Ends(wsdl, port=scenario.port, answers={"DoubleIt": {"doubledNumber": 42}})
    options = {"address": HTTP if scenario.transport == "http" else HTTPS}
    with pytest.raises(Fault):
        await ends.caller(NULL_NULL, profile=BARE, **options).DoubleIt(numberToDouble=21)
    assert not ends.seen

    if "username" in scenario.credentials:
        options["username"] = ALICE
    if scenario.confirmation:
        known = {"bearer": tokens.BEARER, "sender-vouches": tokens.VOUCHED}
        confirmation = known.get(scenario.confirmation) or tokens.held_by()
        options["token"] = tokens.token(confirmation, version=scenario.saml_version)
    reply = await ends.caller(**options).DoubleIt(numberToDouble=21)
    assert reply.doubledNumber == 42
    assert len(ends.seen) == 1
