"""Follows the guide to running an identity provider, with its own commands and files."""

import re
import subprocess
import sys
from contextlib import ExitStack

import pytest

from tests.support.daemons import free_port

pytestmark = pytest.mark.slow


def test_the_guide_works_as_written(tmp_path, pytestconfig):
    page = (pytestconfig.rootpath / "docs/identity-provider.md").read_text()
    page = page.partition("\n## The services\n")[0].replace("\\\n", "")
    page = re.sub("844[34]", lambda x, ports={}: ports.setdefault(x[0], str(free_port())), page)

    def blocks(language):
        return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)

    def wsf(line):
        return [sys.executable, "-m", "wsf_cli", *line.split()[1:]]

    # In a session of its own a program has no terminal, and reads the password from its input.
    options = {"cwd": tmp_path, "text": True, "start_new_session": True}

    def run(command, password="wonderland"):
        return subprocess.run(
            command, input=f"{password}\n", capture_output=True, timeout=120, **options
        )

    *set_up, serve = blocks("sh")
    for line in filter(None, "".join(set_up).splitlines()):
        result = run(wsf(line))
        assert result.returncode == 0, result.stderr
    config = tmp_path / "app/wsf.toml"
    config.write_text(config.read_text().replace('# ca = ["their-tls.pem"]', *blocks("toml")))
    for name, code in zip(["shop.py", "call.py"], blocks("python"), strict=True):
        (tmp_path / name).write_text(code)

    with ExitStack() as stack:
        for line in serve.splitlines():
            server = subprocess.Popen(wsf(line), stdout=subprocess.PIPE, **options)
            stack.enter_context(server)
            stack.callback(server.terminate)
            assert server.stdout.readline()
        [shown], result = blocks("text"), run([sys.executable, "call.py"])
        assert re.fullmatch(re.sub("[0-9a-f]{40}", "[0-9a-f]{40}", shown), result.stdout), result
        assert "LoginFailed" in run([sys.executable, "call.py"], password="wrong").stderr
