"""The SAML authority, with a few things to say about alice."""

from wsf_cli.sandbox.identity import ALICE, IDENTITY_PROVIDER
from wsf_cli.sandbox.state import Sandbox
from wsf_services.authority import Authority, Release
from wsf_services.policy import Policy, Rule

_PATH = "/authority"


async def add_authority(sandbox: Sandbox) -> None:
    shop = sandbox.wsp.id
    policy = Policy(
        [
            Rule(f"{shop}/finance", permit="RW", deny="D", name=ALICE.name),
            Rule(f"{shop}/admin", deny="RWEDC"),
        ]
    )
    release = {
        sandbox.wsc.id: Release(
            attributes=("mail", "givenName", "role"),
            user_names=True,
            authentications=True,
            decisions=True,
        ),
        sandbox.wsp.id: Release(attributes=("role",), decisions=True),
    }
    site = sandbox.site(sandbox.idp)
    authority = Authority(sandbox.idp, sandbox.directory, release=release, decide=policy)
    authority.mount(site.app, _PATH)
    site.app[IDENTITY_PROVIDER].on_login.append(authority.record_login)
    sandbox.manifest["services"]["authority"] = site.origin + _PATH
