"""An authority with a release policy and rules, and a client that asks it."""

import asyncio
import tempfile
from pathlib import Path

from wsf.saml import Action, Decision
from wsf_bindings import InProcess
from wsf_bindings.testing import Circle
from wsf_services.authority import Authority, AuthorityClient, Release
from wsf_services.directory import Principal
from wsf_services.directory.sql import SqlDirectory
from wsf_services.policy import GHPP, RIGHTS, Policy, Rule

URL = "https://idp.example.test/authority"
FINANCE, OPS = "urn:example:right:finance", "urn:example:right:ops"

policy = Policy(
    [
        Rule("https://store.example/finance", permit="RWED", right=FINANCE),
        Rule("https://store.example/finance", permit="R", deny="ED", right=OPS),
    ]
)


async def main(folder: Path) -> None:
    circle, network = Circle(), InProcess()
    idp, store = circle.idp, circle.wsp
    async with SqlDirectory(folder / "directory.sqlite") as directory:
        attributes = {"mail": ("alice@example.test",), "salary": ("1",), RIGHTS: (FINANCE,)}
        await directory.add_principal(Principal("alice", attributes))

        release = {store.id: Release(attributes=["mail"], user_names=True, decisions=True)}
        authority = Authority(idp, directory, release=release, decide=policy)
        network.mount(URL, authority.service, idp)  # or: authority.mount(app, "/authority")

        client = network.client(store)
        remote = AuthorityClient(client, URL, provider_id=idp.id)
        answer = await remote.attributes("alice")
        assert answer.attributes == {"mail": ("alice@example.test",)}

        report = "https://store.example/finance/report"
        answer = await remote.authorization("alice", report, Action("POST", GHPP))
        assert answer.decision is Decision.PERMIT


with tempfile.TemporaryDirectory() as temporary:
    asyncio.run(main(Path(temporary)))
