"""The exchange on the wire, message by message."""

import asyncio
import base64
import logging
import threading
from datetime import timedelta
from types import SimpleNamespace

import pytest

import wsf
from tests.support import circle
from tests.support.idp import PASSWORD, World, cheap_passwords
from wsf import Fault
from wsf.saml import Authentication, read_assertion
from wsf.stores import MemoryStore
from wsf_services import LoginFailed
from wsf_services.authn import PASSWORD as PASSWORD_CLASS
from wsf_services.authn import (
    PASSWORD_OVER_TLS,
    TLS_CLIENT,
    RequestedContext,
    Transform,
    mechanisms,
)
from wsf_services.authn.clients import CramMd5Client, ScramSha256Client
from wsf_services.authn.throttle import Throttle
from wsf_services.directory import Credentials, Principal, ScramKeys
from wsf_services.identity_provider import GuessLimits, LoginPolicy

GOOD = b"\0alice\0wonderland"
REFUSED = ("Abort", "InvalidCredentials")


def is_bare_abort(done):
    return done.codes[0] == "Abort" and len(done.reply.body) == 1


def with_certificate(world, name="alice"):
    return {
        "client": world.client_of("wsc", tls_key=circle.tls_key(name)),
        "endpoint": world.endpoint("authn", wsf.CLIENT_TLS_NULL),
    }


async def test_success_gives_references_with_discovery_first(world):
    done = await world.sasl("PLAIN", GOOD)
    assert (done.codes, done.response.mechanism) == (("OK",), "PLAIN")
    assert done.reply.action == "urn:liberty:sa:2006-08:SASLResponse"
    types = [each.service_type.split(":")[2] for each in done.response.references]
    assert types == ["disco", "ssos", "ims", "sa"]
    assert all(b"alice" not in each.contexts[0].token.xml for each in done.response.references)


async def test_the_server_chooses_from_the_list_and_names_its_choice_only_once(directory):
    world = await World.build(
        directory, passwords=cheap_passwords(transforms=[Transform("lowercase")])
    )
    first = await world.sasl("GSSAPI CRAM-MD5 PLAIN")
    assert (first.codes, first.response.mechanism) == (("Continue",), "PLAIN")
    assert first.response.transforms == (Transform("lowercase"),)
    last = await world.sasl("PLAIN", GOOD, first)
    assert (last.codes, last.response.mechanism, last.response.transforms) == (("OK",), None, ())


@pytest.mark.parametrize(
    ("offer", "data"),
    [
        ("GSSAPI OTP", None),
        ("EXTERNAL", b""),
        ("", None),
        ("plain", GOOD),
        ("PLAIN CRAM-MD5", GOOD),
    ],
)
async def test_an_offer_that_cannot_be_taken_gets_a_bare_abort(world, offer, data):
    done = await world.sasl(offer, data)
    assert is_bare_abort(done)
    assert done.response.mechanism is None


@pytest.mark.parametrize(
    ("offer", "options"),
    [("", {}), ("CRAM-MD5", {}), ("PLAIN", {"context": RequestedContext((PASSWORD_OVER_TLS,))})],
)
async def test_an_abort_from_either_side_ends_the_thread(world, offer, options):
    first = await world.sasl("PLAIN")
    assert is_bare_abort(await world.sasl(offer, GOOD, first, **options))
    with pytest.raises(Fault, match="InvalidRefToMsgID"):
        await world.sasl("PLAIN", GOOD, first)


async def test_a_thread_is_answered_once_in_time_and_by_the_same_peer(world):
    first = await world.sasl("PLAIN")
    with pytest.raises(Fault, match="InvalidRefToMsgID"):
        await world.sasl("PLAIN", GOOD, first, **with_certificate(world))
    answers = await asyncio.gather(
        *(world.sasl("PLAIN", GOOD, first) for _ in range(3)), return_exceptions=True
    )
    assert sum(not isinstance(each, Fault) for each in answers) == 1
    late = await world.sasl("PLAIN")
    world.clock.advance(minutes=6)
    with pytest.raises(Fault, match="InvalidRefToMsgID"):
        await world.sasl("PLAIN", GOOD, late)


