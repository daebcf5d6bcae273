"""Follows the quick start and the tutorial, with their own commands and files."""

import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.daemons import free_port

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def command(line):
    program, *arguments = line.split()
    return [sys.executable, *{"wsf": ["-m", "wsf_cli"], "python": []}[program], *arguments]


def run(line, folder):
    return subprocess.run(command(line), cwd=folder, timeout=60, **PIPES)


def test_the_quick_start_works_as_written(tmp_path):
    page = (ROOT / "docs/quickstart.md").read_text()
    _, start, explore = blocks(page, "sh")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    folder = tmp_path / "first-call"
    folder.mkdir()
    (folder / "pay.py").write_text(*blocks(page, "python"))

    with subprocess.Popen(command(start.splitlines()[-1]), cwd=folder, **PIPES) as bank:
        try:
            assert "The bank is at" in bank.stdout.readline()
            paid = run("python pay.py", folder)
        finally:
            bank.terminate()
    assert [paid.stdout] == blocks(page, "text"), paid.stderr
    assert "SHA-1" in paid.stderr
    assert "CBC" in paid.stderr
    shown, request = (run(line, folder).stdout for line in explore.splitlines())
    assert "Pay" in shown
    assert "account" in request


def test_the_tutorial_works_as_written(tmp_path):
    page = (ROOT / "docs/tutorial.md").read_text().replace("8443", str(free_port()))
    set_up, serve, remove = blocks(page, "sh")
    for line in set_up.splitlines():
        run(line, tmp_path).check_returncode()
    for name, code in zip(["greeter.py", "call.py"], blocks(page, "python"), strict=True):
        (tmp_path / name).write_text(code)

    with subprocess.Popen(command(serve), cwd=tmp_path, **PIPES) as server:
        try:
            assert "/greeter" in server.stdout.readline()
            greeted = run("python call.py", tmp_path)
            assert [greeted.stdout] == blocks(page, "text"), greeted.stderr
            run(remove, tmp_path).check_returncode()
            server.send_signal(signal.SIGHUP)
            assert "reloaded" in server.stderr.readline()
            refusal = run("python call.py", tmp_path).stderr
            reference = re.search(r"FailedAuthentication.*(reference \w+)", refusal)[1]
            assert re.search(f"{reference}.*add it to that partner", server.stderr.readline())
        finally:
            server.terminate()
