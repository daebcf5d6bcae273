"""The MUSTs in docs/conformance-authn.md that no other test reaches."""

import pytest
from lxml import etree

import wsf
from tests.support import circle, wire
from tests.support.idp import World
from wsf import ConfigError, Processor, SendOptions
from wsf.saml import ENTITY
from wsf.toolkit import IMS, SA
from wsf.xml.names import SAML2, SAMLP2
from wsf.xml.times import format_time
from wsf_services.authn import PASSWORD_OVER_TLS, RequestedContext
from wsf_services.authn.clients import BUILT_IN
from wsf_services.authn.messages import SASL_ACTION
from wsf_services.mapping.messages import MAPPING_ACTION


class Bodies(Processor):
    def __init__(self):
        self.sent, self.received = [], []

    async def outbound(self, message):
        self.sent += message.body

    async def inbound(self, message):
        self.received += message.body


def watched(world):
    bodies = Bodies()
    return world.network.client(world.party("wsc"), processors=[bodies]), bodies


@pytest.mark.parametrize("name", ["plain", "TWO WORDS", "X" * 21])
async def test_4_4_2_our_client_sends_no_malformed_mechanism_name(world, name):
    (client, bodies), mechanism = watched(world), BUILT_IN["PLAIN"]("alice")
    mechanism.name = name
    with pytest.raises(ConfigError, match="not a SASL mechanism name"):
        await world.login(client=client, mechanisms=[mechanism])
    assert not bodies.sent


async def test_4_6_1_a_foreign_extension_is_passed_over(world):
    data = SA.element("Data", wire.b64(b"\0alice\0wonderland"))
    extensions = SA.element("Extensions", etree.Element("{urn:test}Hint"))
    request = SA.element("SASLRequest", data, extensions, mechanism="PLAIN")
    reply = await world.client.call(world.endpoint("authn", wsf.TLS_NULL), SASL_ACTION, request)
    assert reply.body[0].get("code") == "OK"


async def test_4_7_our_client_sends_a_list_and_a_context_only_at_first(world):
    client, bodies = watched(world)
    await world.login(client=client, context=RequestedContext((PASSWORD_OVER_TLS,)))
    first, *later = bodies.sent
    assert first.get("mechanism") == "SCRAM-SHA-256 PLAIN"
    assert [each.tag for each in first] == [SAMLP2.tag("RequestedAuthnContext")]
    assert {each.get("mechanism") for each in later} == {"SCRAM-SHA-256"}
    assert {child.tag for each in later for child in each} == {SA.tag("Data")}


async def test_4_7_an_abort_names_the_mechanism_only_in_the_first_response(world):
    at_once = await world.sasl("PLAIN", b"\0alice\0wrong")
    later = await world.sasl("PLAIN", b"\0alice\0wrong", await world.sasl("PLAIN"))
    for done, named in [(at_once, "PLAIN"), (later, None)]:
        assert (done.codes[0], done.response.mechanism, len(done.reply.body)) == ("Abort", named, 1)


async def ask_for_site(directory, send=None, **issuer):
    site = circle.partner("wsp", addresses=wire.ADDRESS, send=send or SendOptions())
    world = await World.build(directory, partners=[site])
    request = SAMLP2.element(
        "AuthnRequest",
        SAML2.element("Issuer", circle.WSP, **issuer),
        SAMLP2.element("NameIDPolicy", AllowCreate="true"),
        ID="_r",
        Version="2.0",
        IssueInstant=format_time(world.clock()),
    )
    reply = await world.client.call(
        world.endpoint("sso", wsf.TLS_BEARER, token=await world.token()),
        "urn:liberty:ssos:2006-08:AuthnRequest",
        request,
        understands=["{urn:oasis:names:tc:SAML:2.0:profiles:SSO:ecp}Response"],
    )
    return reply.body


@pytest.mark.parametrize(("kind", "status"), [(ENTITY, "Success"), ("urn:email", "Requester")])
async def test_6_3_2_a_sites_issuer_is_an_entity(directory, kind, status):
    response = await ask_for_site(directory, Format=kind)
    assert wire.find(response, "StatusCode").get("Value").endswith(status)


async def test_6_3_2_the_response_is_signed_as_the_site_needs(directory):
    response = await ask_for_site(directory, SendOptions(digest="sha1"))
    signed = response, response.find("{*}Assertion")
    methods = [each.find("{*}Signature/*/{*}SignatureMethod").get("Algorithm") for each in signed]
    assert methods == [wire.NS["ds"] + "rsa-sha1"] * 2


async def test_6_4_3_the_token_request_and_its_assertion_have_the_profiles_form(world):
    client, bodies = watched(world)
    token = await (await world.login(client=client)).request_token(circle.WSP)
    request = bodies.sent[-1]
    assert set(request.attrib) == {"ID", "Version", "IssueInstant", "ProtocolBinding"}
    assert request.get("ProtocolBinding") == "http://www.w3.org/2005/08/addressing/anonymous"
    assert request.find("{*}Issuer") is None
    assert request.find("{*}NameIDPolicy").get("AllowCreate") == "true"
    for issuer in (bodies.received[-1].find("{*}Issuer"), token.element.find("{*}Issuer")):
        assert (issuer.text, issuer.get("Format", ENTITY)) == (circle.IDP, ENTITY)


async def test_7_4_1_our_client_gives_each_input_a_token_and_an_id(world):
    client, bodies = watched(world)
    await (await world.login(client=client)).map_identity(circle.WSP)
    [given] = bodies.sent[-1]
    assert given.get("reqID")
    assert given.find("{*}Token") is not None


@pytest.mark.parametrize(
    ("ids", "refs"),
    [([None, None], []), (["a", None], ["a"]), (["a", "a"], ["a"]), (range(40), range(32))],
)
async def test_7_4_2_2_a_refusal_of_several_inputs_has_no_code_without_a_ref(world, ids, refs):
    inputs = (
        IMS.element("MappingInput", reqID=None if each is None else str(each)) for each in ids
    )
    request = IMS.element("IdentityMappingRequest", *inputs)
    [status] = (await world.client.call(world.endpoint("mapping"), MAPPING_ACTION, request)).body
    assert status.get("code") == "Failed"
    assert [dict(each.attrib) for each in status] == [
        {"code": "BadInput", "ref": str(each)} for each in refs
    ]
