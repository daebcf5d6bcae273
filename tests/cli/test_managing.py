import asyncio
import signal
import subprocess
import sys
from io import BytesIO

import pytest
from lxml import etree
from typer.testing import CliRunner

import wsf
from tests.support import circle
from tests.support.daemons import free_port
from tests.support.schemas import assert_valid
from wsf import ConfigError, Provider, write_metadata
from wsf_bindings import connect
from wsf_cli.app import _build_app
from wsf_cli.inputs import read_line
from wsf_services import LoginFailed, login

pytestmark = pytest.mark.slow


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wsp.xml").write_bytes(write_metadata(circle.wsp()))
    (tmp_path / "wsc.pem").write_bytes(circle.key("wsc").certificate.pem)

    def run(line, given=None):
        result = CliRunner().invoke(_build_app(), line.split(), given, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.output

    return run


def test_from_an_empty_folder_to_a_login(command, tmp_path):
    url = f"https://localhost:{free_port()}"
    command(f"init --url {url}")
    with (tmp_path / "wsf.toml").open("a") as config:
        config.write('password_transforms = [{ name = "truncate", length = 6 }]\n')
    command("user add alice -a role=a -a role=b", "first\n")
    command("user password alice", "wonderland\r\n")
    command("partner add --metadata wsp.xml")
    added = command(
        f"service add urn:x https://wsp.test/x --provider-id {circle.WSP} --mechanism TLS:Bearer"
    )
    assert command("service list").split() == [
        added.strip(),
        circle.WSP,
        "urn:x",
        "https://wsp.test/x",
    ]
    assert command("user list") == "alice\n"
    assert_valid(etree.fromstring(command("metadata").encode()))
    modes = {
        each.stat().st_mode & 0o777
        for each in [*tmp_path.glob("*.key"), *tmp_path.glob("*.sqlite")]
    }
    assert modes == {0o600}

    async def use():
        async with connect(Provider("urn:app", tls_ca="tls.pem")) as client:
            with pytest.raises(LoginFailed):
                await login(client, f"{url}/authn", "alice", "first", mechanisms=["PLAIN"])
            alice = await login(client, f"{url}/authn", "alice", "wonderful", mechanisms=["PLAIN"])
            return await alice.discover("urn:x")

    serve = [sys.executable, "-m", "wsf_cli", "serve", "--audit"]
    with subprocess.Popen(
        serve, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as server:
        try:
            assert "/authn" in server.stdout.readline()
            found = asyncio.run(use())
            assert (found.address, found.mechanism) == ("https://wsp.test/x", wsf.TLS_BEARER)
        finally:
            server.send_signal(signal.SIGINT)
        assert "kind='login'" in server.stderr.read()
    assert server.returncode == 0
    command(f"service remove {added}")
    command("user attributes alice -a role=c")
    command("user certs alice wsc.pem")
    command("user remove alice")
    with pytest.raises(ConfigError, match=r"it has wsp\.xml"):
        command(f"partner remove {circle.WSP}")
    command("partner remove wsp.xml")
    assert command("user list") == command("service list") == ""


def test_partners_are_edited_in_place_and_a_mistake_changes_nothing(command, tmp_path):
    command("init --no-idp")
    config = tmp_path / "wsf.toml"
    original = config.read_text()
    command("partner add urn:a --cert wsc.pem --issuer --allow sha1")
    assert command("partner list").splitlines()[0] == "urn:a  sender issuer allow:sha1"
    before = config.read_bytes()
    for line, cause in [
        ("partner add urn:a --cert wsc.pem", "already lists urn:a; to change it, add --update"),
        ("partner add urn:b --update --allow cbc", "has no"),
        ("partner add urn:b --cert wsp.xml", "no readable certificate"),
        ("partner remove urn:b", "has no"),
        ("init", "exists"),
        ("init other --url http://a.test", "must be like"),
        (
            f"service add urn:x https://a.test --provider-id urn:b --mechanism {wsf.TLS_BEARER}",
            "not a partner",
        ),
        (
            f"service add urn:x http://a.test --provider-id urn:a --mechanism {wsf.TLS_BEARER}",
            "https",
        ),
        (
            f"service add urn:x https://a.test --provider-id urn:a --user b "
            f"--mechanism {wsf.TLS_X509}",
            "no user",
        ),
        ("service add urn:x https://a.test --provider-id urn:a --mechanism X509", "not one of"),
        ("service remove x", "no entry"),
    ]:
        with pytest.raises(ConfigError, match=cause):
            command(line)
    assert (config.read_bytes(), command("service list")) == (before, "")
    command("partner remove urn:a")
    assert config.read_text().strip() == original.strip()


def test_an_update_changes_what_it_names_and_keeps_the_rest(command, tmp_path):
    command("init --no-idp")
    command("partner add urn:a --cert wsc.pem --issuer --allow sha1 --address https://a.test/")
    (tmp_path / "new.pem").write_bytes(circle.key("idp").certificate.pem)
    command("partner add urn:a --cert new.pem --update")
    [partner] = Provider.from_config("wsf.toml").trust
    assert partner.certs == (circle.key("idp").certificate,)
    assert (partner.may_issue, partner.allow) == (True, {"sha1"})
    command("partner add urn:a --update --no-issuer --allow=")
    [partner] = Provider.from_config("wsf.toml").trust
    assert (partner.may_issue, partner.allow) == (False, set())
    assert partner.addresses == ("https://a.test/",)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_a_password_is_read_in_the_encoding_that_it_is_marked_with(encoding):
    assert read_line(BytesIO("grüße \u010a\r\nmore".encode(encoding)), "it") == "grüße \u010a"


@pytest.mark.parametrize(("text", "encoding"), [("grüße", "cp1252"), ("plain", "utf-16-le")])
def test_a_password_in_another_encoding_is_refused_as_that(text, encoding):
    with pytest.raises(ConfigError, match="save it as UTF-8"):
        read_line(BytesIO(text.encode(encoding)), "it")
