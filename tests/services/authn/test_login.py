"""The client, and other people's."""

import asyncio
import base64
import logging
import socket
import subprocess
import sys

import pytest
from aiohttp import web
from lxml import etree

import wsf
from tests.support import circle, wire
from tests.support.daemons import free_port
from tests.support.idp import PASSWORD, SECRET, World, cheap_passwords
from tests.support.peers import require_program
from wsf import ConfigError, Endpoint, Response, Service, server_ssl_context
from wsf_bindings import InProcess, connect
from wsf_services import Declined, LoginFailed, login
from wsf_services.authn import Challenge, SaslClient, SaslMechanism, Success, Transform
from wsf_services.authn.messages import SASL_ACTION
from wsf_services.authn.transforms import transformed
from wsf_services.echo import ECHO
from wsf_services.identity_provider import IdentityProvider, LoginPolicy

ALL = ["PLAIN", "CRAM-MD5", "SCRAM-SHA-256", "EXTERNAL"]
FAMILY = "👨\u200d👩\u200d👧"


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", ALL)
async def test_gnu_sasl_logs_in_over_tls(world, servers, mechanism):
    gsasl, port, app = require_program("gsasl", "gsasl"), free_port(), web.Application()
    provider = circle.provider("idp", tls_client_ca=circle.ca().certificate)
    url, policy = f"https://127.0.0.1:{port}", LoginPolicy(world.passwords)
    IdentityProvider(provider, world.directory, SECRET, url=url, policy=policy).mount(app)
    await servers.run(app, server_ssl_context(provider), socket.create_server(("127.0.0.1", port)))
    client = await servers.enter_async_context(connect(circle.wsc(tls_key=circle.tls_key("alice"))))
    how = {"client": client, "endpoint": Endpoint(f"{url}/authn", wsf.CLIENT_TLS_NULL)}
    options = [
        "--client",
        "--quiet",
        "--no-cb",
        "-m",
        mechanism,
        "-a",
        "alice",
        "-z",
        "alice",
        "-p",
        PASSWORD,
    ]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([gsasl, *options], **pipes) as process:

        def say(data):
            process.stdin.write(base64.b64encode(data) + b"\n")
            process.stdin.flush()

        assert process.stdout.readline().strip() == mechanism.encode()
        done = await world.sasl(
            mechanism, base64.b64decode(process.stdout.readline()) or None, **how
        )
        while done.codes == ("Continue",):
            say(done.response.data)
            done = await world.sasl(
                mechanism, base64.b64decode(process.stdout.readline()), done, **how
            )
        assert done.codes == ("OK",)
        say(done.response.data or b"")
        _, complaints = process.communicate(b"\n")
    assert b"error" not in complaints.lower()


@pytest.mark.parametrize("mechanisms", [*([each] for each in ALL), ALL[:3]])
async def test_our_client_logs_in_with_the_servers_transforms(directory, mechanisms):
    transforms = [Transform("uppercase"), Transform("truncate", {"length": "6"})]
    world = await World.build(directory, passwords=cheap_passwords(transforms=transforms))
    client = world.client_of("wsc", tls_key=circle.tls_key("alice"))
    alice = await world.login(password="WONDERful", client=client, mechanisms=mechanisms)
    assert (await alice.discover(ECHO)).address == wire.ADDRESS


@pytest.mark.parametrize(
    ("steps", "password", "result"),
    [
        ([("truncate", {"length": "2"})], f"e\u0301{FAMILY}x", f"e\u0301{FAMILY}"),
        ([("lowercase", {})], "ÅbΣ1", "åbς1"),
        ([("uppercase", {})], "åb1中", "ÅB1中"),
        ([("select", {"allowed": "aé👨"})], f"ea\u030ae\u0301a{FAMILY}", "e\u0301a"),
        ([("select", {"allowed": "ab"}), ("truncate", {"length": "2"})], "xxabab", "ab"),
        ([("truncate", {"length": "2"}), ("select", {"allowed": "ab"})], "xxabab", ""),
    ],
)
def test_transforms_work_on_what_a_person_sees_and_in_order(steps, password, result):
    assert transformed(password, [Transform(*each) for each in steps]) == result


def scripted(*bodies):
    """A server that gives these answers. Returns the login, and the requests that it saw."""
    service, seen, answers = Service("urn:x", mechanisms=[wsf.TLS_NULL]), [], list(bodies)

    @service.action(SASL_ACTION)
    async def answer(request):
        seen.append(request)
        body = answers.pop(0) if answers else '><Status code="Abort"/>'
        return Response(
            etree.fromstring(f'<SASLResponse xmlns="urn:liberty:sa:2006-08" {body}</SASLResponse>')
        )

    network = InProcess()
    network.mount(wire.ADDRESS, service, circle.wsp())
    return lambda *names: login(
        network.client(circle.wsc()), wire.ADDRESS, "alice", "PassWord", mechanisms=names
    ), seen