@pytest.mark.parametrize(
    "data",
    [
        b"\0alice\0wrong",
        b"\0nobody\0wonderland",
        b"",
        b"alice",
        b"\0alice\0\xff",
        GOOD + b"\0x",
        b"\0alice\0",
    ],
)
async def test_unknown_user_wrong_password_and_nonsense_look_alike(world, data):
    done = await world.sasl("PLAIN", data)
    assert (done.codes, is_bare_abort(done)) == (REFUSED, True)


async def test_an_unknown_user_costs_a_hash_too_and_never_on_the_loop(world, monkeypatch):
    threads, real = [], type(world.passwords._hasher).verify
    monkeypatch.setattr(
        type(world.passwords._hasher),
        "verify",
        lambda *a: threads.append(threading.get_ident()) or real(*a),
    )
    await world.sasl("PLAIN", b"\0nobody\0x")
    assert len(threads) == 1
    assert threading.get_ident() not in threads
    assert (await world.directory.credentials("alice")).password_hash.startswith("$argon2id$")


async def test_scram_gives_an_unknown_user_a_steady_salt_like_anyones(world):
    async def parameters(name):
        first = await world.sasl("SCRAM-SHA-256", f"n,,n={name},r=abcdefghijklmnop".encode())
        return first.response.data.partition(b",")[2]

    real, unknown = await parameters("alice"), await parameters("nobody")
    assert unknown == await parameters("nobody") != await parameters("nemo")
    assert (len(unknown), unknown[-7:]) == (len(real), real[-7:])


@pytest.mark.parametrize(
    "first", [b"", b"p=tls-unique,,n=alice,r=abc", b"n,,n=alice", b"n,,n=a=b,r=\xff"]
)
async def test_scram_nonsense_is_refused(world, first):
    assert (await world.sasl("SCRAM-SHA-256", first)).codes == REFUSED


async def test_scram_covers_the_authorization_id(world):
    client = ScramSha256Client("alice")
    first = client.respond(None, PASSWORD).replace(b"n,,", b"n,a=alice,")
    challenged = await world.sasl("SCRAM-SHA-256", first)
    final = client.respond(challenged.response.data, PASSWORD)
    assert (await world.sasl("SCRAM-SHA-256", final, challenged)).codes == REFUSED


async def test_the_rfc_2195_vector(world, monkeypatch):
    challenge, answer = (
        b"<1896.697170952@postoffice.reston.mci.net>",
        b"tim b913a602c7eda7a495b4e6e7334d3890",
    )
    credentials = await world.passwords.credentials_for("tanstaaftanstaaf")
    assert b"tanstaaf" not in credentials.cram_secret
    await world.directory.add_principal(Principal("tim"), credentials)
    monkeypatch.setattr(mechanisms.CramMd5, "challenge", lambda *_: challenge)
    assert (await world.sasl("CRAM-MD5", answer, await world.sasl("CRAM-MD5"))).codes == ("OK",)
    assert CramMd5Client("tim").respond(challenge, "tanstaaftanstaaf") == answer


