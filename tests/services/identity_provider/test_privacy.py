"""What a relying party cannot learn or prolong with what it was given."""

import pytest

import wsf
from tests.services.mapping.test_mapping import mapped, name_token, read_by
from tests.services.sso.test_sso import CONSUMER, CREATE, ISSUER, SITE, ask, authn_request, codes
from tests.support import circle
from tests.support.idp import World
from wsf import EndpointReference, Token
from wsf.saml import TRANSIENT, read_assertion
from wsf.saml.saml2_writing import write_name
from wsf.toolkit import IMS
from wsf.xml.names import SEC
from wsf_services import Declined, User
from wsf_services.mapping import MappingInput
from wsf_services.mapping.messages import MAPPING_ACTION


def bootstrap_in(element):
    return EndpointReference.from_element(element.find(".//{*}EndpointReference"))


async def transient_tokens(world):
    """For wsp: with its name in the clear, with it encrypted, and the name alone."""
    alice = await world.login()
    plain = await alice.request_token(circle.WSP, transient=True)
    name = Token.from_element(write_name(read_assertion(plain.element).name))
    return plain, await alice.map_identity(circle.WSP, transient=True), name


async def test_a_provider_cannot_trade_its_transient_name_for_a_lasting_one(world, caplog):
    for token in await transient_tokens(world):
        caplog.clear()
        result = await mapped(world, token, circle.WSP, by="wsp")
        assert getattr(result, "codes", None) == ("Failed", "Denied")
        assert "lasting" in caplog.text


@pytest.mark.parametrize("policy", [None, {"issueTo": circle.WSP}])
async def test_a_transient_name_is_renewed_as_one(world, policy):
    await world.pseudonym(circle.WSP)
    for token in await transient_tokens(world):
        given = MappingInput(token).to_element("a", None)
        if policy:
            given.insert(0, SEC.element("TokenPolicy", **policy))
        request = IMS.element("IdentityMappingRequest", given)
        reply = await world.client_of("wsp").call(
            world.endpoint("mapping"), MAPPING_ACTION, request
        )
        renewed = Token.from_element(reply.body[1][0][0])
        assert (await read_by(world, "wsp", renewed)).format == TRANSIENT


async def test_a_user_who_asks_for_a_transient_name_is_not_given_away_by_a_bootstrap(world):
    token = await (await world.login()).request_token(circle.WSP, transient=True)
    assert read_assertion(token.element).attributes == ()


@pytest.mark.parametrize(
    ("known_to", "status"),
    [
        (circle.WSP, "Success"),
        (circle.OTHER, "Requester/UnknownPrincipal"),
        (None, "Requester/UnknownPrincipal"),
    ],
)
async def test_a_site_cannot_test_a_user_name_or_anothers_pseudonym(directory, known_to, status):
    partners = [circle.partner("wsp", addresses=CONSUMER), *map(circle.partner, ("wsc", "other"))]
    world = await World.build(directory, partners=partners)
    name = "<s:NameID>alice</s:NameID>"
    if known_to:
        name = (
            f'<s:NameID SPNameQualifier="{known_to}">{await world.pseudonym(known_to)}</s:NameID>'
        )
    content = f"{ISSUER}<s:Subject>{name}</s:Subject>{CREATE}"
    assert codes(await ask(world, authn_request(world, **SITE | {"content": content}))) == status


async def test_a_bootstrap_cannot_be_traded_for_one_that_lasts_longer(world):
    token = await (await world.login()).request_token(circle.WSP)
    first, client = bootstrap_in(token.element), world.client_of("wsp")
    world.clock.advance(minutes=50)
    given = MappingInput(await name_token(world, circle.WSP), circle.WSP).to_element("a", None)
    given[0].set("wantDSEPR", "true")
    endpoint = world.endpoint("mapping", wsf.TLS_BEARER, token=first.contexts[0].token, sign=True)
    reply = await client.call(
        endpoint, MAPPING_ACTION, IMS.element("IdentityMappingRequest", given)
    )
    discovered = await User(client, [first]).discover(IMS.uri)
    for each in (bootstrap_in(reply.body).contexts[0].token, discovered.token):
        assert read_assertion(each.element).conditions.not_on_or_after == first.not_on_or_after


async def test_a_bootstrap_finds_the_mapping_service_and_no_other_of_ours(world):
    token = await (await world.login()).request_token(circle.WSP)
    alice = User(world.client_of("wsp"), [bootstrap_in(token.element)])
    name = await read_by(world, "other", await alice.map_identity(circle.OTHER))
    assert name.value == await world.pseudonym(circle.OTHER)
    found = await alice.discover(IMS.uri)
    assert codes(await ask(world, authn_request(world), found.token)) == "Requester/AuthnFailed"
    for attempt in (
        alice.request_token(circle.OTHER),
        alice.discover(IMS.uri, provider_id=circle.OTHER),
        alice.discover(IMS.uri, mechanism=wsf.TLS_SAML),
    ):
        with pytest.raises(Declined, match="NoResults"):
            await attempt


@pytest.mark.parametrize("sign", [False, True])
async def test_a_partner_cannot_link_anothers_token_to_its_own_user(world, caplog, sign):
    alice, bob = await world.login(), await world.login("bob")
    own, earlier = [await alice.request_token(circle.WSC) for _ in range(2)]
    bootstrap = bootstrap_in(earlier.element).contexts[0].token
    endpoint = world.endpoint("mapping", wsf.TLS_BEARER, token=bootstrap, sign=sign)
    nameless = world.network.client(wsf.Provider("urn:nobody", clock=world.clock))

    async def status(token, to, **policy):
        given = MappingInput(token, to).to_element("a", bootstrap)
        given[0].attrib.update(policy)
        request = IMS.element("IdentityMappingRequest", given)
        reply = await (world.client if sign else nameless).call(endpoint, MAPPING_ACTION, request)
        return reply.body.xpath("*/@code | */*/@code")

    # The answer is the same whether or not the token is about the same user.
    for theirs in [await each.request_token(circle.WSP) for each in (alice, bob)]:
        assert await status(theirs, circle.WSC) == ["Failed", "Denied"]
        assert await status(theirs, circle.OTHER, wantDSEPR="true") == ["Failed", "Denied"]
        assert await status(theirs, circle.OTHER) == (["OK"] if sign else ["Failed", "Denied"])
    caplog.clear()
    assert await status(bootstrap, circle.WSC) == ["Failed", "Denied"]
    assert "its own namespace" in caplog.text
    for token in (own, bootstrap):
        assert await status(token, circle.OTHER, wantDSEPR="true") == ["OK"]
