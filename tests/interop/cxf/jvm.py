"""The Java process, which answers each line of JSON with another."""

import json
import select
import subprocess
import threading

from tests.interop.cxf.build import JDK, classpath
from tests.support.peers import require_program

QUICK_START = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")


class DriverError(Exception):
    """A command could not be carried out. A refused message is a result, and not this error."""


class Jvm:
    """Keeps its files in `folder`, and halts by itself after `lifetime` seconds."""

    def __init__(self, folder, *, java_options=QUICK_START, lifetime=3600, command_timeout=180):
        self.log = folder / "cxf.log"
        self._timeout, self._lock = command_timeout, threading.Lock()
        java = [require_program("java", JDK), *java_options, f"-Djava.io.tmpdir={folder}"]
        with self.log.open("wb") as log:
            self.process = subprocess.Popen(
                [*java, "-cp", classpath(), "Driver", str(lifetime)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                encoding="utf-8",
            )

    def ask(self, command):
        with self._lock:
            if self.process.poll() is not None:
                raise DriverError(f"the JVM has stopped; see {self.log}")
            print(json.dumps(command), file=self.process.stdin, flush=True)
            if not select.select([self.process.stdout], [], [], self._timeout)[0]:
                self.process.kill()
                raise DriverError(f"no answer in {self._timeout} s; see {self.log}")
            line = self.process.stdout.readline()
        answer = json.loads(line) if line else {"error": "the JVM has stopped"}
        if "error" in answer:
            raise DriverError(f"{answer['error']}; see {self.log}")
        return answer["result"]

    def close(self):
        self.process.kill()
        self.process.communicate()
