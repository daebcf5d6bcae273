import pytest
from lxml import etree

import wsf
from tests.support import circle, tokens
from tests.support.idp import World
from tests.support.schemas import assert_valid
from wsf import Fault, Partner, Token
from wsf.saml import PERSISTENT, TRANSIENT, NameID, accept_assertion, read_assertion
from wsf.saml.privacy import Privacy
from wsf.saml.saml2_reading import read_name
from wsf.saml.saml2_writing import write_name
from wsf.security.encryption import Decrypter
from wsf.toolkit import BOOTSTRAP_ATTRIBUTE, IMS
from wsf.xml.names import SAML2, SEC
from wsf_services.echo import ECHO, ECHO_ACTION
from wsf_services.mapping import MappingInput, TokenForm, map_identities
from wsf_services.mapping.messages import MAPPING_ACTION


async def name_token(world, at=circle.WSC, value=None):
    name = NameID(
        value or await world.pseudonym(at),
        PERSISTENT,
        name_qualifier=circle.IDP,
        sp_name_qualifier=at,
    )
    return Token.from_element(write_name(name))


def encrypted(xml, wrapper, recipient="idp"):
    privacy = Privacy(circle.key(recipient).certificate, ("names",))
    return Token.from_element(privacy.seal("names", xml, SAML2, wrapper))


async def mapped(world, token, to=circle.WSP, by="wsc", **options):
    inputs = MappingInput(token, to, **options)
    [result] = await map_identities(world.client_of(by), world.endpoint("mapping"), inputs)
    return result


async def read_by(world, name, token):
    provider = world.party(name)
    if etree.QName(token.element).localname.endswith("ID"):
        return read_name(token.element, Decrypter(provider.decryption_keys))
    return (await accept_assertion(token.element, provider, world.clock())).assertion.name


async def raw(world, *inputs):
    request = IMS.element("IdentityMappingRequest", *inputs)
    return (await world.client.call(world.endpoint("mapping"), MAPPING_ACTION, request)).body


@pytest.mark.parametrize("form", TokenForm)
async def test_each_output_form_is_readable_only_by_its_provider(world, form):
    first, second = [await mapped(world, await name_token(world), form=form) for _ in range(2)]
    pseudonym = await world.pseudonym(circle.WSP)
    name = await read_by(world, "wsp", first)
    assert (name.value, name.format, name.sp_name_qualifier) == (pseudonym, PERSISTENT, circle.WSP)
    assert pseudonym.encode() not in first.xml
    assert first.xml != second.xml
    assert_valid(first.element)


async def test_each_input_form_is_understood(world):
    name, alice = await name_token(world), await world.login()
    assertion = await alice.request_token(circle.WSC)
    base_id = SAML2.element("BaseID", await world.pseudonym(circle.WSC), NameQualifier=circle.IDP)
    for token in [
        name,
        Token.from_element(base_id),
        encrypted(name.xml, "EncryptedID"),
        assertion,
        encrypted(assertion.xml, "EncryptedAssertion"),
        encrypted(assertion.xml, "EncryptedID"),
        (await alice.discover(ECHO)).token,
        (await alice.discover(ECHO, mechanism=wsf.TLS_SAML)).token,
        await mapped(world, name, circle.IDP, form=TokenForm.IDENTIFIER),
    ]:
        result = await mapped(world, token, circle.OTHER)
        assert (await read_by(world, "other", result)).value == await world.pseudonym(circle.OTHER)


async def test_transient_identifiers_differ_resolve_for_their_provider_and_expire(world):
    results = [await mapped(world, await name_token(world), transient=True) for _ in range(2)]
    one, two = [await read_by(world, "wsp", each) for each in results]
    assert (one.format, one.value != two.value, len(one.value) <= 256) == (TRANSIENT, True, True)
    assert await world.directory.identifier("alice", circle.WSP, create=False) is None
    again = Token.from_element(write_name(one))
    assert isinstance(await mapped(world, again, circle.OTHER, by="wsp"), Token)
    stolen = Token.from_element(write_name(NameID(one.value, TRANSIENT)))
    assert (await mapped(world, stolen, circle.OTHER)).codes == ("Failed", "UnknownPrincipal")
    world.clock.advance(hours=2)
    assert (await mapped(world, again, circle.OTHER, by="wsp")).codes == (
        "Failed",
        "UnknownPrincipal",
    )


async def test_with_no_policy_a_token_is_renewed_as_it_was(world):
    name = await name_token(world)
    assert read_name((await mapped(world, name, None)).element) == read_name(name.element)
    old = await mapped(world, name)
    world.clock.advance(minutes=30)
    new = await mapped(world, old, None)
    assert await read_by(world, "wsp", new) == await read_by(world, "wsp", old)
    ends = [read_assertion(each.element).conditions.not_on_or_after for each in (old, new)]
    assert ends[1] == ends[0]


async def test_an_identity_token_lets_nobody_act_as_the_user(world):
    token = await (await world.login()).map_identity(circle.WSP)
    endpoint = wsf.Endpoint("https://wsp.example.test/echo", wsf.TLS_BEARER, token=token)
    with pytest.raises(Fault, match="InvalidSecurityToken"):
        await world.client.call(endpoint, ECHO_ACTION)


