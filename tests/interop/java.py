"""Compiles Java drivers against Debian's WSS4J, and talks to any driver line by line."""

import os
import select
import subprocess
import threading
from pathlib import Path

from tests.support.peers import require_path, require_program

_JARS = ("wss4j", "xmlsec", "commons-logging", "slf4j-api", "slf4j-nop")
JDK = "default-jdk-headless"
QUICK_START = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")


def classpath(*folders):
    """WSS4J and what it needs, then `folders`."""
    jars = [require_path(f"/usr/share/java/{name}.jar", "libwss4j-java") for name in _JARS]
    return os.pathsep.join(map(str, [*jars, *folders]))


def compile_driver(source, folder, *java_options):
    """Compile `source` and the classes beside it that it uses. Return the command that runs it."""
    javac = [require_program("javac", JDK), "-J-XX:TieredStopAtLevel=1", "-encoding", "UTF-8"]
    paths = ["-cp", classpath(), "-sourcepath", Path(source).parent, "-d", folder]
    subprocess.run([*javac, *paths, source], check=True, timeout=300)
    java = require_program("java", JDK)
    return [java, *java_options, "-cp", classpath(folder), Path(source).stem]


class DriverError(Exception):
    """A command could not be carried out. A refused message is a result, and not this error."""


class DriverProcess:
    """Answers each line with another within `timeout` seconds, and writes its errors to `log`."""

    def __init__(self, command, log, timeout):
        self.log, self._timeout, self._lock = log, timeout, threading.Lock()
        pipe = subprocess.PIPE
        with log.open("wb") as errors:
            self.process = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=errors, encoding="utf-8"
            )

    def answer_to(self, line):
        with self._lock:
            if self.process.poll() is None:
                print(line, file=self.process.stdin, flush=True)
                if not select.select([self.process.stdout], [], [], self._timeout)[0]:
                    self.process.kill()
                    raise DriverError(f"no answer in {self._timeout} s; see {self.log}")
                if answer := self.process.stdout.readline():
                    return answer.rstrip("\n")
        raise DriverError(f"the JVM has stopped; see {self.log}")

    def close(self):
        self.process.kill()
        self.process.communicate()
