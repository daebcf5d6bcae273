"""An identity provider, a service that it vouches to, and a user who logs in and calls it."""

import asyncio
import secrets
import socket
import tempfile
from pathlib import Path

from aiohttp import web
from lxml.builder import ElementMaker

from wsf import TLS_SAMLV2, Partner, Provider, new_key_pair, server_ssl_context
from wsf_bindings import connect, mount
from wsf_services import login
from wsf_services.directory import EndpointContext, Principal, ServiceContext, ServiceEntry
from wsf_services.directory.sql import SqlDirectory
from wsf_services.echo import ECHO, ECHO_ACTION, echo_service
from wsf_services.identity_provider import IdentityProvider, Secret

E = ElementMaker(namespace=ECHO)
KEYS = {name: new_key_pair(name) for name in ("idp", "shop", "app")}
TLS = new_key_pair("tls", hosts=["127.0.0.1"])


def party(name: str) -> Provider:
    partners = [
        Partner(f"urn:{other}", certs=key.certificate, may_issue=other == "idp")
        for other, key in KEYS.items()
        if other != name
    ]
    return Provider(
        f"urn:{name}", key=KEYS[name], partners=partners, tls_key=TLS, tls_ca=TLS.certificate
    )


async def use(url: str, password: str) -> None:
    async with connect(party("app")) as client:
        alice = await login(client, f"{url}/authn", "alice", password)
        endpoint = await alice.discover(ECHO)
        reply = await client.call(endpoint, ECHO_ACTION, E.Echo("hello"))
    print("The shop knows her as", reply.body.get("invoker"))
    assert (reply.body.get("sender"), reply.body.get("mechanism")) == ("urn:app", TLS_SAMLV2)


async def main(folder: Path) -> None:
    listener = socket.create_server(("127.0.0.1", 0))
    url, app = f"https://127.0.0.1:{listener.getsockname()[1]}", web.Application()
    provider, secret, password = party("idp"), Secret(secrets.token_bytes(32)), secrets.token_hex()
    mount(app, "/echo", echo_service([TLS_SAMLV2]), party("shop"))
    context = ServiceContext((ECHO,), (EndpointContext((f"{url}/echo",), (TLS_SAMLV2,)),))

    async with SqlDirectory(folder / "directory.sqlite") as directory:
        idp = IdentityProvider(provider, directory, secret, url=url)
        idp.mount(app)
        credentials = await idp.policy.passwords.credentials_for(password)
        await directory.add_principal(Principal("alice"), credentials)
        entry = ServiceEntry("urn:shop", (context,), id="shop")
        await directory.save_entries([entry], for_everyone=True)

        runner = web.AppRunner(app)
        await runner.setup()
        await web.SockSite(runner, listener, ssl_context=server_ssl_context(provider)).start()
        await use(url, password)
        await runner.cleanup()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        asyncio.run(main(Path(name)))
