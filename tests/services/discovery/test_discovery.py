from dataclasses import replace

import pytest
from lxml.builder import ElementMaker

import wsf
from tests.support import circle, tokens, wire
from tests.support.idp import ECHO_MECHANISMS, World, entry
from wsf import Fault
from wsf.saml import NameID, accept_assertion
from wsf.xml.names import DISCO
from wsf_services import Declined
from wsf_services.directory import EndpointContext, ServiceContext, ServiceEntry
from wsf_services.discovery import Discovery, RequestedService
from wsf_services.echo import ECHO, ECHO_ACTION

E = ElementMaker(namespace=ECHO)


async def as_provider(world, name, user=None):
    if user is None:
        return Discovery(world.client_of(name), world.endpoint("discovery"))
    endpoint = world.endpoint("discovery", wsf.TLS_BEARER, token=await world.token(user), sign=True)
    return Discovery(world.client_of(name), endpoint)


@pytest.mark.parametrize("urn", ECHO_MECHANISMS)
async def test_each_mechanism_gets_a_token_that_works_and_hides_the_pseudonym(world, urn):
    endpoint = await (await world.login()).discover(ECHO, mechanism=urn)
    seen = (await world.client.call(endpoint, ECHO_ACTION, E.Echo())).body
    pseudonym, token = await world.pseudonym(circle.WSP), endpoint.token or endpoint.target_identity
    assert (seen.get("mechanism"), seen.get("invoker")) == (
        urn,
        pseudonym if endpoint.token else circle.WSC,
    )
    assert (
        await accept_assertion(token.element, world.wsp, world.clock())
    ).assertion.name.value == pseudonym
    assert pseudonym.encode() not in token.xml


async def test_a_requester_with_no_known_key_is_offered_no_holder_of_key(world):
    endpoint = world.endpoint("discovery", wsf.TLS_BEARER, token=await world.token())
    [found] = await Discovery(world.client_of("stranger"), endpoint).query()
    assert [each.mechanisms for each in found.contexts] == [(wsf.TLS_BEARER,), (wsf.TLS_X509,)]


async def test_only_released_attributes_travel_and_only_for_the_service(directory):
    world = await World.build(directory, release={circle.WSP: ["mail"]})
    token = (await (await world.login()).discover(ECHO)).token
    assertion = (await accept_assertion(token.element, world.wsp, world.clock())).assertion
    assert [(each.name, each.values) for each in assertion.attributes] == [
        ("mail", ("alice@example.test",))
    ]
    assert b"alice" not in token.xml


A, B, C = (f"https://other.example.test/{each}" for each in "abc")
RICH = ServiceEntry(
    circle.OTHER,
    (
        ServiceContext(
            ("urn:x", "urn:y"),
            (
                EndpointContext((A, B), (wsf.TLS_BEARER,), actions=("urn:read",)),
                EndpointContext((C,), (wsf.TLS_X509,), frameworks=("1.1",)),
            ),
            options=(("fast", "cheap"), ("good",)),
        ),
    ),
    abstract="Rich",
    id="rich",
)


@pytest.mark.parametrize(
    ("wanted", "addresses"),
    [
        ({}, [wire.ADDRESS, A, B, C]),
        ({"results": "best"}, [wire.ADDRESS, A]),
        ({"results": "only-one"}, [wire.ADDRESS]),
        ({"service_types": ("urn:y", "urn:z")}, [A, B, C]),
        ({"provider_ids": (circle.WSP,)}, [wire.ADDRESS]),
        ({"mechanisms": ("urn:liberty:security:2004-04:TLS:Bearer",)}, [wire.ADDRESS, A, B]),
        ({"frameworks": ("1.1",)}, [C]),
        ({"actions": ("urn:write",)}, [wire.ADDRESS, C]),
        ({"service_types": ("urn:x",), "options": (("cheap",),)}, [A, B, C]),
        ({"service_types": ("urn:x",), "options": (("fast", "good"),)}, []),
    ],
)
async def test_a_query_narrows_by_each_field(world, wanted, addresses):
    await world.directory.save_entries([RICH], for_names=["alice"])
    found = await (await as_provider(world, "wsc", "alice")).query(RequestedService(**wanted))
    assert [each.address for each in found] == addresses


async def test_results_name_their_request_and_none_is_a_failure(world):
    async def query(user):
        endpoint = world.endpoint("discovery", wsf.TLS_BEARER, token=await world.token(user))
        request = DISCO.element("Query", RequestedService(id="r1").to_element())
        return (await world.client.call(endpoint, f"{DISCO.uri}:Query", request)).body

    assert (await query("alice"))[1].get("reqRef") == "r1"
    assert (await query("bob")).xpath("//@code") == ["Failed", "NoResults"]


