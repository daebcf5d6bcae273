"""Calls a service whose contract asks for an issued token, with one from our identity provider."""

import asyncio
import secrets
import socket
import tempfile
from pathlib import Path

from aiohttp import web

from wsf import PLAIN, Endpoint, Partner, Provider, UsernameToken, new_key_pair, server_ssl_context
from wsf.policy import password_over_tls
from wsf.wstrust import TokenService
from wsf_bindings import connect, mount
from wsf_bindings.wsdl import TypedClient, TypedRequest, TypedService, Wsdl
from wsf_services.directory import Principal
from wsf_services.directory.sql import SqlDirectory
from wsf_services.identity_provider import IdentityProvider, Secret

KEYS = {name: new_key_pair(name) for name in ("idp", "greeter", "app")}
TLS = new_key_pair("tls", hosts=["127.0.0.1"])

contract = Wsdl.from_file(Path(__file__).with_name("greeting.wsdl"))
greeter = TypedService(contract)


@greeter.operation("Greet")
async def greet(request: TypedRequest) -> str:
    return f"{request.value}, {request.invoker} from {request.issuer}"


def party(name: str, partner: str, **rights: object) -> Provider:
    known = Partner(f"urn:{partner}", certs=KEYS[partner].certificate, **rights)
    tls = {"tls_key": TLS, "tls_ca": TLS.certificate}
    return Provider(f"urn:{name}", key=KEYS[name], partners=[known], **tls)


async def use(provider: Provider, url: str, password: str) -> None:
    login = Endpoint(
        f"{url}/ws-trust/13/password",
        password_over_tls(),
        profile=PLAIN,
        username=UsernameToken("alice", password),
    )
    sts = TokenService(login)
    async with connect(provider) as client:
        api = TypedClient(
            client, contract, address=f"{url}/greeter", provider_id="urn:greeter", token=sts
        )
        greeting = await api.Greet("Hello")
    print(greeting)
    assert greeting.endswith(" from urn:idp")


async def main(folder: Path) -> None:
    listener = socket.create_server(("127.0.0.1", 0))
    url, app = f"https://127.0.0.1:{listener.getsockname()[1]}", web.Application()
    mount(app, "/greeter", greeter, party("greeter", "idp", may_issue=True))
    provider, password = party("idp", "greeter", addresses=f"{url}/greeter"), secrets.token_hex()

    async with SqlDirectory(folder / "directory.sqlite") as directory:
        idp = IdentityProvider(provider, directory, Secret(secrets.token_bytes(32)), url=url)
        idp.mount(app)
        credentials = await idp.policy.passwords.credentials_for(password)
        await directory.add_principal(Principal("alice"), credentials)

        runner = web.AppRunner(app)
        await runner.setup()
        await web.SockSite(runner, listener, ssl_context=server_ssl_context(provider)).start()
        await use(party("app", "greeter"), url, password)
        await runner.cleanup()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        asyncio.run(main(Path(name)))
