"""Promises of docs/operations.md that no test of a single feature holds."""

import asyncio
import base64
import re
import signal
from datetime import timedelta
from pathlib import Path

import aiohttp
import anyio
import pytest
from lxml import etree
from lxml.builder import ElementMaker

import wsf
from tests.cli import test_serving
from tests.cli.test_serving import connect_to, message, outcome, post, until
from tests.support import circle, daemons, wire
from tests.support.deployment import URL, Deployment
from tests.support.rig import E
from wsf import Fault, StoreError
from wsf.stores import open_store
from wsf_bindings import InProcess
from wsf_cli.serving import worker
from wsf_cli.serving.settings import Settings
from wsf_services.discovery import Discovery
from wsf_services.echo import ECHO, ECHO_ACTION

http = test_serving.http
HOUR = timedelta(hours=1)


def edit(folder, old, new):
    config = folder / "wsf.toml"
    assert old in config.read_text()
    config.write_text(config.read_text().replace(old, new))


async def reload(deployment, server, logged):
    before = deployment.log.count(logged)
    server.send_signal(signal.SIGHUP)
    await until(lambda: deployment.log.count(logged) > before or server.poll() is not None)


@pytest.mark.parametrize(
    ("section", "file", "capacity"),
    [
        ("", "store.sqlite", 10_000_000),
        ('[store]\nurl_env = "STORE"\ncapacity = 5', "named.sqlite", 5),
        ('[store]\nurl = "memory"', None, 2_000_000),
    ],
)
async def test_the_store_that_a_file_names(tmp_path, monkeypatch, section, file, capacity):
    monkeypatch.setenv("STORE", "named.sqlite")
    (tmp_path / "wsf.toml").write_text(section)
    async with Settings(tmp_path / "wsf.toml").store() as store:
        assert store._capacity == capacity
    assert [each.name for each in tmp_path.glob("*.sqlite")] == ([file] if file else [])


@pytest.mark.slow
async def test_rediss_checks_the_servers_certificate_and_name(tmp_path):
    key, port = wsf.new_key_pair("redis", hosts=["127.0.0.1"]), daemons.free_port()
    (pem := tmp_path / "redis.pem").write_bytes(key.private_pem() + key.certificate.pem)
    tls = ("--tls-cert-file", pem, "--tls-key-file", pem, "--tls-auth-clients", "no")
    with daemons.Redis("--tls-port", str(port), *tls):
        async with open_store(f"rediss://:hunter2@127.0.0.1:{port}?ssl_ca_certs={pem}") as store:
            assert await store.add("s", "k", b"", HOUR)
        for place in (f"127.0.0.1:{port}", f"localhost:{port}?ssl_ca_certs={pem}"):
            with pytest.raises(StoreError, match="certificate verify failed"):
                await open_store(f"rediss://:hunter2@{place}").__aenter__()


async def test_a_replay_record_lives_for_seven_minutes(rig):
    service = rig(wsf.NULL_X509, provider=circle.wsp(clock=(clock := circle.Clock())))
    await service.accepts(wire.signed())
    spaces = service.provider.store._spaces.values()
    ends = [end for space in spaces for end, _ in space.entries.values()]
    assert max(ends) - clock().timestamp() == pytest.approx(7 * 60)


@pytest.mark.slow
@pytest.mark.parametrize("workers", ["1", "2"])
async def test_hangups_all_through_the_start_end_nothing(tmp_path, workers):
    def holds_hangups(process):
        status = Path(f"/proc/{process.pid}/status").read_text()
        masks = re.findall(r"Sig(?:Blk|Cgt):\s*(\w+)", status)
        return any(int(each, 16) & 1 for each in masks)

    with Deployment(tmp_path) as deployment:
        server = deployment.launch("--workers", workers)
        daemons.wait_until(lambda: holds_hangups(server), "the interpreter to start")
        assert "lxml" not in Path(f"/proc/{server.pid}/maps").read_text()
        line = asyncio.ensure_future(asyncio.to_thread(server.stdout.readline))
        await until(lambda: server.send_signal(signal.SIGHUP) or line.done())
        assert line.result().startswith("Listening"), deployment.log
        await until(lambda: "reloaded the" in deployment.log)
        server.terminate()
        assert server.wait(60) == 0
    assert "starting another" not in deployment.log


@pytest.mark.slow
async def test_a_reload_survives_a_typo_takes_limits_and_leaves_sections(tmp_path, http):
    with Deployment(tmp_path) as deployment:
        [server], first = deployment.start(), message()
        edit(tmp_path, f'url = "{URL}"', 'url = "https://[::1:8443"')
        await reload(deployment, server, "not reloaded")
        assert await outcome(http, server, first) == "OK"

        edit(tmp_path, "https://[::1:8443", URL)
        edit(tmp_path, '"/echo" = ', '"/moved" = ')
        edit(
            tmp_path, "[proxy]", '[store]\nurl = "memory"\n[limits]\nmessage_bytes = 9000\n[proxy]'
        )
        await reload(deployment, server, "reloaded the")
        assert await outcome(http, server, first) == "DuplicateMsg"
        assert (await post(http, f"{server.origin}/echo", b" " * 9001)).status == 413
    assert "Traceback" not in deployment.log