async def test_only_a_current_token_of_ours_opens_a_principals_results(directory):
    world = await World.build(
        directory, partners=[circle.partner("wsc"), circle.partner("other", may_issue=True)]
    )
    name = NameID(await world.pseudonym(circle.IDP), sp_name_qualifier=circle.IDP)
    audience = tokens.conditions(audience_restrictions=((circle.IDP,),))
    foreign = tokens.token(
        tokens.BEARER, name=name, issuer=circle.OTHER, signer="other", conditions=audience
    )
    removed, own = await world.token("bob"), await world.token()
    await directory.remove_principal("bob")
    for options in [
        {"mechanism": wsf.TLS_X509},
        {"token": foreign},
        {"token": removed},
        {"token": own, "target_identity": tokens.token(conditions=audience)},
    ]:
        endpoint = world.endpoint("discovery", **({"mechanism": wsf.TLS_BEARER} | options))
        with pytest.raises(Declined, match="Failed/Forbidden"):
            await Discovery(world.client, endpoint).query()


async def test_a_provider_manages_its_entries_and_associations(world):
    other, for_bob = await as_provider(world, "other"), await as_provider(world, "other", "bob")
    [entry_id] = await other.register(RICH)
    assert entry_id != RICH.id
    assert await other.entries() == [replace(RICH, id=entry_id)]
    await for_bob.associate(entry_id)
    await other.replace(entry(circle.OTHER, address=C, id=entry_id))
    assert (await for_bob.associations(), [each.address for each in await for_bob.query()]) == (
        [entry_id],
        [C],
    )
    [twin] = await other.register(entry(circle.OTHER))
    for again, code in [(entry_id, "Failed/Duplicate"), (twin, "LogicalDuplicate")]:
        with pytest.raises(Declined, match=code):
            await for_bob.associate(again)
    await for_bob.dissociate(entry_id)
    await other.delete(entry_id, twin)
    assert await for_bob.query() == await other.entries() == []


async def test_a_provider_can_change_only_its_own(world):
    other, for_alice = await as_provider(world, "other"), await as_provider(world, "other", "alice")
    unsigned = Discovery(
        world.client_of("wsp"),
        world.endpoint("discovery", wsf.TLS_BEARER, token=await world.token()),
    )
    [own] = await other.register(RICH)
    before = await world.directory.entries(), await world.directory.services_of("alice")
    for attempt, code in [
        (other.register(RICH, entry(circle.WSP)), "Forbidden"),
        (other.replace(entry(circle.WSP, id="echo")), "Forbidden"),
        (other.replace(entry(circle.OTHER, id=own), entry(circle.OTHER, id="echo")), "NotFound"),
        (other.delete(own, "echo"), "NotFound"),
        (other.entries("echo"), "NotFound"),
        (other.associate(own), "Forbidden"),
        (for_alice.associate(own, "echo"), "NotFound"),
        (for_alice.dissociate("echo"), "NotFound"),
        (unsigned.delete("echo"), "Forbidden"),
    ]:
        with pytest.raises(Declined, match=code):
            await attempt
    assert await for_alice.associations() == []
    assert (await world.directory.entries(), await world.directory.services_of("alice")) == before


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (entry(circle.OTHER, address="file:x"), "not an http"),
        (entry(circle.OTHER, urns=()), "no SecurityMechID"),
        (ServiceEntry(circle.OTHER, ()), "no ServiceContext"),
        (entry(circle.OTHER, abstract="x" * 40_000), "up to 32768 bytes"),
    ],
)
async def test_a_malformed_entry_is_refused(world, bad, cause):
    with pytest.raises(Fault, match=cause):
        await (await as_provider(world, "other")).register(RICH, bad)
    assert await world.directory.entries(circle.OTHER) == []


async def test_an_entry_for_everyone_cannot_be_dissociated(world):
    await world.directory.save_entries([entry(id="all", service_type="urn:x")], for_everyone=True)
    wsp = await as_provider(world, "wsp", "alice")
    with pytest.raises(Declined, match="Forbidden"):
        await wsp.dissociate("echo", "all")
    assert await wsp.associations() == ["echo", "all"]


async def test_a_release_is_a_list_of_names(directory):
    with pytest.raises(wsf.ConfigError, match="not one string"):
        await World.build(directory, release={circle.WSP: "mail_verified"})
