"""An echo endpoint for each Liberty mechanism."""

from wsf import Peer
from wsf.message.mechanism import installed_mechanisms
from wsf_cli.sandbox.state import Sandbox
from wsf_services.echo import echo_service

_LIBERTY = "urn:liberty:security:"


async def add_echo(sandbox: Sandbox) -> None:
    sandbox.manifest["echo"] = {
        urn: sandbox.mount(
            "/echo/" + urn.removeprefix(_LIBERTY).replace(":", "/"),
            echo_service([mechanism]),
            sandbox.wsp,
            tls=mechanism.peer is not Peer.NULL,
        )
        for urn, mechanism in installed_mechanisms().items()
        if urn == mechanism.urn and urn.startswith(_LIBERTY)
    }
