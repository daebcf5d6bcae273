"""An AuthXML domain and a realm on loopback: a push, a pull, a touch and a logout."""

import asyncio
import socket
import tempfile
from contextlib import AsyncExitStack
from pathlib import Path

from aiohttp import web

from wsf import Partner, Provider, server_ssl_context
from wsf_bindings.testing import Circle
from wsf_services.authxml import AccessRequest, Agreement, DomainAuthority, RealmAuthority
from wsf_services.directory import Principal
from wsf_services.directory.sql import SqlDirectory

LANDING = "https://shop.example/enter?token="


async def decide(request: AccessRequest) -> bool:
    return "buyer" in request.session.principal.roles


async def main(folder: Path, stack: AsyncExitStack) -> None:
    circle = Circle()
    idp, shop = circle.idp, circle.wsp
    listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
    idp_url, shop_url = (f"https://127.0.0.1:{x.getsockname()[1]}/authxml" for x in listeners)
    await trust_as_sender(shop, idp)
    directory = await stack.enter_async_context(SqlDirectory(folder / "directory.sqlite"))
    await directory.add_principal(Principal("alice", {"role": ("buyer",), "salary": ("1",)}))

    realms = {"shop.example": Agreement(shop.id, shop_url, attributes=["role"])}
    domain = DomainAuthority(idp, "corp.example", directory, realms=realms)

    domains = {"corp.example": Agreement(idp.id, idp_url)}
    realm = RealmAuthority(
        shop, "shop.example", domains=domains, decide=decide, token_prefix=LANDING
    )

    for authority, listener in zip((domain, realm), listeners, strict=True):
        app = web.Application()
        authority.mount(app, "/authxml")
        runner = web.AppRunner(app)
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        tls = server_ssl_context(authority.provider)
        await web.SockSite(runner, listener, ssl_context=tls).start()

    session = await domain.start_session("alice")  # once you have checked her password

    # Push: the domain asks, and sends the browser to the access token.
    response = await domain.request_access(session.id, "shop.example", "/orders")
    visit = await realm.redeem(response.access_token.removeprefix(LANDING))
    assert visit.resource == "/orders"

    # Pull: the browser brings an ID to the realm, which asks about it.
    known = await domain.session_for(session.id, "shop.example")
    visit = await realm.pull("corp.example", "alice", known.id)
    assert visit.session.principal.roles == ("buyer",)

    # Keep `visit.id` in a cookie. For each page:
    visit = await realm.visit(visit.id)
    await realm.touch(visit, "/orders/1")

    await domain.logout(session.id)
    assert await realm.visit(visit.id) is None


async def trust_as_sender(shop: Provider, idp: Provider) -> None:
    """The test circle has `idp` only issue. A domain also sends: pushes and notifications."""
    certs, tls = idp.key.certificate, idp.tls_key.certificate
    domain = Partner(idp.id, certs=certs, tls_certs=tls, may_send=True, may_issue=True)
    await shop.reload(
        Provider(shop.id, key=shop.key, tls_key=shop.tls_key, tls_ca=tls, partners=[domain])
    )


async def run() -> None:
    with tempfile.TemporaryDirectory() as temporary:
        async with AsyncExitStack() as stack:
            await main(Path(temporary), stack)


asyncio.run(run())
