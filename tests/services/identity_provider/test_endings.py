"""Whatever is removed, changed or expired gets nothing new, and no token outlasts its source."""

from dataclasses import replace
from datetime import timedelta

import anyio
import pytest

import wsf
from tests.services.authn.test_exchange import (
    GOOD,
    REFUSED,
    Delegating,
    TwoFactors,
    with_certificate,
)
from tests.services.identity_provider.test_privacy import bootstrap_in
from tests.services.mapping.test_mapping import mapped, name_token
from tests.services.sso.test_sso import CONSUMER, SITE, E, ask, authn_request, codes
from tests.support import circle, tokens, wire
from tests.support.idp import ECHO_MECHANISMS, PASSWORD, SECRET, World, entry
from wsf import Endpoint, Fault, Token
from wsf.saml import PERSISTENT, TRANSIENT, NameID, Subject, read_assertion
from wsf.saml.saml2_writing import write_name
from wsf.toolkit import IMS
from wsf_services import Declined, LoginFailed, User
from wsf_services.directory import SESSIONS, Principal
from wsf_services.discovery import Discovery
from wsf_services.echo import ECHO, ECHO_ACTION, echo_service
from wsf_services.mapping import MappingInput, map_identities

pytestmark = pytest.mark.slow

YESTERDAY = circle.now() - timedelta(days=1)
ENDINGS = {
    "removed": None,
    "expired": {"valid_until": YESTERDAY},
    "muted": {"may_send": False},
    "keyless": {"certs": circle.expired_key().certificate, "tls_certs": ()},
}


async def reload_with_other(world, options):
    other = [] if options is None else [circle.partner("other", **options)]
    await world.provider.reload(
        circle.provider("idp", *map(circle.partner, ("wsc", "wsp")), *other)
    )


async def change_password(world, name="alice"):
    await world.directory.set_credentials(name, await world.passwords.credentials_for("new"))


def end_of(token):
    return read_assertion(token.element).conditions.not_on_or_after


async def discovered(world, token, by="wsc", sign=False):
    endpoint = world.endpoint("discovery", wsf.TLS_BEARER, token=token, sign=sign)
    return await Discovery(world.client_of(by), endpoint).query()


async def take_key_away(world):
    await world.directory.set_login_keys("alice", [])


async def replace_user(world):
    await world.directory.remove_principal("alice")
    credentials = await world.passwords.credentials_for("new")
    await world.directory.add_principal(Principal("alice"), credentials)


@pytest.mark.parametrize(
    ("mechanism", "change"),
    [
        ("PLAIN", change_password),
        ("PLAIN", replace_user),
        ("SCRAM-SHA-256", change_password),
        ("CRAM-MD5", change_password),
        ("EXTERNAL", take_key_away),
    ],
)
async def test_a_login_fails_if_its_credentials_change_after_they_were_checked(
    world, monkeypatch, caplog, mechanism, change
):
    principal = world.directory.principal

    async def change_first(name):
        monkeypatch.undo()
        await change(world)
        return await principal(name)

    monkeypatch.setattr(world.directory, "principal", change_first)
    with pytest.raises(LoginFailed, match="InvalidCredentials"):
        await world.login(client=with_certificate(world)["client"], mechanisms=[mechanism])
    assert "changed during the login" in caplog.text


async def test_a_change_just_before_the_tokens_are_made_ends_them(world):
    async def listener(name, method):
        await change_password(world)

    world.idp.on_login.append(listener)
    with pytest.raises(Declined, match="AuthnFailed"):
        await (await world.login()).request_token(circle.WSP)


async def test_a_change_between_two_mechanisms_fails_the_login(directory, caplog):
    world = await World.build(directory, policy=TwoFactors)
    how = with_certificate(world)
    passed = await world.sasl("EXTERNAL", b"", await world.sasl("PLAIN EXTERNAL", **how), **how)
    await take_key_away(world)
    assert (await world.sasl("PLAIN", GOOD, passed, **how)).codes == REFUSED
    assert "changed during the login" in caplog.text


@pytest.mark.parametrize("whose", ["alice", "bob"])
async def test_a_session_as_another_user_ends_with_either_password(directory, whose):
    world = await World.build(directory, policy=Delegating)
    user = await world.login(act_as="bob")
    token = await user.request_token(circle.WSP, transient=True)
    assert len(read_assertion(token.element).name.value) <= 256
    await change_password(world, whose)
    with pytest.raises(Declined, match="AuthnFailed"):
        await user.request_token(circle.WSP)


