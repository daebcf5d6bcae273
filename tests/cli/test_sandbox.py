import shutil
import signal
import socket
import ssl
import subprocess
from datetime import timedelta
from urllib.parse import urlsplit

import pytest

from tests.cli.program import assert_one_line_error, sandbox_process, wsf
from tests.support import circle, wire
from tests.support.peers import require_program
from wsf import (
    CLIENT_TLS_X509,
    NULL_NULL,
    NULL_X509,
    TLS_NULL,
    TLS_X509,
    ConfigError,
    Endpoint,
    Fault,
    KeyPair,
)
from wsf.keys.issuing import new_key_pair
from wsf.message.mechanism import installed_mechanisms
from wsf_bindings import connect
from wsf_cli.sandbox import open_sandbox
from wsf_cli.sandbox.circle import prepare_circle
from wsf_services.echo import ECHO_ACTION

pytestmark = pytest.mark.slow

ECHO = '<Echo xmlns="urn:wsf:echo">hello</Echo>'


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("circle")
    prepare_circle(folder)
    return folder


@pytest.fixture
def folder(prepared, tmp_path):
    return shutil.copytree(prepared, tmp_path / "sandbox")


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("running") / "not" / "there yet"
    with sandbox_process(folder) as (_, manifest):
        yield folder, manifest


def contents(folder):
    return {
        path: path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and ".sqlite" not in path.name
    }


async def call(sandbox, urn, *, at=None, provider=None):
    endpoint = Endpoint(sandbox.manifest["echo"][at or urn], urn, provider_id=sandbox.wsp.id)
    async with connect(provider or sandbox.wsc) as client:
        return await client.call(endpoint, ECHO_ACTION, wire.fragment(ECHO))


def test_the_manifest_keeps_its_contract(running):
    folder, manifest = running
    wsc, idp = manifest["wsc"], manifest["idp"]
    assert set(manifest["wsp"]) == {"provider_id", "cert"}
    pairs = [(each["key"], each["cert"]) for each in (wsc, idp)]
    for key, cert in [*pairs, (wsc["tls_key"], wsc["tls_cert"])]:
        assert KeyPair.load(folder / key, folder / cert).private_key.key_size == 2048
    assert {path.stat().st_mode & 0o777 for path in folder.rglob("*.key")} == {0o600}
    assert set(manifest["echo"]) == {each.urn for each in installed_mechanisms().values()}
    assert len(set(manifest["echo"].values())) == len(manifest["echo"])
    for urn, url in manifest["echo"].items():
        scheme = "http" if urn.split(":")[4] == "null" else "https"
        assert url.startswith(f"{scheme}://127.0.0.1:")


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_a_strict_client_accepts_the_server_certificate(running, host):
    folder, manifest = running
    context = ssl.create_default_context(cafile=folder / manifest["ca"])
    context.verify_flags |= ssl.VERIFY_X509_STRICT
    address = "127.0.0.1", urlsplit(manifest["echo"][TLS_NULL]).port
    with context.wrap_socket(socket.create_connection(address), server_hostname=host) as tls:
        assert tls.version() == "TLSv1.3"


def test_curl_and_xmlsec_call_it_with_only_the_manifest(running, tmp_path):
    folder, manifest = running
    wsc, url = manifest["wsc"], manifest["echo"][CLIENT_TLS_X509]
    request = wire.message(body=ECHO, To=url, Action=ECHO_ACTION, Sender=wsc["provider_id"])
    wire.sign(request, KeyPair.load(folder / wsc["key"], folder / wsc["cert"]))
    curl = [require_program("curl", "curl"), "-sS", "--noproxy", "*", "--data-binary", "@-", url]
    curl += ["--cacert", manifest["ca"], "--cert", wsc["tls_cert"], "--key", wsc["tls_key"]]
    curl += ["-H", "Content-Type: text/xml", "-o", tmp_path / "reply.xml"]
    subprocess.run(curl, input=wire.to_bytes(request), cwd=folder, check=True)
    assert f'sender="{wsc["provider_id"]}"' in (tmp_path / "reply.xml").read_text()
    verdict = wsf("verify", tmp_path / "reply.xml", "--cert", folder / manifest["wsp"]["cert"])
    assert verdict.returncode == 0