async def test_the_rfc_7677_vector(world, monkeypatch):
    ours, theirs = "%hvYDpWUa2RaTCAfuxFIlj)hNlF$k0", "rOprNGfwEbeRWgbNEkqO"
    salt = "W22ZaJ0SNY7soEsUEjb6gQ=="
    messages = [
        f"n,,n=user,r={theirs}".encode(),
        f"r={theirs}{ours},s={salt},i=4096".encode(),
        f"c=biws,r={theirs}{ours},p=dHzbZapWIk4jUhN+Ute9ytag9zjfMHgsqmmiz7AndVQ=".encode(),
        b"v=6rriTRBi23WpRR/wtup+mMhUZUn/dB5nLTJRsjl95G4=",
    ]
    keys = mechanisms.ScramMechanism().make_auth_info("pencil", 4096, base64.b64decode(salt))
    await world.directory.add_principal(Principal("user"), Credentials(scram=ScramKeys(*keys)))
    monkeypatch.setattr(mechanisms.ScramSha256, "nonce", lambda _: ours)
    first = await world.sasl("SCRAM-SHA-256", messages[0])
    last = await world.sasl("SCRAM-SHA-256", messages[2], first)
    assert [first.response.data, last.response.data, last.codes] == [
        messages[1],
        messages[3],
        ("OK",),
    ]
    client = ScramSha256Client("user", theirs)
    assert [client.respond(each, "pencil") for each in (None, messages[1])] == messages[::2]
    client.finish(messages[3])


async def test_cram_md5_is_opt_in_and_plain_needs_tls(directory):
    world = await World.build(
        directory, passwords=cheap_passwords(cram_md5=False), url="http://idp.test"
    )
    assert (await directory.credentials("alice")).cram_secret is None
    endpoint = world.endpoint("authn", wsf.NULL_NULL)
    assert is_bare_abort(await world.sasl("CRAM-MD5 PLAIN", endpoint=endpoint))


async def test_external_takes_only_a_key_that_is_bound_to_the_user(world):
    assert (await world.sasl("EXTERNAL", b"", **with_certificate(world))).codes == ("OK",)
    assert (
        await world.sasl("EXTERNAL", b"alice", **with_certificate(world, "wsc"))
    ).codes == REFUSED
    world.clock.advance(days=900)
    assert (await world.sasl("EXTERNAL", b"", **with_certificate(world))).codes == REFUSED


class Delegating(LoginPolicy):
    async def may_act_as(self, principal, authz_id):
        return principal.name == "alice"


@pytest.mark.parametrize(
    ("policy", "data", "authz_id", "acting_as"),
    [
        (LoginPolicy, b"alice" + GOOD, "alice", "alice"),
        (LoginPolicy, b"bob" + GOOD, None, None),
        (LoginPolicy, GOOD, "bob", None),
        (Delegating, GOOD, "bob", "bob"),
        (Delegating, b"alice" + GOOD, "bob", None),
        (Delegating, GOOD, "nobody", None),
    ],
)
async def test_an_authorization_id_is_subject_to_policy(
    directory, policy, data, authz_id, acting_as
):
    world = await World.build(directory, policy=policy)
    done = await world.sasl("PLAIN", data, authz_id=authz_id)
    if acting_as is None:
        assert is_bare_abort(done)
    else:
        assertion = read_assertion(done.response.references[0].contexts[0].token.element)
        assert (await world.idp.issuer.sessions.in_assertion(assertion)).principal.name == acting_as


class TwoFactors(LoginPolicy):
    async def next_mechanism(self, principal, passed):
        return None if "PLAIN" in passed else "PLAIN"


@pytest.mark.parametrize(("second", "codes"), [(GOOD, ("OK",)), (b"\0bob\0wonderland", REFUSED)])
async def test_a_second_mechanism_must_prove_the_same_user(directory, second, codes):
    world = await World.build(directory, policy=TwoFactors)
    how = with_certificate(world)
    passed = await world.sasl("EXTERNAL", b"", await world.sasl("PLAIN EXTERNAL", **how), **how)
    assert (passed.codes, passed.response.mechanism, passed.response.references) == (
        ("Continue",),
        "PLAIN",
        (),
    )
    assert (await world.sasl("PLAIN", second, passed, **how)).codes == codes


async def test_a_second_mechanism_must_come_from_the_clients_list(directory):
    world = await World.build(directory, policy=TwoFactors)
    assert is_bare_abort(await world.sasl("EXTERNAL", b"", **with_certificate(world)))
    await world.login(client=with_certificate(world)["client"], mechanisms=["EXTERNAL", "PLAIN"])