@pytest.mark.parametrize("ending", ENDINGS)
async def test_a_bootstrap_ends_with_its_partner_and_so_does_all_that_it_yielded(
    world, caplog, ending
):
    await world.directory.save_entries(
        [entry(circle.IDP, "urn:own", id="own")], for_names=["alice"]
    )
    bootstrap = bootstrap_in((await (await world.login()).request_token(circle.OTHER)).element)
    user = User(world.client_of("other"), [bootstrap])
    held = [
        bootstrap.contexts[0].token,
        *[(await user.discover(x)).token for x in (IMS.uri, "urn:own")],
    ]
    for token in held:
        assert await discovered(world, token)
    await reload_with_other(world, ENDINGS[ending])
    for token in held:
        caplog.clear()
        with pytest.raises(Declined, match="Forbidden"):
            await discovered(world, token)
        assert "may not call us" in caplog.text
        endpoint = world.endpoint("mapping", wsf.TLS_BEARER, token=token)
        [result] = await map_identities(world.client, endpoint, MappingInput(token, circle.WSP))
        assert result.codes == ("Failed", "Denied")


async def test_a_bootstrap_that_names_no_holder_needs_a_partners_signature(world, caplog):
    """As the release before wrote it: its ID is sealed by hand, and it has no attribute."""
    identifier = await world.directory.identifier("alice", SESSIONS, create=True)
    content = int(world.clock().timestamp() + 600).to_bytes(5) + identifier.encode()
    token = tokens.token(
        tokens.BEARER,
        id="_" + SECRET.seal("assertion with a transient name", content).hex(),
        conditions=tokens.conditions(audience_restrictions=((circle.IDP,),)),
    )
    assert await discovered(world, token, sign=True)
    with pytest.raises(Declined, match="Forbidden"):
        await discovered(world, token)
    assert "names no holder" in caplog.text


@pytest.mark.parametrize("ending", ["removed", "expired"])
async def test_nothing_is_made_for_a_partner_that_is_gone_or_from_its_tokens(world, ending):
    alice = await world.login()
    theirs = await alice.request_token(circle.OTHER)
    await reload_with_other(world, ENDINGS[ending])
    with pytest.raises(Declined, match="RequestDenied"):
        await alice.request_token(circle.OTHER)
    for token, to in [(await name_token(world), circle.OTHER), (theirs, circle.WSP)]:
        assert (await mapped(world, token, to)).codes == ("Failed", "Denied")


async def test_a_site_gets_no_assertion_once_its_metadata_has_run_out(directory, caplog):
    site = circle.partner(
        "wsp", addresses=CONSUMER, valid_until=circle.now() + timedelta(minutes=9)
    )
    world = await World.build(directory, partners=[site, circle.partner("wsc")])
    assert codes(await ask(world, authn_request(world, **SITE))) == "Success"
    world.clock.advance(minutes=10)
    assert codes(await ask(world, authn_request(world, **SITE))) == "Requester/RequestDenied"
    assert "has expired" in caplog.text


async def test_an_issuer_cannot_bring_back_a_removed_partner_by_naming_it(directory, caplog):
    partners = [circle.partner("wsp"), circle.partner("other", may_issue=True)]
    world = await World.build(directory, partners=partners)
    token = tokens.token(
        tokens.held_by(name=tokens.entity(circle.WSC)),
        signer="other",
        issuer=circle.OTHER,
        conditions=tokens.conditions(audience_restrictions=((circle.IDP,),)),
    )
    endpoint = world.endpoint("mapping", wsf.TLS_SAMLV2, token=token)
    given = MappingInput(await name_token(world), circle.WSP)
    [result] = await map_identities(world.client, endpoint, given)
    assert result.codes == ("Failed", "Denied")
    assert "gave an identifier" in caplog.text


async def test_no_token_outlasts_the_one_that_it_was_made_from(world):
    references = (await world.sasl("PLAIN", GOOD)).response.references
    login = references[0].contexts[0].token
    world.clock.advance(minutes=20)
    alice = User(world.client, references)
    for_other = await alice.request_token(circle.OTHER)
    world.clock.advance(minutes=5)
    bootstrap = bootstrap_in(for_other.element).contexts[0].token
    made = [
        for_other,
        bootstrap,
        await alice.map_identity(circle.WSP),
        await mapped(world, for_other),
    ]
    for token in (login, bootstrap):
        [reference] = await discovered(world, token)
        assert reference.not_on_or_after == end_of(login)
        made += [each.token or each.target_identity for each in reference.contexts]
    assert {end_of(each) for each in made} == {end_of(login)}