@pytest.mark.parametrize("step", ["server_ssl_context", "Provider"])
async def test_any_failure_of_a_reload_leaves_the_old_settings(tmp_path, monkeypatch, caplog, step):
    key = circle.tls_key("wsp")
    (tmp_path / "tls.pem").write_bytes(key.private_pem() + key.certificate.pem)
    config = tmp_path / "wsf.toml"
    config.write_text(
        '[provider]\nid = "urn:me"\n[tls]\nkey = "tls.pem"\n[[partner]]\nid = "urn:a"'
    )
    provider = wsf.Provider("urn:me")

    async def hangups():
        with monkeypatch.context() as broken:
            broken.setattr(worker, step, None)
            yield
        assert (list(provider.trust), "not reloaded" in caplog.text) == ([], True)
        yield

    await worker._reload_on(hangups(), provider, config)
    assert [each.id for each in provider.trust] == ["urn:a"]


@pytest.mark.slow
async def test_a_handler_gets_no_more_than_shutdown_seconds(tmp_path, http):
    (tmp_path / "hold").touch()
    with Deployment(tmp_path, "[server]\nshutdown_seconds = 0.2") as deployment:
        [server] = deployment.start()
        held = asyncio.ensure_future(outcome(http, server, message()))
        await until(lambda: deployment.handled)
        server.terminate()
        with pytest.raises(aiohttp.ClientError):
            await held
        assert server.wait(20) == 0


@pytest.mark.slow
async def test_behind_a_proxy_an_idle_connection_stays_open(tmp_path):
    with Deployment(tmp_path, "[limits]\nread_seconds = 1") as deployment:
        [server] = deployment.start()
        async with await connect_to(server) as connection:
            for _ in range(2):
                await connection.send(b"GET /health HTTP/1.1\r\nHost: a\r\n\r\n")
                assert (await connection.receive()).startswith(b"HTTP/1.1 200")
                await anyio.sleep(1.5)


async def test_a_signing_key_rolls_over_while_the_other_side_lists_both(rig):
    old, new = circle.key("wsc"), circle.key("new")
    service = rig(wsf.NULL_X509, provider=circle.provider("wsp", circle.partner("wsc")))
    network, caller = InProcess(), circle.wsc()
    network.mount(wire.ADDRESS, service.service, service.provider)

    async def call():
        await network.client(caller).call(service.endpoint(wire.ADDRESS), wire.ACTION, E.Echo())

    async def trust(*keys):
        partner = circle.partner("wsc", certs=[each.certificate for each in keys])
        await service.provider.reload(circle.provider("wsp", partner))

    await trust(old, new)
    await call()
    await caller.reload(circle.wsc(key=new))
    await call()
    await trust(new)
    await call()
    await caller.reload(circle.wsc())
    with pytest.raises(Fault, match="FailedAuthentication"):
        await call()
    assert [each.signing_certificate for each in service.requests] == [
        each.certificate for each in (old, new, new)
    ]


async def test_a_decryption_key_rolls_over_while_we_keep_both(world):
    old, new = circle.key("wsp"), circle.key("new")
    endpoint = await (await world.login()).discover(ECHO)
    await world.wsp.reload(world.party("wsp", decryption_keys=[new, old]))
    await world.client.call(endpoint, ECHO_ACTION, ElementMaker(namespace=ECHO).Echo())
    published = etree.fromstring(wsf.write_metadata(world.wsp))
    [listed] = published.iterfind(".//{*}KeyDescriptor[@use='encryption']//{*}X509Certificate")
    assert base64.b64decode(listed.text) == new.certificate.der
    await world.wsp.reload(world.party("wsp", decryption_keys=[new]))
    with pytest.raises(Fault):
        await world.client.call(endpoint, ECHO_ACTION, ElementMaker(namespace=ECHO).Echo())


@pytest.mark.parametrize("lists_both", [True, False])
async def test_sessions_outlive_the_issuers_key_only_if_it_lists_both(world, lists_both):
    old, new, token = circle.key("idp"), circle.key("new"), await world.token()
    both = circle.partner("idp", certs=[old.certificate, new.certificate], may_issue=True)
    partners = [circle.partner("wsc"), circle.partner("wsp"), *([both] if lists_both else [])]
    await world.provider.reload(circle.provider("idp", *partners, key=new))
    client = world.network.client(circle.provider("wsc", both, clock=world.clock))
    discovery = Discovery(client, world.endpoint("discovery", wsf.TLS_BEARER, token=token))
    if lists_both:
        assert await discovery.query()
    else:
        with pytest.raises(Fault):
            await discovery.query()