@pytest.mark.parametrize(
    ("classes", "comparison", "chosen"),
    [
        ((PASSWORD_OVER_TLS, TLS_CLIENT), "exact", "PLAIN"),
        ((PASSWORD_CLASS,), "exact", None),
        ((PASSWORD_OVER_TLS,), "minimum", "EXTERNAL"),
        ((PASSWORD_OVER_TLS,), "better", "EXTERNAL"),
        ((TLS_CLIENT,), "better", None),
        ((PASSWORD_OVER_TLS,), "maximum", "PLAIN"),
        ((TLS_CLIENT,), "maximum", "EXTERNAL"),
        (("urn:unknown",), "minimum", None),
    ],
)
async def test_a_requested_context_is_met_or_the_exchange_aborts(
    world, classes, comparison, chosen
):
    how = with_certificate(world)
    first = await world.sasl("PLAIN EXTERNAL", context=RequestedContext(classes, comparison), **how)
    assert first.response.mechanism == chosen
    if chosen is None:
        assert is_bare_abort(first)
        return
    last = await world.sasl(chosen, GOOD if chosen == "PLAIN" else b"", first, **how)
    assert login_in(last).method == (PASSWORD_OVER_TLS if chosen == "PLAIN" else TLS_CLIENT)


def login_in(done):
    assertion = read_assertion(done.response.references[0].contexts[0].token.element)
    return assertion.statements_of(Authentication)[0]


async def renew(world, done, **options):
    token = done.response.references[0].contexts[0].token
    return await world.sasl(
        "PLAIN", endpoint=world.endpoint("authn", wsf.TLS_BEARER, token=token), **options
    )


async def test_renewal_extends_the_token_but_not_the_login_or_the_session(directory):
    world = await World.build(directory, session_lifetime=timedelta(minutes=100))
    first = await world.sasl("PLAIN", GOOD)
    world.clock.advance(minutes=50)
    second = await renew(world, first)
    assert (second.codes, second.response.mechanism) == (("OK",), "PLAIN")
    assert login_in(second).instant == login_in(first).instant
    assert second.response.references[0].not_on_or_after == login_in(first).instant + timedelta(
        minutes=100
    )


async def test_a_token_does_not_renew_into_more_than_it_was(world):
    done = await world.sasl("PLAIN", GOOD)
    assert (await renew(world, done, authz_id="bob")).codes == ("Continue",)
    assert is_bare_abort(await renew(world, done, context=RequestedContext((TLS_CLIENT,))))
    await world.directory.set_credentials("alice", await world.passwords.credentials_for("new"))
    assert (await renew(world, done)).codes == ("Continue",)


async def test_guessing_is_throttled_even_all_at_once_and_ends_with_time(world, caplog):
    caplog.set_level(logging.INFO, "wsf")
    assert {
        each.codes for each in await asyncio.gather(*(world.sasl("PLAIN", GOOD) for _ in range(15)))
    } == {("OK",)}
    guesses = [b"\0alice\0guess%d" % n for n in range(40)]
    results = await asyncio.gather(*(world.sasl("PLAIN", each) for each in [*guesses, GOOD]))
    assert {each.codes for each in results} == {REFUSED}
    assert "too many failures" in caplog.text
    assert "guess1" not in caplog.text
    assert PASSWORD not in caplog.text
    assert (await world.sasl("PLAIN", b"\0bob\0wonderland")).codes == ("OK",)
    world.clock.advance(minutes=16)
    assert (await world.sasl("PLAIN", GOOD)).codes == ("OK",)


