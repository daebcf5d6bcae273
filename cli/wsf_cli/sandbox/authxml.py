"""AuthXML: a domain for `wsc` to pull from, and a realm for it to push to."""

import hmac

from aiohttp import hdrs, web

from wsf import Partner, Provider
from wsf.trust.partner import KeyUse
from wsf.xml.writing import base64_text
from wsf_cli.sandbox.identity import ALICE
from wsf_cli.sandbox.state import Sandbox
from wsf_services.authxml import AccessRequest, Agreement, DomainAuthority, RealmAuthority

_PATH = "/authxml"
_IDP, _WSC, _WSP = "idp.example.test", "wsc.example.test", "wsp.example.test"


async def add_authxml(sandbox: Sandbox) -> None:
    agreement = Agreement(sandbox.wsc.id, attributes=tuple(ALICE.attributes))
    domain = DomainAuthority(sandbox.idp, _IDP, sandbox.directory, realms={_WSC: agreement})
    password = sandbox.manifest["user"]["password"]
    expected = f"Basic {base64_text(f'{ALICE.name}:{password}'.encode())}".encode()

    async def log_in(request: web.Request) -> web.Response:
        shown = request.headers.get(hdrs.AUTHORIZATION, "").encode(errors="replace")
        if not hmac.compare_digest(shown, expected):
            raise web.HTTPUnauthorized(headers={hdrs.WWW_AUTHENTICATE: f'Basic realm="{_IDP}"'})
        session = await domain.start_session(ALICE.name)
        return web.Response(text=(await domain.session_for(session.id, _WSC)).id)

    site = sandbox.site(sandbox.idp)
    domain.mount(site.app, _PATH)
    site.app.router.add_post(f"{_PATH}/login", log_in)
    sandbox.manifest["services"]["authxml"] = site.origin + _PATH
    sandbox.manifest["authxml"] = {
        "login": f"{site.origin}{_PATH}/login",
        "push": _add_realm(sandbox),
    }


def _add_realm(sandbox: Sandbox) -> str:
    # A provider of its own, so that `wsc` becomes an issuer for this realm and nothing else.
    wsc, known = sandbox.wsc, sandbox.wsp.trust.get(sandbox.wsc.id)
    certs, tls_certs = (known.pinned(use) if known else () for use in (KeyUse.SIGNING, KeyUse.TLS))
    issuer = Partner(wsc.id, certs=certs, tls_certs=tls_certs, may_issue=True)
    provider = Provider(
        sandbox.wsp.id, key=sandbox.wsp.key, partners=[issuer], store=sandbox.wsp.store
    )

    async def decide(request: AccessRequest) -> bool:
        return "admin" not in (request.resource or "")

    domains = {_WSC: Agreement(wsc.id, may_map=True)}
    site = sandbox.site(sandbox.wsp)
    RealmAuthority(provider, _WSP, domains=domains, decide=decide).mount(site.app, _PATH)
    return site.origin + _PATH
