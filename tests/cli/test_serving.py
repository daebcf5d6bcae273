"""Real processes, sharing real stores."""

import asyncio
import itertools
import os
import signal
from contextlib import ExitStack, suppress

import aiohttp
import anyio
import pytest
from lxml import etree

import wsf
from tests.support import circle, daemons, wire
from tests.support.deployment import URL, Deployment
from tests.support.idp import PASSWORD, cheap_passwords, entry
from tests.support.rig import fault_in
from wsf import Client, Endpoint, Fault, Packet
from wsf.policy import password_over_tls
from wsf.wstrust import TokenService
from wsf_services import login
from wsf_services.directory import Principal
from wsf_services.discovery import Discovery

pytestmark = pytest.mark.slow

IDP = '[idp]\nsecret = "secret.key"\n'


@pytest.fixture
async def http():
    headers = {"X-Forwarded-Proto": "https"}
    async with aiohttp.ClientSession(
        headers=headers, connector=aiohttp.TCPConnector(limit=0)
    ) as session:
        yield session


def message(key=None):
    return wire.to_bytes(wire.sign(wire.message(To=f"{URL}/echo"), key))


async def post(http, url, data):
    async with http.post(url, data=data, headers={"Content-Type": "text/xml"}) as response:
        return Packet(await response.read(), status=response.status)


async def outcome(http, server, data):
    reply = await post(http, f"{server.origin}/echo", data)
    return "OK" if reply.status == 200 else fault_in(reply).name


async def status_of(http, server, path):
    async with http.get(server.origin + path) as response:
        return response.status


async def until(condition):
    with anyio.fail_after(60):
        while not (await result if asyncio.iscoroutine(result := condition()) else result):  # noqa: ASYNC110
            await anyio.sleep(0.02)


class Balancer:
    """Sends each message to the next server."""

    def __init__(self, http, servers):
        self.http, self.servers, self.used = http, itertools.cycle(servers), []

    async def send(self, address, packet, peer):
        self.used.append(next(self.servers))
        return await post(self.http, address.replace(URL, self.used[-1].origin), packet.data)


def client_of(balancer):
    return Client(circle.provider("wsc", circle.partner("idp")), balancer)


def discovery(balancer):
    return Discovery(
        client_of(balancer), Endpoint(f"{URL}/discovery", wsf.TLS_X509, provider_id=circle.IDP)
    )


async def test_the_identity_provider_answers_ws_trust(tmp_path, http, directory):
    await directory.add_principal(
        Principal("alice"), await cheap_passwords().credentials_for(PASSWORD)
    )
    path, user = "/ws-trust/13/password", wsf.UsernameToken("alice", PASSWORD)
    endpoint = Endpoint(URL + path, password_over_tls(), profile=wsf.PLAIN, username=user)
    with Deployment(tmp_path, IDP) as deployment:
        [server] = deployment.start()
        sts = TokenService(endpoint, applies_to=circle.WSC)
        lease = await sts.issue(client_of(Balancer(http, [server])))
        async with http.get(f"{server.origin}{path}?wsdl") as response:
            assert b"UsernameToken" in await response.read()
    pseudonym = await directory.identifier("alice", circle.WSC, create=False)
    assert pseudonym.encode() in lease.token.xml


@pytest.mark.parametrize("store", ["sqlite", "redis"])
async def test_two_processes_on_one_store_act_as_one(tmp_path, http, directory, store):
    await directory.add_principal(
        Principal("alice"), await cheap_passwords().credentials_for(PASSWORD)
    )
    with ExitStack() as stack:
        url = stack.enter_context(daemons.Redis()).url if store == "redis" else "store.sqlite"
        deployment = stack.enter_context(Deployment(tmp_path, f'{IDP}[store]\nurl = "{url}"'))
        servers, data = deployment.start(2), message()
        outcomes = await asyncio.gather(*(outcome(http, each, data) for each in servers * 100))
        assert (sorted(outcomes), len(deployment.handled)) == (["DuplicateMsg"] * 199 + ["OK"], 1)

        balancer = Balancer(http, servers)
        await login(
            client_of(balancer), f"{URL}/authn", "alice", PASSWORD, mechanisms=["SCRAM-SHA-256"]
        )
        assert balancer.used == servers


