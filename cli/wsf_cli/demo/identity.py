"""A user logs in, and a service is found and called for her."""

from wsf.saml import accept_assertion
from wsf_cli.demo.stage import Stage, Step, Surprise, expect
from wsf_services import LoginFailed, User, login
from wsf_services.echo import ECHO


async def _login(stage: Stage, password: str | None = None) -> User:
    manifest = stage.sandbox.manifest
    name, password = manifest["user"]["name"], password or manifest["user"]["password"]
    return await login(stage.client, manifest["services"]["authn"], name, password)


async def _wrong_password(stage: Stage) -> str:
    try:
        await _login(stage, "a guess")
    except LoginFailed as failure:
        return "/".join(failure.codes)
    raise Surprise("the service accepted it")


async def _discover_and_call(stage: Stage) -> str:
    endpoint = await (await _login(stage)).discover(ECHO)
    invoker = (await stage.echo(endpoint)).body.get("invoker")
    sandbox = stage.sandbox
    expect(
        "the invoker",
        invoker,
        await sandbox.directory.identifier("alice", sandbox.wsp.id, create=False),
    )
    return f"with the minted token, the service knows her only as {invoker}"


async def _map(stage: Stage) -> str:
    sandbox = stage.sandbox
    token = await (await _login(stage)).map_identity(sandbox.wsp.id)
    pseudonym = await sandbox.directory.identifier("alice", sandbox.wsp.id, create=False) or ""
    expect("whether the client can read the name", pseudonym.encode() in token.xml, False)
    accepted = await accept_assertion(token.element, sandbox.wsp, sandbox.wsp.clock())
    name = accepted.assertion.name
    expect("the name that the provider reads", name and name.value, pseudonym)
    return f"only {sandbox.wsp.id} can decrypt the name, {pseudonym}"


STEPS = [
    Step("A wrong password is refused (SCRAM-SHA-256)", _wrong_password),
    Step("alice logs in, discovers the echo service and calls it", _discover_and_call),
    Step("Her identity is mapped to a second provider", _map),
]