async def test_a_transient_name_cannot_be_kept_alive(world):
    first = await (await world.login()).request_token(circle.WSC, transient=True)
    name = Token.from_element(write_name(read_assertion(first.element).name))
    world.clock.advance(minutes=50)
    assert end_of(await mapped(world, name)) <= end_of(first)
    renewed = await mapped(world, name, None)
    assert renewed.element.get("Format") == TRANSIENT
    world.clock.advance(minutes=11)
    assert (await mapped(world, renewed)).codes == ("Failed", "UnknownPrincipal")


async def test_an_identity_token_is_no_credential_under_any_allowance(directory, caplog):
    lenient = circle.partner("idp", may_issue=True, allow=list(wsf.Allow))
    world = await World.build(directory, partners=[lenient, *map(circle.partner, ("wsc", "wsp"))])
    service = circle.provider("wsp", lenient, clock=world.clock)
    world.network.mount(wire.ADDRESS, echo_service(ECHO_MECHANISMS), service)
    name = await name_token(world)
    as_target = (await (await world.login()).discover(ECHO, mechanism=wsf.TLS_X509)).target_identity
    with pytest.raises(Fault, match="InvalidSecurityToken"):
        await discovered(world, await mapped(world, name, circle.IDP), sign=True)
    for token in (await mapped(world, name, circle.WSP), as_target):
        with pytest.raises(Fault, match="InvalidSecurityToken"):
            await world.client.call(
                Endpoint(wire.ADDRESS, wsf.TLS_BEARER, token=token), ECHO_ACTION, E.Echo()
            )
    assert caplog.text.count("is an identity token") == 3
    await world.client.call(
        Endpoint(wire.ADDRESS, wsf.TLS_BEARER, token=tokens.token()), ECHO_ACTION, E.Echo()
    )


async def test_only_other_softwares_token_is_read_by_its_name_and_only_in_its_namespace(world):
    name = NameID(await world.pseudonym(circle.WSP), PERSISTENT, sp_name_qualifier=circle.WSP)
    foreign = tokens.assertion(subject=Subject(name))
    sessions = world.idp.issuer.sessions
    assert (await sessions.in_assertion(foreign)).principal.name == "alice"
    under_another_secret = replace(foreign, id="_" + SECRET.seal("other", bytes(45)).hex())
    elsewhere = replace(
        foreign, conditions=tokens.conditions(audience_restrictions=((circle.WSC,),))
    )
    assert [await sessions.in_assertion(x) for x in (under_another_secret, elsewhere)] == [None] * 2


async def test_no_login_survives_a_password_change_in_postgresql(postgresql):
    from wsf_services.directory.sql import SqlDirectory

    url = postgresql.new_database()
    async with SqlDirectory(url) as directory, SqlDirectory(url) as operator:
        world, users = await World.build(directory), []
        old, new = [await world.passwords.credentials_for(each) for each in (PASSWORD, "new")]

        async def log_in():
            done = await world.sasl("PLAIN", GOOD)
            users.extend([User(world.client, done.response.references)] * (done.codes == ("OK",)))

        for step in range(8):
            await operator.set_credentials("alice", old)
            await log_in()
            await directory.set_credentials("alice", old)  # so that the next must make a session
            async with anyio.create_task_group() as tasks:
                tasks.start_soon(log_in)
                await anyio.sleep(step / 400)
                await operator.set_credentials("alice", new)
            assert users
            while users:
                with pytest.raises(Declined, match="AuthnFailed"):
                    await users.pop().request_token(circle.WSP)


async def test_no_service_is_discovered_once_its_metadata_has_run_out(directory):
    until = circle.now() + timedelta(minutes=9)
    service = circle.partner("wsp", allow="unencrypted-names", valid_until=until)
    world = await World.build(directory, partners=[service, circle.partner("wsc")])
    token = await world.token()
    assert await discovered(world, token)
    world.clock.advance(minutes=10)
    assert await discovered(world, token) == []


@pytest.mark.parametrize("ending", ENDINGS)
async def test_an_ended_bootstrap_cannot_be_mapped_by_another_partner(world, caplog, ending):
    theirs = await (await world.login()).request_token(circle.OTHER)
    bootstrap = bootstrap_in(theirs.element).contexts[0].token
    assert isinstance(await mapped(world, bootstrap, circle.WSP), Token)
    await reload_with_other(world, ENDINGS[ending])
    assert (await mapped(world, bootstrap, circle.WSP)).codes == ("Failed", "Denied")
    assert "may not call us" in caplog.text