async def test_the_spellings_in_the_specifications_examples_are_read():
    run, seen = scripted(
        'serverMechanism="PLAIN"><Status code="continue"/><PasswordTransforms>'
        '<Transform name="urn:liberty:sa:pm:truncate"><Parameter name="length">5</Parameter>'
        '</Transform><Transform name="urn:liberty:sa:pm:lowercase"/></PasswordTransforms>',
        '><Status code="sa:OK"/>',
    )
    await run("PLAIN", "CRAM-MD5")
    assert (seen[0].body.get("mechanism"), len(seen[0].body)) == ("PLAIN CRAM-MD5", 0)
    assert base64.b64decode(seen[1].body[0].text) == b"\0alice\0passw"
    assert (seen[0].relates_to, seen[1].relates_to is None, len(seen[1].body)) == (None, False, 1)


CONTINUE = 'serverMechanism="SCRAM-SHA-256"><Status code="Continue"/>'


@pytest.mark.parametrize(
    ("answers", "cause"),
    [
        (['serverMechanism="PLAIN"><Status code="Continue"/>'], "did not offer"),
        (['serverMechanism="SCRAM-SHA-256"><Status code="OK"/>'], "does not know the password"),
        ([f"{CONTINUE}<Data>{wire.b64(b'r=a,s=YQ==,i=1')}</Data>"], "iteration count"),
        (
            [f'{CONTINUE}<PasswordTransforms><Transform name="urn:x"/></PasswordTransforms>'],
            "urn:x",
        ),
        ([CONTINUE] * 20, "more than 16 rounds"),
    ],
)
async def test_the_client_aborts_on_a_server_that_misbehaves(answers, cause):
    run, seen = scripted(*answers)
    with pytest.raises(LoginFailed, match=cause):
        await run("SCRAM-SHA-256")
    assert seen[-1].body.get("mechanism") == ""


async def test_a_password_is_never_sent_without_tls_unless_the_caller_says_so(directory):
    world = await World.build(directory, url="http://idp.test")
    with pytest.raises(ConfigError, match="allow_insecure"):
        await world.login()
    assert await (await world.login(allow_insecure=True)).discover(ECHO)


class Riddle(SaslMechanism, SaslClient):
    name = "X-RIDDLE"

    async def step(self, attempt, state, data):
        if state is None:
            return Challenge(b"6*7", b"42")
        return Success("alice") if data == state else None

    def respond(self, challenge, password):
        return password.encode() if challenge else None


async def test_a_mechanism_can_be_added_on_both_sides(directory):
    world = await World.build(
        directory, policy=lambda each: LoginPolicy(each, mechanisms=[Riddle()])
    )
    await world.login(password="42", mechanisms=[Riddle()])
    with pytest.raises(LoginFailed):
        await world.login(password="41", mechanisms=[Riddle()])


async def test_many_callers_cause_one_query_and_one_renewal(world, caplog):
    alice = await world.login()
    caplog.set_level(logging.INFO, "wsf.audit")

    async def served():
        caplog.clear()
        [endpoint] = set(await asyncio.gather(*(alice.discover(ECHO) for _ in range(20))))
        records = [each.wsf for each in caplog.records if each.wsf.get("kind") == "request"]
        return endpoint, [each["action"].rpartition(":")[2] for each in records]

    first, actions = await served()
    assert (actions, await served()) == (["Query"], (first, []))
    for _ in range(3):
        world.clock.advance(minutes=40)
        renewed, actions = await served()
        assert (actions, renewed.token != first.token) == (["SASLRequest", "Query"], True)
    world.clock.advance(hours=2)
    with pytest.raises(LoginFailed, match="log in again"):
        await alice.discover(ECHO)


async def test_keep_alive_renews_for_an_idle_user(world, monkeypatch):
    alice, ticks = await world.login(), []

    async def passing(seconds):
        world.clock.advance(minutes=20)
        ticks.append(seconds)
        if len(ticks) == 9:
            raise asyncio.CancelledError

    monkeypatch.setattr("wsf_services.user.anyio.sleep", passing)
    with pytest.raises(asyncio.CancelledError):
        await alice.keep_alive()
    assert (await alice.discover(ECHO)).address == wire.ADDRESS


async def test_a_service_that_the_user_lacks_is_named(world):
    with pytest.raises(Declined, match="urn:none"):
        await (await world.login()).discover("urn:none")


@pytest.mark.slow
def test_logging_in_loads_no_database_or_hash_library():
    code = "import sys, wsf_services; print({'sqlalchemy', 'argon2'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


async def test_a_cached_endpoint_serves_while_discovery_is_down(world, monkeypatch):
    async def down(*_):
        raise wsf.StoreError("the directory is down")

    alice = await world.login()
    first = await alice.discover(ECHO)
    monkeypatch.setattr(world.directory, "services_of", down)
    world.clock.advance(minutes=40)
    assert await alice.discover(ECHO) == first
    world.clock.advance(minutes=21)
    with pytest.raises(wsf.Fault):
        await alice.discover(ECHO)
