"""Real `wsf serve` processes over one configuration."""

import signal
import subprocess
import sys
from contextlib import ExitStack

from tests.support import circle

URL = "https://idp.example.test"
SERVICES = """
import asyncio, os, pathlib
from lxml.builder import E
from wsf import NULL_X509, Service

counted = Service("urn:test", mechanisms=[NULL_X509])

@counted.action("urn:test:Echo")
async def echo(request):
    with open("handled", "a") as log:
        print(request.message_id, file=log)
    while pathlib.Path("hold").exists():
        await asyncio.sleep(0.01)
    return E.Handled(str(os.getpid()))
"""
CONFIG = f"""
[provider]
id = "{circle.IDP}"
url = "{URL}"
key = "signing.pem"
[proxy]
addresses = "127.0.0.1"
[server.services]
"/echo" = "own_services:counted"
[[partner]]
id = "{circle.WSC}"
certs = "partner.pem"
"""


class Deployment(ExitStack):
    """Each server is as if behind a proxy at URL, so a message is good at any of them."""

    def __init__(self, folder, extra=""):
        super().__init__()
        self.folder, key = folder, circle.key("idp")
        (folder / "signing.pem").write_bytes(key.private_pem() + key.certificate.pem)
        (folder / "partner.pem").write_bytes(circle.key("wsc").certificate.pem)
        (folder / "secret.key").write_bytes(b"s" * 32)
        (folder / "own_services.py").write_text(SERVICES)
        (folder / "wsf.toml").write_text(CONFIG + extra)

    def launch(self, *arguments):
        command = [sys.executable, "-m", "wsf_cli", "serve", "--port", "0", *arguments]
        log = self.enter_context((self.folder / "log").open("a"))
        process = subprocess.Popen(
            command, cwd=self.folder, stdout=subprocess.PIPE, stderr=log, text=True
        )
        self.enter_context(process)
        self.callback(process.send_signal, signal.SIGTERM)
        return process

    def start(self, count=1, *arguments):
        processes = [self.launch(*arguments) for _ in range(count)]
        for process in processes:
            line = process.stdout.readline()
            assert line.startswith("Listening"), self.log
            process.origin = f"http://{line.split()[2]}"
        return processes

    @property
    def log(self):
        return (self.folder / "log").read_text()

    @property
    def handled(self):
        log = self.folder / "handled"
        return log.read_text().split() if log.exists() else []
