"""The identity services, and their one user."""

from aiohttp import web

import wsf
from wsf.keys.key_files import load_certificates, read_bytes
from wsf_cli.sandbox.state import Sandbox
from wsf_services.directory import EndpointContext, Principal, ServiceContext, ServiceEntry
from wsf_services.directory.sql import SqlDirectory
from wsf_services.echo import ECHO
from wsf_services.identity_provider import IdentityProvider, LoginPolicy, Passwords, Secret

ALICE = Principal(
    "alice",
    {"mail": ("alice@example.test",), "givenName": ("Alice",), "role": ("customer", "tester")},
)
IDENTITY_PROVIDER = web.AppKey("identity_provider", IdentityProvider)
_FIRST_CHOICES = (wsf.TLS_BEARER, wsf.TLS_SAMLV2)


async def add_identity_provider(sandbox: Sandbox) -> None:
    folder = sandbox.folder
    secret = Secret(read_bytes(folder / "idp" / "secret.key").strip())
    password = read_bytes(folder / "user" / "password").decode().strip()
    passwords = Passwords(secret, cram_md5=True)
    directory = await sandbox.resources.enter_async_context(
        SqlDirectory(folder / "idp" / "directory.sqlite")
    )
    sandbox.directory = directory
    await _add_alice(sandbox, directory, passwords, password)
    site = sandbox.site(sandbox.idp)
    idp = IdentityProvider(
        sandbox.idp, directory, secret, url=site.origin, policy=LoginPolicy(passwords)
    )
    idp.mount(site.app)
    site.app[IDENTITY_PROVIDER] = idp
    sandbox.manifest["user"] = {
        "name": ALICE.name,
        "password": password,
        "tls_key": "user/tls.key",
        "tls_cert": "user/tls.pem",
    }
    sandbox.manifest["services"] = dict(idp.addresses)


async def _add_alice(
    sandbox: Sandbox, directory: SqlDirectory, passwords: Passwords, password: str
) -> None:
    name, stored = ALICE.name, await directory.credentials(ALICE.name)
    if stored is None:
        await directory.add_principal(ALICE, await passwords.credentials_for(password))
    elif passwords.recover(stored) != password:
        await directory.set_credentials(name, await passwords.credentials_for(password))
    [certificate] = load_certificates(sandbox.folder / "user" / "tls.pem")
    await directory.set_login_keys(name, [certificate.key_id])
    for partner in (sandbox.wsp, sandbox.wsc):
        await directory.identifier(name, partner.id, create=True)
    # Written at every start, because the ports change.
    echo: dict[str, str] = sandbox.manifest["echo"]
    urns = dict.fromkeys(
        (*_FIRST_CHOICES, *(urn for urn in echo if echo[urn].startswith("https:")))
    )
    endpoints = tuple(EndpointContext((echo[urn],), (urn,)) for urn in urns)
    entry = ServiceEntry(
        sandbox.wsp.id, (ServiceContext((ECHO,), endpoints),), abstract="Echo", id="echo"
    )
    await directory.save_entries([entry], for_names=[name])