async def test_what_must_not_be_mapped_is_not(directory, caplog):
    keyless = Partner("urn:keyless", certs=circle.tls_key("x").certificate)
    world = await World.build(
        directory, partners=[*map(circle.partner, ("wsc", "wsp", "other")), keyless]
    )
    name, theirs = await name_token(world), await name_token(world, circle.WSP)
    for_wsp = await mapped(world, name)
    forged = Token(for_wsp.xml.replace(b"https://wsp.", b"https://wsc."))
    once = tokens.token(conditions=tokens.conditions(one_time_use=True))
    for token, options, code, cause in [
        (for_wsp, {"to": circle.WSC}, "Denied", "its own namespace"),
        (await world.token(), {"to": circle.WSC}, "Denied", "its own namespace"),
        (theirs, {"to": circle.OTHER}, "Denied", "gave an identifier of"),
        (
            encrypted(theirs.xml, "EncryptedID"),
            {"to": circle.OTHER},
            "Denied",
            "gave an identifier of",
        ),
        (name, {"to": "urn:stranger"}, "Denied", "not a partner"),
        (name, {"to": "urn:keyless"}, "Denied", "no RSA key"),
        (name, {"to": circle.OTHER, "allow_create": False}, "Denied", "no AllowCreate"),
        (once, {}, "Denied", "limits its use"),
        (await name_token(world, value="alice"), {}, "UnknownPrincipal", "nobody that we know"),
        (tokens.token(issuer=circle.OTHER, signer="other"), {}, "UnknownPrincipal", "is not us"),
        (forged, {}, "BadInput", "changed after signing"),
        (encrypted(name.xml, "EncryptedID", "wsp"), {}, "BadInput", "not encrypted for any"),
        (Token(b"<a/>"), {}, "BadInput", "not an identity token"),
    ]:
        caplog.clear()
        assert (await mapped(world, token, **options)).codes == ("Failed", code), caplog.text
        assert cause in caplog.text
    world.clock.advance(hours=2)
    assert (await mapped(world, for_wsp, circle.OTHER)).codes == ("Failed", "BadInput")


async def test_a_caller_that_proved_no_key_can_map_only_itself(world):
    endpoint = world.endpoint("mapping", wsf.TLS_BEARER, token=await world.token("bob"))
    inputs = [endpoint.token, await world.token("alice"), await name_token(world)]
    results = await map_identities(
        world.client, endpoint, *(MappingInput(each, circle.WSP) for each in inputs)
    )
    assert (await read_by(world, "wsp", results[0])).value == await world.pseudonym(
        circle.WSP, "bob"
    )
    assert [each.codes for each in results[1:]] == [("Partial", "Denied")] * 2


@pytest.mark.parametrize(
    ("known", "codes"),
    [
        ((True, True), ["OK"]),
        ((False, True), ["Partial", "UnknownPrincipal"]),
        ((False, False), ["Failed", "UnknownPrincipal", "UnknownPrincipal"]),
    ],
)
async def test_the_status_and_each_output_name_their_input(world, known, codes):
    names = [await name_token(world, value=None if each else "x") for each in known]
    body = await raw(
        world,
        *(MappingInput(each, circle.WSP).to_element(f"r{n}", None) for n, each in enumerate(names)),
    )
    assert body.xpath(".//@code") == codes
    assert body.xpath("*/@reqRef") == [f"r{n}" for n, each in enumerate(known) if each]
    assert body.xpath("*/*/@ref") == [f"r{n}" for n, each in enumerate(known) if not each]


async def test_malformed_inputs_are_bad_input(world):
    name = await name_token(world)

    def given(request_id=None, **policy):
        element = MappingInput(name, circle.WSP).to_element(request_id, None)
        element[0].attrib.update(policy)
        return element

    for inputs in [
        [],
        [given("a"), given("a")],
        [IMS.element("MappingInput")],
        [IMS.element("MappingInput", SEC.element("Token", ref="https://a.test/token"))],
        [given(type="urn:x")],
        [given(issueTo=circle.OTHER)],
    ]:
        assert (await raw(world, *inputs)).xpath(".//@code") == ["Failed", "BadInput"]


@pytest.mark.parametrize("is_invoker", [True, False])
async def test_the_bootstrap_is_added_only_for_the_invoker(world, is_invoker):
    own = await world.token("alice" if is_invoker else "bob")
    given = MappingInput(await name_token(world), circle.WSP).to_element("a", None)
    given[0].set("wantDSEPR", "true")
    endpoint = world.endpoint("mapping", wsf.TLS_BEARER, token=own, sign=True)
    reply = await world.client.call(
        endpoint, MAPPING_ACTION, IMS.element("IdentityMappingRequest", given)
    )
    if is_invoker:
        verified = await accept_assertion(reply.body[1][0][0], world.wsp, world.clock())
        assert [each.name for each in verified.assertion.attributes] == [BOOTSTRAP_ATTRIBUTE]
    else:
        assert (reply.body.xpath(".//@code"), len(reply.body)) == (["Failed", "Denied"], 1)
