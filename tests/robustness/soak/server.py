"""The server of the soak. Each line of input sets its clock, and is answered with its memory."""

import asyncio
import logging
import os
import sys
from datetime import datetime
from pathlib import Path

from aiohttp import web
from cryptography.hazmat.primitives.asymmetric import ec

from benchmarks.case import PATH
from wsf import (
    NULL_BEARER,
    NULL_SAML,
    NULL_SAMLV2,
    NULL_X509,
    KeyPair,
    Partner,
    Provider,
    new_key_pair,
)
from wsf.clock import system_clock
from wsf_bindings import mount
from wsf_cli.running import run
from wsf_services.echo import echo_service

HOST = "127.0.0.1"
WSC, WSP, IDP = (f"https://{name}.example.test" for name in ("wsc", "wsp", "idp"))


class SetClock:
    def __init__(self) -> None:
        self.time = system_clock()

    def __call__(self) -> datetime:
        return self.time


def new_keys(folder: Path) -> dict[str, KeyPair]:
    """ECDSA wherever nothing is decrypted, to keep the run short."""
    keys = {
        name: new_key_pair(name, key=ec.generate_private_key(ec.SECP256R1()))
        for name in ("wsp", "idp")
    } | {name: new_key_pair(name) for name in ("wsc", "decryption")}
    for name, key in keys.items():
        (folder / f"{name}.key").write_bytes(key.private_pem())
        (folder / f"{name}.pem").write_bytes(key.certificate.pem)
    return keys


def _provider(folder: Path, clock: SetClock) -> Provider:
    key, decryption = (
        KeyPair.load(folder / f"{name}.key", folder / f"{name}.pem")
        for name in ("wsp", "decryption")
    )
    partners = [
        Partner(WSC, certs=folder / "wsc.pem"),
        Partner(IDP, certs=folder / "idp.pem", may_send=False, may_issue=True),
    ]
    return Provider(WSP, key=key, decryption_keys=[decryption], partners=partners, clock=clock)


def _resident_bytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


async def _serve(folder: Path) -> None:
    """Ends when its input closes, so it cannot outlive the soak."""
    logging.basicConfig(filename=os.devnull, level=logging.INFO)  # records are still formatted
    app, clock = web.Application(), SetClock()
    service = echo_service([NULL_X509, NULL_SAML, NULL_SAMLV2, NULL_BEARER])
    mount(app, PATH, service, _provider(folder, clock))
    runner = web.AppRunner(app, access_log=None)
    await runner.setup()
    await web.TCPSite(runner, HOST, 0).start()
    print(runner.addresses[0][1], flush=True)
    while line := await asyncio.to_thread(sys.stdin.readline):
        clock.time = datetime.fromisoformat(line.strip())
        print(_resident_bytes(), flush=True)
    await runner.cleanup()


if __name__ == "__main__":
    run(lambda: _serve(Path(sys.argv[1])))
