"""Real Redis and PostgreSQL servers on loopback, which a test can stop and start."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
import uuid
from pathlib import Path

from tests.support.peers import require_path, require_program


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, what, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)


class _Daemon:
    def __enter__(self):
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="wsf-test-")), free_port()
        try:
            self.prepare()
            self.start()
        except BaseException:
            shutil.rmtree(self.folder)
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def prepare(self):
        pass


class Redis(_Daemon):
    def __init__(self, *options):
        self.program, self.options = require_program("redis-server", "redis-server"), options

    @property
    def url(self):
        return f"redis://:hunter2@127.0.0.1:{self.port}/0"

    def start(self):
        options = ["--bind", "127.0.0.1", "--port", str(self.port), "--requirepass", "hunter2"]
        command = [self.program, *options, "--appendonly", "yes", *self.options]
        self.process = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.PIPE)
        assert any(b"Ready to accept" in line for line in self.process.stdout)

    def stop(self):
        if self.process.poll() is None:
            self.process.terminate()
            self.process.communicate()


class PostgreSql(_Daemon):
    def __init__(self):
        self.bin = max(
            require_path("/usr/lib/postgresql", "postgresql").glob("*/bin/initdb")
        ).parent
        self.user = "nobody" if os.geteuid() == 0 else None  # it refuses to run as root

    def run(self, program, *arguments, check=True):
        command = [self.bin / program, *arguments]
        subprocess.run(
            command, cwd=self.folder, user=self.user, check=check, stdout=subprocess.DEVNULL
        )

    def prepare(self):
        if self.user:
            shutil.chown(self.folder, self.user)
        self.run(
            "initdb", "-D", "data", "-U", "wsf", "-A", "trust", "-E", "UTF8", "--no-locale", "-N"
        )

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k '' -F"
        self.run("pg_ctl", "start", "-D", "data", "-l", "log", "-o", options, "-w")

    def stop(self):
        self.run("pg_ctl", "stop", "-D", "data", "-m", "fast", "-w", check=False)

    def new_database(self):
        name = f"d{uuid.uuid4().hex}"
        self.run("createdb", "-h", "127.0.0.1", "-p", str(self.port), "-U", "wsf", name)
        return f"postgresql://wsf:hunter2@127.0.0.1:{self.port}/{name}"