async def test_after_kill_9_no_acknowledged_write_is_lost_and_no_replay_let_in(tmp_path, http):
    with Deployment(tmp_path, IDP) as deployment:
        [server], acknowledged, accepted = deployment.start(), [], []
        service = discovery(Balancer(http, [server]))

        async def write():
            with suppress(aiohttp.ClientError):
                for _ in range(500):
                    # Two equal entries would count as one.
                    pair = entry(circle.WSC), entry(circle.WSC, "urn:test:other")
                    acknowledged.extend(await service.register(*pair))
                    if await outcome(http, server, data := message()) == "OK":
                        accepted.append(data)

        writers = asyncio.gather(*(write() for _ in range(6)))
        await until(lambda: len(accepted) >= 30)
        server.kill()
        await writers

        [server] = deployment.start()
        kept = {each.id for each in await discovery(Balancer(http, [server])).entries()}
        assert (set(acknowledged) <= kept, len(kept) % 2) == (True, 0)
        assert {await outcome(http, server, each) for each in accepted} == {"DuplicateMsg"}


async def test_with_redis_or_postgresql_stopped_requests_fail_closed_and_then_resume(
    tmp_path, http
):
    with daemons.Redis() as redis, daemons.PostgreSql() as postgresql:
        settings = (
            f'{IDP}[store]\nurl = "{redis.url}"\n[directory]\nurl = "{postgresql.new_database()}"'
        )
        with Deployment(tmp_path, settings) as deployment:
            [server], first = deployment.start(), message()
            service = discovery(Balancer(http, [server]))
            [entry_id] = await service.register(entry(circle.WSC))
            assert await outcome(http, server, first) == "OK"

            async def is_ready():
                return await status_of(http, server, "/ready") == 200

            redis.stop()
            assert [await outcome(http, server, each) for each in (message(), first)] == [
                "Server"
            ] * 2
            assert [await status_of(http, server, path) for path in ("/health", "/ready")] == [
                200,
                503,
            ]
            assert len(deployment.handled) == 1
            redis.start()
            await until(is_ready)
            assert [await outcome(http, server, each) for each in (message(), first)] == [
                "OK",
                "DuplicateMsg",
            ]

            postgresql.stop()
            with pytest.raises(Fault, match=r"^Server"):
                await service.register(entry(circle.WSC))
            assert not await is_ready()
            postgresql.start()
            assert [each.id for each in await service.entries()] == [entry_id]
    assert "hunter2" not in deployment.log
    assert "Traceback" not in deployment.log


async def test_workers_reload_are_replaced_and_finish_their_requests(tmp_path, http):
    with Deployment(tmp_path) as deployment:
        [server], new_key = deployment.start(1, "--workers", "2"), circle.key("new")
        assert await outcome(http, server, message(new_key)) == "FailedAuthentication"

        partner = tmp_path / "partner.pem"
        both = partner.read_bytes() + new_key.certificate.pem
        for content, logged in [(b"damaged", "not reloaded"), (both, "reloaded the")]:
            partner.write_bytes(content)
            server.send_signal(signal.SIGHUP)
            while deployment.log.count(logged) < 2:
                assert await outcome(http, server, message()) == "OK"
        reply = await post(http, f"{server.origin}/echo", message(new_key))

        os.kill(int(etree.fromstring(reply.data)[1][0].text), signal.SIGKILL)
        await until(lambda: "starting another" in deployment.log)
        (tmp_path / "hold").touch()
        before = len(deployment.handled)
        async with aiohttp.ClientSession() as fresh:
            held = asyncio.ensure_future(outcome(fresh, server, message()))
            await until(lambda: len(deployment.handled) > before)
            server.terminate()
            await anyio.sleep(0.5)
            (tmp_path / "hold").unlink()
            assert await held == "OK"
        assert server.wait() == 0