def test_a_second_sandbox_leaves_the_first_alone(running):
    folder, _ = running
    assert_one_line_error(wsf("sandbox", folder), "another wsf process")
    assert (folder / "sandbox.json").exists()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
async def test_it_reuses_keys_logs_refusals_and_stops_cleanly(folder, stop):
    before = contents(folder)
    with sandbox_process(folder) as (process, manifest):
        async with connect(circle.wsc()) as client:
            with pytest.raises(Fault):
                await client.call(Endpoint(manifest["echo"][NULL_X509], NULL_NULL), ECHO_ACTION)
        process.send_signal(stop)
        _, log = process.communicate(timeout=30)
    assert process.returncode == 0
    assert len(log.splitlines()) == 1
    assert "no signature" in log
    assert contents(folder) == before


async def test_an_endpoint_refuses_a_weaker_mechanism(folder, caplog):
    async with open_sandbox(folder) as sandbox:
        assert (await call(sandbox, TLS_X509)).body.get("mechanism") == TLS_X509
        with pytest.raises(Fault):
            await call(sandbox, TLS_X509, at=CLIENT_TLS_X509)
    assert "TLS with no client certificate" in caplog.text


async def test_the_idp_only_issues_and_the_wsc_only_sends(folder, caplog):
    async with open_sandbox(folder) as sandbox:
        with pytest.raises(Fault):
            await call(sandbox, TLS_X509, provider=sandbox.idp)
    assert "may not send" in caplog.text
    assert [each.id for each in sandbox.wsp.trust if each.may_issue] == [sandbox.idp.id]


@pytest.mark.parametrize(
    "missing",
    [["wsc/signing.pem", "wsc/wsf.toml"], ["wsp/tls.key", "wsp/tls.pem"], ["ca.key", "ca.pem"]],
    ids=lambda names: names[0],
)
async def test_a_half_made_folder_is_finished(folder, missing):
    kept = (folder / "wsc/signing.key").read_bytes()
    for name in missing:
        (folder / name).unlink()
    async with open_sandbox(folder) as sandbox:
        assert (await call(sandbox, CLIENT_TLS_X509)).sender == sandbox.wsp.id
    assert (folder / "wsc/signing.key").read_bytes() == kept


async def test_an_expired_certificate_is_renewed(folder):
    key = KeyPair.load(folder / "wsc/signing.key", folder / "wsc/signing.pem").private_key
    ca = KeyPair.load(folder / "ca.key", folder / "ca.pem")
    old = new_key_pair("old", key=key, issuer=ca, not_after=circle.now() - timedelta(hours=1))
    (folder / "wsc/signing.pem").write_bytes(old.certificate.pem)
    async with open_sandbox(folder) as sandbox:
        assert (await call(sandbox, NULL_X509)).body.get("sender") == sandbox.wsc.id


def test_a_certificate_that_is_not_ours_is_never_replaced(tmp_path):
    (tmp_path / "ca.pem").write_bytes(circle.ca().certificate.pem)
    with pytest.raises(ConfigError, match="does not hold the key"):
        prepare_circle(tmp_path)
    assert contents(tmp_path) == {tmp_path / "ca.pem": circle.ca().certificate.pem}


def test_a_wrong_configuration_is_one_line_and_leaves_no_stale_manifest(folder):
    (folder / "sandbox.json").write_text("{}")
    (folder / "wsp/wsf.toml").write_text("[provider")
    assert_one_line_error(wsf("sandbox", folder), "wsf.toml")
    assert not (folder / "sandbox.json").exists()


def test_a_file_is_not_a_folder(folder):
    assert_one_line_error(wsf("sandbox", folder / "ca.pem"), "as a folder")
