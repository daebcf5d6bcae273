"""A complete test partner on 127.0.0.1, made of the same code and defaults as production."""

import json
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

from anyio import to_thread

from wsf_cli.files import claimed, explaining, write_atomically
from wsf_cli.sandbox.authority import add_authority
from wsf_cli.sandbox.authxml import add_authxml
from wsf_cli.sandbox.circle import describe_circle, prepare_circle
from wsf_cli.sandbox.echo import add_echo
from wsf_cli.sandbox.identity import add_identity_provider
from wsf_cli.sandbox.state import Sandbox

__all__ = ["MANIFEST", "Sandbox", "open_sandbox"]

MANIFEST = "sandbox.json"

# A part mounts its services and adds its keys to the manifest. It sees what those above it added.
PARTS: tuple[Callable[[Sandbox], Awaitable[None]], ...] = (
    describe_circle,
    add_echo,
    add_identity_provider,
    add_authority,
    add_authxml,
)


@asynccontextmanager
async def open_sandbox(folder: Path) -> AsyncIterator[Sandbox]:
    """The manifest exists only while the sandbox is listening."""
    manifest = folder / MANIFEST
    async with AsyncExitStack() as resources:
        resources.enter_context(claimed(folder))
        _remove(manifest)
        await to_thread.run_sync(prepare_circle, folder)
        sandbox = Sandbox(folder, resources)
        for part in PARTS:
            await part(sandbox)
        await sandbox.listen()
        resources.callback(_remove, manifest)
        write_atomically(manifest, f"{json.dumps(sandbox.manifest, indent=2)}\n".encode())
        yield sandbox


def _remove(path: Path) -> None:
    with explaining(f"remove {path}"):
        path.unlink(missing_ok=True)
