"""`wsf profile`, and the profile under `wsf serve`."""

import asyncio

import pytest
from typer.testing import CliRunner

from tests.cli.test_serving import IDP, Balancer, client_of, http  # noqa: F401
from tests.support import circle
from tests.support.deployment import URL, Deployment
from tests.support.idp import PASSWORD, cheap_passwords
from wsf import ConfigError
from wsf_cli.app import _build_app
from wsf_services import login
from wsf_services.directory import Principal
from wsf_services.directory.sql import SqlDirectory
from wsf_services.dst import DataClient
from wsf_services.personal_profile import PP

pytestmark = pytest.mark.slow

SERVED = f"{IDP}personal_profile = true\n"


async def add_alice(folder):
    async with SqlDirectory(folder / "directory.sqlite") as directory:
        credentials = await cheap_passwords().credentials_for(PASSWORD)
        await directory.add_principal(Principal("alice"), credentials)


@pytest.fixture
def profile(tmp_path):
    Deployment(tmp_path, SERVED)
    asyncio.run(add_alice(tmp_path))

    def run(*words):
        line = ["profile", *map(str, words), "--config", str(tmp_path / "wsf.toml")]
        result = CliRunner().invoke(_build_app(), line, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.output

    return run


def test_what_is_shown_can_be_loaded(profile, tmp_path):
    profile("set", "alice", "/PP/AddressCard[@id='home']/Address/L", "Åbo\x9b")
    profile("set", "alice", "/PP/LInformalName[@xml:lang='fi']", "Liisa")
    profile("set", "alice", "/PP/Demographics/Language", "en", "fi")
    shown = profile("show", "alice")
    for part in ('pp:id="home"', "Åbo&#155;", 'xml:lang="fi">Liisa', ">en<", ">fi<"):
        assert part in shown
    (tmp_path / "alice.xml").write_text(shown, "utf-8")
    profile("remove", "alice", "/PP")
    assert "Liisa" not in profile("show", "alice")
    profile("load", "alice", tmp_path / "alice.xml")
    assert profile("show", "alice") == shown


def test_a_release_replaces_the_one_before(profile):
    profile("release", "alice", circle.WSC, "--read", "/PP")
    profile("release", "alice", circle.WSC, "--write", "/pp:PP/pp:Facade")
    assert profile("releases", "alice").split() == [circle.WSC, "write", "/PP/Facade"]
    profile("release", "alice", circle.WSC)
    assert profile("releases", "alice") == ""


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["set", "carol", "/PP/InformalName", "C"], "no user 'carol'"),
        (["set", "alice", "/PP/Nickname", "A"], "the schema has no '/PP/Nickname'"),
        (["set", "alice", "/PP/CommonName", "A"], "its fields are CN"),
        (["set", "alice", "/PP/LegalIdentity/DOB", "May"], "must be an xs:date"),
        (["set", "alice", "/PP/InformalName", "\x01"], "text that XML can carry"),
        (["remove", "alice", "/PP/Facade"], "no such /PP/Facade"),
        (["release", "alice", "urn:stranger", "--read", "/PP"], "not a partner"),
        (["release", "alice", "urn:stranger"], "not a partner"),
        (["release", "alice", circle.WSC, "--read", "/PP/CN"], "cannot be granted"),
    ],
)
def test_a_mistake_is_named(profile, words, cause):
    with pytest.raises(ConfigError, match=cause):
        profile(*words)


async def test_two_servers_share_the_profile(profile, tmp_path, http):  # noqa: F811
    await asyncio.to_thread(profile, "release", "alice", circle.WSC, "--write", "/PP/AddressCard")
    with Deployment(tmp_path, SERVED) as deployment:
        client = client_of(Balancer(http, deployment.start(2)))
        user = await login(client, f"{URL}/authn", "alice", PASSWORD)
        data = DataClient(client, await user.discover(PP.uri), PP)
        cards = [PP.element("AddressCard", PP.element("Nick", str(each))) for each in range(20)]
        await asyncio.gather(*map(data.create, cards))
        [found] = await data.query("/PP/AddressCard/Nick")
        assert sorted(int(each.text) for each in found.elements) == list(range(20))
    with Deployment(tmp_path, IDP) as deployment:
        deployment.start()
        async with SqlDirectory(tmp_path / "directory.sqlite") as directory:
            assert await directory.entries() == []
