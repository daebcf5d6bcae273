"""Builds the gSOAP driver, once for a test run, and starts it."""

import atexit
import subprocess
import tempfile
from contextlib import asynccontextmanager
from functools import cache
from pathlib import Path

import anyio

from tests.support import circle
from tests.support.peers import require_path, require_program

_SOURCES = Path(__file__).with_name("gsoap_driver")
_PLUGINS = ("wsseapi", "wsaapi", "smdevp", "mecevp", "threads")
# As Debian built the library, whose structures depend on them.
_FEATURES = ("-DWITH_IPV6", "-DWITH_OPENSSL", "-DWITH_GZIP", "-DWITH_DOM")


async def call(folder, url, text, **habits):
    """Call `url` as the WSC, and return the finished process."""
    environment = _prepare(folder, "wsc", "wsp") | {"URL": url, "TEXT": text} | habits
    return await anyio.run_process([_driver()], cwd=folder, env=environment, check=False)


@asynccontextmanager
async def serving(folder, **habits):
    """Serve one request as the WSP. Yields the URL, and the process, whose output is in pipes."""
    environment = _prepare(folder, "wsp", "wsc") | habits
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([_driver()], cwd=folder, env=environment, **pipes) as process:
        try:
            yield f"http://127.0.0.1:{int(process.stdout.readline())}/echo", process
        finally:
            process.kill()


def _prepare(folder, name, partner):
    (folder / "key.pem").write_bytes(circle.key(name).private_pem())
    (folder / "cert.pem").write_bytes(circle.key(name).certificate.pem)
    (folder / "partner.pem").write_bytes(circle.key(partner).certificate.pem)
    (folder / "ca.pem").write_bytes(circle.ca().certificate.pem)
    return {"SENDER": f"https://{name}.example.test"}


@cache
def _driver():
    generator, compiler = require_program("soapcpp2", "gsoap"), require_program("gcc", "gcc")
    plugin = require_path("/usr/share/gsoap/plugin/wsseapi.c", "libgsoap-dev").parent
    require_path("/usr/include/openssl/evp.h", "libssl-dev")
    require_path("/usr/include/zlib.h", "zlib1g-dev")
    folder = tempfile.TemporaryDirectory(prefix="wsf-test-")
    atexit.register(folder.cleanup)

    def run(*command):
        result = subprocess.run(command, cwd=folder.name, capture_output=True, text=True)
        assert result.returncode == 0, result.stderr

    run(generator, "-cLwx", f"-I{plugin.parent}/import:{plugin.parent}", _SOURCES / "echo.h")
    sources = [_SOURCES / "driver.c", "soapC.c", "soapClient.c", "soapServer.c"]
    sources += [plugin.parent / "custom/struct_timeval.c", *(plugin / f"{x}.c" for x in _PLUGINS)]
    libraries = ["-lgsoapssl", "-lssl", "-lcrypto", "-lz"]
    run(compiler, "-O0", "-w", *_FEATURES, "-I.", f"-I{plugin}", *sources, *libraries, "-o", "echo")
    return Path(folder.name, "echo")
