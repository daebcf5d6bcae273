"""The Personal Profile at an identity provider, found through discovery."""

from dataclasses import replace

import pytest
from lxml import etree

import wsf
from tests.support import circle
from tests.support.idp import PASSWORD
from tests.support.peers import shared_file
from tests.support.schemas import assert_valid
from wsf.saml import read_assertion
from wsf.toolkit import BOOTSTRAP_ATTRIBUTE, serialize
from wsf_services import Declined, User
from wsf_services.directory import Principal, Share
from wsf_services.discovery import Discovery, RequestedService
from wsf_services.dst import DataClient, Documents, Leaf, MemoryStorage, ModifyItem, QueryItem
from wsf_services.personal_profile import PP, PROFILE, add_personal_profile

CN, DOB = "/PP/CommonName/CN", "/PP/LegalIdentity/DOB"


@pytest.fixture
async def documents(world):
    profiles = world.directory.profiles
    entry = add_personal_profile(world.idp, profiles)
    await world.directory.save_entries([entry], for_everyone=True)
    world.network.mount(
        world.idp.addresses["profile"], world.idp.services["profile"], world.provider
    )
    documents = Documents(PROFILE, profiles)
    await documents.update("alice", {CN: ["Alice Liddell"], DOB: ["1852-05-04"]})
    await documents.update("bob", {CN: ["Bob"]})
    await profiles.set_share("alice", circle.WSC, Share(read=(CN,), write=("/PP/InformalName",)))
    await profiles.set_share("alice", circle.WSP, Share(read=(DOB,)))
    return documents


async def profile_of(world, name="alice", **options):
    user = await world.login(name)
    return DataClient(world.client, await user.discover(PP.uri, **options), PP)


async def bootstrapped(world, holder):
    """The endpoint that a site finds with the bootstrap from a sign-on."""
    issuer = world.idp.issuer
    session = await issuer.sessions.of_principal(Principal("alice"))
    [value] = (await issuer.bootstrap(session, holder)).values
    user = User(world.client_of("wsp"), [wsf.EndpointReference.from_element(wsf.parse_xml(value))])
    return replace(await user.discover(PP.uri, mechanism=wsf.TLS_BEARER), sign=True)


async def texts(profile):
    [data] = await profile.query("/pp:PP")
    return [text for each in data.elements for text in each.itertext()]


async def assert_refused(profile):
    with pytest.raises(Declined) as caught:
        await profile.query("/PP")
    assert caught.value.codes == ("Failed", "ActionNotAuthorized")


async def test_a_partner_reads_and_writes_what_is_released_to_it(world, documents):
    profile = await profile_of(world)
    await profile.create(PP.element("InformalName", "Al"))
    with pytest.raises(Declined, match="ActionNotAuthorized"):
        await profile.modify(ModifyItem(CN, PP.element("CN", "Eve"), override=True))
    assert await texts(profile) == ["Al", "Alice Liddell"]
    assert list((await documents.get("alice")).itertext()) == ["Al", "Alice Liddell", "1852-05-04"]
    await assert_refused(await profile_of(world, "bob"))


async def test_a_token_from_a_bootstrap_gets_the_share_of_its_holder_alone(world, documents):
    endpoint = await bootstrapped(world, circle.WSP)
    assert await texts(DataClient(world.client_of("wsp"), endpoint, PP)) == ["1852-05-04"]
    await assert_refused(DataClient(world.client, endpoint, PP))


async def test_whoever_carries_a_sign_on_cannot_use_that_sites_share(world, documents):
    """The client that logs a user in can ask for any site's assertion, and read its bootstrap."""
    token = await (await world.login()).request_token(circle.WSP)
    attributes = {each.name: each.values for each in read_assertion(token.element).attributes}
    [bootstrap] = attributes[BOOTSTRAP_ATTRIBUTE]
    reference = wsf.EndpointReference.from_element(wsf.parse_xml(bootstrap))
    unsigned = Discovery(world.client, reference.endpoint(world.client.provider))
    wanted = RequestedService(service_types=(PP.uri,), mechanisms=(wsf.TLS_BEARER,))
    [found] = await unsigned.query(wanted)
    await assert_refused(DataClient(world.client, found.endpoint(world.client.provider), PP))


async def test_a_caller_that_only_claims_to_be_a_partner_gets_nothing(world, documents):
    endpoint = await (await world.login()).discover(PP.uri, mechanism=wsf.TLS_BEARER)
    await assert_refused(DataClient(world.client, replace(endpoint, sign=False), PP))
    assert await texts(DataClient(world.client, replace(endpoint, sign=True), PP))


async def test_a_target_identity_is_refused(world, documents):
    endpoint = await (await world.login()).discover(PP.uri)
    bobs = await (await world.login("bob")).map_identity(circle.IDP)
    await assert_refused(DataClient(world.client, replace(endpoint, target_identity=bobs), PP))


@pytest.mark.parametrize("ending", ["share", "password", "user"])
async def test_access_ends_at_once(world, documents, ending):
    profile, directory = await profile_of(world), world.directory
    assert await texts(profile)
    if ending == "share":
        await directory.profiles.set_share("alice", circle.WSC, Share())
    elif ending == "password":
        await directory.set_credentials("alice", await world.passwords.credentials_for(PASSWORD))
    else:
        await directory.remove_principal("alice")
        await directory.add_principal(Principal("alice"))
        await directory.profiles.set_share("alice", circle.WSC, Share(read=("/PP",)))
    await assert_refused(profile)


async def test_a_removed_partners_bearer_token_is_refused(world, documents):
    endpoint = await bootstrapped(world, circle.WSP)
    trust = world.provider.trust
    world.provider.trust = type(trust)([each for each in trust if each.id != circle.WSP])
    await assert_refused(DataClient(world.client_of("wsp"), replace(endpoint, sign=False), PP))
    with pytest.raises(wsf.Fault, match="FailedAuthentication"):
        await DataClient(world.client_of("wsp"), endpoint, PP).query("/PP")


SAMPLES = {"date": "1852-05-04", "gMonthDay": "--05-04", "integer": "7", "language": "en"}


def filled(field, number=0):
    attributes = {name: SAMPLES.get(kind, f"x:{number}") for name, kind in field.attributes.items()}
    if isinstance(field, Leaf):
        return PP.element(field.name, SAMPLES.get(field.type, "x:y"), **attributes)
    parts = (filled(x, n) for x in reversed(field.fields.values()) for n in range(1 + x.many))
    return PP.element(field.name, *parts, **attributes)


async def test_every_field_is_valid_by_the_published_schema(world, documents):
    path = shared_file("liberty/1.x/lib-id-sis-pp.xsd")
    await documents.put("alice", filled(PROFILE.root))
    await world.directory.profiles.set_share("alice", circle.WSC, Share(read=("/PP",)))
    [data] = await (await profile_of(world)).query(QueryItem("/PP", with_times=True))
    root, published = etree.fromstring(serialize(data.elements[0])), etree.parse(path)
    assert_valid(root, extensions=[path])
    declared = {each.get("name") for each in published.iterfind("{*}element")}
    assert declared - {etree.QName(x).localname for x in root.iter()} == {"SignKey", "EncryptKey"}


async def test_an_empty_profile_can_be_put_back():
    documents = Documents(PROFILE, MemoryStorage())
    empty = await documents.get("alice")
    await documents.put("alice", empty)
    await documents.update("alice", {CN: ["Alice"]})
    await documents.put("alice", empty)
    assert len(await documents.get("alice")) == 0