@pytest.mark.parametrize("limit", ["per_user", "per_address"])
@pytest.mark.parametrize("mechanism", ["SCRAM-SHA-256", "CRAM-MD5"])
async def test_every_limit_holds_for_every_mechanism(directory, limit, mechanism):
    limits = GuessLimits(**{limit: 1})
    world = await World.build(directory, policy=lambda each: LoginPolicy(each, guess_limits=limits))
    for name, password in [
        ("alice" if limit == "per_user" else "bob", "wrong"),
        ("alice", PASSWORD),
    ]:
        with pytest.raises(LoginFailed, match="InvalidCredentials"):
            await world.login(name, password, mechanisms=[mechanism])


async def test_an_oversized_request_is_refused(world):
    with pytest.raises(Fault, match="more than 8192 bytes"):
        await world.sasl("PLAIN", b"x" * 9000)


class DistantStore(MemoryStore):
    """Lets other requests run during each call, as any shared store does."""

    async def get(self, *arguments):
        await asyncio.sleep(0)
        return await super().get(*arguments)

    async def increment(self, *arguments):
        await asyncio.sleep(0)
        return await super().increment(*arguments)


@pytest.mark.parametrize("limit", ["per_user_and_address", "per_address", "per_user"])
async def test_guesses_that_end_together_are_counted_before_the_right_one(directory, limit):
    checked, together = [], asyncio.Event()

    class Simultaneous(mechanisms.Plain):
        async def step(self, *arguments):
            checked.append(result := await super().step(*arguments))
            if len(checked) == 6:
                together.set()
            await together.wait()
            for _ in range(2 if result else 0):  # the right one comes just behind
                await asyncio.sleep(0)
            return result

    options = {"mechanisms": [Simultaneous()], "guess_limits": GuessLimits(**{limit: 3})}
    world = await World.build(directory, policy=lambda each: LoginPolicy(each, **options))
    world.provider.store = DistantStore()
    guesses = [*(b"\0alice\0guess%d" % n for n in range(5)), GOOD]
    results = await asyncio.gather(*(world.sasl("PLAIN", each) for each in guesses))
    assert {each.codes for each in results} == {REFUSED}


@pytest.mark.parametrize(
    ("guesser", "neighbour", "stranger"),
    [
        ("2001:db8::1", "2001:db8::ffff:2", "2001:db8:0:1::1"),
        ("::ffff:192.0.2.1", "192.0.2.1", "::ffff:192.0.2.2"),
        (None, None, "unknown"),
    ],
)
async def test_one_host_cannot_pose_as_many_addresses(world, guesser, neighbour, stranger):
    def throttle(remote):
        request = SimpleNamespace(provider=world.provider, channel=wsf.Channel(remote=remote))
        return Throttle(GuessLimits(per_user_and_address=1), request)

    await throttle(guesser).note_failure("alice")
    assert await throttle(neighbour).is_blocked("alice")
    assert not await throttle(stranger).is_blocked("alice")


async def test_taking_a_login_key_away_ends_the_sessions(world):
    done = await world.sasl("EXTERNAL", b"", **with_certificate(world))
    key_id = circle.tls_key("alice").certificate.key_id
    await world.directory.set_login_keys("alice", [key_id, b"another"])
    assert (await renew(world, done)).codes == ("OK",)
    await world.directory.set_login_keys("alice", [b"another"])
    assert (await renew(world, done)).codes == ("Continue",)


async def test_listeners_hear_of_a_login_but_not_of_a_failure_or_a_renewal(world):
    heard = []

    async def listener(name, *, method):
        heard.append((name, method))

    world.idp.on_login.append(listener)
    await world.sasl("PLAIN", b"\0bob\0wrong")
    await renew(world, await world.sasl("PLAIN", GOOD))
    assert heard == [("alice", PASSWORD_OVER_TLS)]


async def test_our_client_can_act_as_another_with_external(directory):
    world = await World.build(directory, policy=Delegating)
    client = with_certificate(world)["client"]
    bob = await world.login(client=client, mechanisms=["EXTERNAL"], act_as="bob")
    name = read_assertion((await bob.request_token(circle.WSP)).element).name
    assert name.value == await world.pseudonym(circle.WSP, "bob")
