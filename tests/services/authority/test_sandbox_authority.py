"""The sandbox's authority over real sockets, with our client and with Lasso."""

import json
from pathlib import Path

import anyio
import pytest

from tests.services.authority.exchange import DIALECTS
from tests.support.peers import require_path
from tests.support.schemas import assert_valid
from wsf import write_metadata
from wsf.saml import Decision
from wsf_bindings import connect
from wsf_cli.sandbox import open_sandbox
from wsf_services.authority import AuthorityClient, authority_roles

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
async def sandbox(tmp_path_factory):
    async with open_sandbox(tmp_path_factory.mktemp("sandbox")) as running:
        yield running


@pytest.mark.parametrize("client_tls", [False, True])
@pytest.mark.parametrize("dialect", DIALECTS)
async def test_it_answers_about_alice(sandbox, dialect, client_tls):
    url, shop = sandbox.manifest["services"]["authority"], sandbox.wsp.id
    pseudonym = await sandbox.directory.identifier("alice", sandbox.wsc.id, create=False)
    options = {"provider_id": sandbox.idp.id, "dialect": dialect, "client_tls": client_tls}
    async with connect(sandbox.wsc) as client:
        ask = AuthorityClient(client, url, **options).authorization
        assert (await ask("alice", f"{shop}/finance/q1")).decision is Decision.PERMIT
        assert (await ask(pseudonym, f"{shop}/finance")).decision is Decision.PERMIT
        assert (await ask("alice", f"{shop}/admin")).decision is Decision.DENY


async def test_lasso_gets_and_verifies_an_answer(sandbox, tmp_path):
    require_path("/usr/lib/python3/dist-packages/lasso.py", "python3-lasso")
    url, wsc = sandbox.manifest["services"]["authority"], sandbox.manifest["wsc"]
    metadata = write_metadata(sandbox.idp, authority_roles(sandbox.idp, url))
    assert_valid(metadata)
    (tmp_path / "idp.xml").write_bytes(metadata)
    (tmp_path / "wsc.xml").write_bytes(write_metadata(sandbox.wsc))
    command = ["/usr/bin/python3", Path(__file__).with_name("lasso_requester.py")]
    command += [tmp_path / "wsc.xml", tmp_path / "idp.xml", wsc["key"], wsc["cert"], "ca.pem"]
    done = await anyio.run_process([*command, sandbox.idp.id], cwd=sandbox.folder, check=False)
    assert done.returncode == 0, done.stderr.decode()
    expected = {"attributes": {"mail": ["alice@example.test"]}, "notices_change": True}
    assert json.loads(done.stdout) == expected
