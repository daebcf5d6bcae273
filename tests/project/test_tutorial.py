"""Follows the tutorial, with its own commands and files."""

import re
import signal
import subprocess
import sys

import pytest

from tests.support.daemons import free_port

pytestmark = pytest.mark.slow


def test_the_tutorial_works_as_written(tmp_path, pytestconfig):
    page = (
        (pytestconfig.rootpath / "docs/tutorial.md").read_text().replace("8443", str(free_port()))
    )

    def blocks(language):
        return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)

    def wsf(line):
        return [sys.executable, "-m", "wsf_cli", *line.split()[1:]]

    def call():
        return subprocess.run(
            [sys.executable, "call.py"], cwd=tmp_path, capture_output=True, text=True
        )

    set_up, serve, remove = blocks("sh")
    for line in set_up.splitlines():
        subprocess.run(wsf(line), cwd=tmp_path, check=True)
    config = tmp_path / "client/wsf.toml"
    config.write_text(config.read_text().replace('# ca = ["their-tls.pem"]', *blocks("toml")))
    for name, code in zip(["greeter.py", "call.py"], blocks("python"), strict=True):
        (tmp_path / name).write_text(code)

    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(wsf(serve), cwd=tmp_path, text=True, **pipes) as server:
        try:
            assert "/greeter" in server.stdout.readline()
            assert [call().stdout] == blocks("text")
            subprocess.run(wsf(remove), cwd=tmp_path, check=True)
            server.send_signal(signal.SIGHUP)
            assert "reloaded" in server.stderr.readline()
            reference = re.search(r"FailedAuthentication.*(reference \w+)", call().stderr)[1]
            assert re.search(f"{reference}.*add it to that partner", server.stderr.readline())
        finally:
            server.terminate()
