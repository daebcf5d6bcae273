"""Runs the real `wsf` command."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager

WSF = [sys.executable, "-m", "wsf_cli"]


def wsf(*arguments, **options):
    command = [*WSF, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, **options)


def assert_one_line_error(result, cause):
    assert result.returncode == 2
    assert cause in result.stderr
    assert len(result.stderr.splitlines()) == 1


@contextmanager
def sandbox_process(folder):
    """Yields the process and its manifest, found as a script would: by waiting for the file."""
    pipe, manifest = subprocess.PIPE, folder / "sandbox.json"
    with subprocess.Popen(
        [*WSF, "sandbox", folder], stdout=pipe, stderr=pipe, text=True
    ) as process:
        try:
            deadline = time.monotonic() + 60
            while not manifest.exists():
                assert process.poll() is None, process.stderr.read()
                assert time.monotonic() < deadline
                time.sleep(0.02)
            yield process, json.loads(manifest.read_text())
        finally:
            process.kill()