async def test_a_replacement_worker_keeps_the_store_of_the_others(tmp_path, http):
    with Deployment(tmp_path) as deployment:
        [server], data = deployment.start(1, "--workers", "2"), message()
        reply = await post(http, f"{server.origin}/echo", data)
        with (tmp_path / "wsf.toml").open("a") as config:
            config.write('[store]\nurl = "memory"')
        first = int(etree.fromstring(reply.data)[1][0].text)
        workers = {first}
        async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(force_close=True)) as fresh:

            async def has_met_a_new_worker():
                reply = await post(fresh, f"{server.origin}/echo", message())
                before = len(workers)
                workers.add(int(etree.fromstring(reply.data)[1][0].text))
                return len(workers) > before

            await until(has_met_a_new_worker)
            for each in workers:
                os.kill(each, signal.SIGKILL)
            await until(lambda: "starting another" in deployment.log)
            assert await outcome(fresh, server, data) == "DuplicateMsg"


def connect_to(server):
    return anyio.connect_tcp("127.0.0.1", int(server.origin.rpartition(":")[2]))


async def has_stopped_listening(server):
    with suppress(OSError):
        await (await connect_to(server)).aclose()
        return False
    return True


async def test_shutdown_waits_for_a_body_that_is_still_arriving(tmp_path):
    with Deployment(tmp_path, "[server]\nshutdown_seconds = 10") as deployment:
        [server], data = deployment.start(), message()
        async with await connect_to(server) as connection:
            await connection.send(
                b"POST /echo HTTP/1.1\r\nHost: a\r\nContent-Type: text/xml\r\n"
                b"Expect: 100-continue\r\nContent-Length: %d\r\n\r\n" % len(data)
            )
            assert (await connection.receive()).startswith(b"HTTP/1.1 100")
            server.terminate()
            await until(lambda: has_stopped_listening(server))
            await connection.send(data)
            assert (await connection.receive()).startswith(b"HTTP/1.1 200")
        assert server.wait() == 0


async def test_a_hangup_during_shutdown_drops_no_request(tmp_path, http):
    (tmp_path / "hold").touch()
    with Deployment(tmp_path) as deployment:
        [server] = deployment.start()
        held = asyncio.ensure_future(outcome(http, server, message()))
        await until(lambda: deployment.handled)
        server.terminate()
        await until(lambda: has_stopped_listening(server))
        server.send_signal(signal.SIGHUP)
        (tmp_path / "hold").unlink()
        assert (await held, server.wait()) == ("OK", 0)


async def test_with_no_proxy_in_front_headers_that_never_end_lose_their_connection(tmp_path):
    with Deployment(tmp_path, "[limits]\nread_seconds = 1") as deployment:
        config = tmp_path / "wsf.toml"
        config.write_text(config.read_text().replace('[proxy]\naddresses = "127.0.0.1"', ""))
        [server] = deployment.start()
        async with await connect_to(server) as connection:
            await connection.send(b"POST /echo HTTP/1.1\r\nHost: a")
            with anyio.fail_after(10), pytest.raises(anyio.EndOfStream):
                await connection.receive()


@pytest.mark.parametrize(
    ("settings", "arguments", "cause"),
    [
        ('[store]\nurl = "memory"', ["--workers", "2"], "cannot share the memory store"),
        ("", ["--workers", "2", "own_services:missing"], "cannot load own_services:missing"),
        ("", ["own_services:os"], "is a module, not a wsf.Service"),
        ("", ["own_services.py:counted"], "without .py"),
        ("[idp]", [], "[idp] secret: missing"),
        ("", ["own_services:counted", "more:counted"], "both at /counted"),
        ("", ["/ready=own_services:counted"], "be its own"),
        ("", ["/{=own_services:counted"], "is not a path"),
        ("[server]\nworkers = -1", [], "workers: must be"),
        ("[server]\nport = 70000", [], "port: must be"),
        ("[store]\ncapacity = 0", [], "capacity: must be"),
    ],
)
def test_a_server_that_would_be_unsafe_or_broken_does_not_start(
    tmp_path, settings, arguments, cause
):
    with Deployment(tmp_path, settings) as deployment:
        assert deployment.launch(*arguments).wait() == 2
        [line] = deployment.log.splitlines()
    assert cause in line
