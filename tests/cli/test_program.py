import subprocess
import sys
import tomllib

import pytest

from tests.cli.program import wsf
from wsf_cli import demo, main
from wsf_cli.app import COMMANDS
from wsf_cli.demo import forgeries

pytestmark = pytest.mark.slow


def test_help_lists_every_command_and_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "wsf_cli", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert all(name in result.stdout for name in COMMANDS)
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "typer" in loaded
    assert loaded.isdisjoint({"wsf", "aiohttp", "lxml", "cryptography"})


def test_the_demo_calls_and_is_refused(tmp_path):
    result = wsf("demo", cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    for shown in ("ClientTLS:X509", "FailedCheck: the digest of Body", "DuplicateMsg"):
        assert shown in result.stdout
    assert list(tmp_path.iterdir()) == []


def test_the_demo_fails_if_a_forgery_gets_through(monkeypatch, capsys):
    async def deliver_unchanged(packet, send):
        return await send(packet)

    steps = [
        forgeries._refused("let through", deliver_unchanged, "FailedCheck"),
        forgeries._refused("wrong fault", forgeries._tamper, "DuplicateMsg"),
        demo.STEPS[0],
    ]
    monkeypatch.setattr(demo, "STEPS", steps)
    monkeypatch.setattr(sys, "argv", ["wsf", "demo"])
    with pytest.raises(SystemExit) as stopped:
        main()
    assert stopped.value.code == 1
    output = capsys.readouterr().out
    assert "the service accepted it" in output
    assert "the fault is 'FailedCheck', not 'DuplicateMsg'" in output
    assert "2 of 3 steps" in output


def test_the_version_is_that_of_the_project(pytestconfig):
    project = tomllib.loads((pytestconfig.rootpath / "pyproject.toml").read_text())["project"]
    assert wsf("--version").stdout == f"wsf {project['version']}\n"
