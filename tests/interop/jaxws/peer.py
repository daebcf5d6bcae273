"""A live JAX-WS, the reference implementation, as service and as client.

To test another feature, such as MTOM, name it in `Driver.features` and add an operation to `Shop`.
Classes in `sources`, such as those from wsimport, are compiled along with the driver.
"""

import os
import select
import subprocess
from pathlib import Path

from anyio import to_thread

from tests.support.peers import require_path, require_program

_JDK = "default-jdk-headless"
_LIFETIME_SECONDS, _COMMAND_SECONDS = 1800, 120


class JaxWs:
    def __init__(self, folder, sources=()):
        jar = require_path("/usr/share/java/jaxws-rt.jar", "libjaxws-java")
        classpath = ["-cp", os.pathsep.join(map(str, (jar, folder)))]
        files = [*Path(__file__).with_name("driver").glob("*.java"), *sources]
        javac = [require_program("javac", _JDK), "-J-XX:TieredStopAtLevel=1", "-proc:none"]
        subprocess.run([*javac, *classpath, "-d", folder, *files], check=True, timeout=300)
        java = [require_program("java", _JDK), "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]
        self.log = folder / "jaxws.log"
        with self.log.open("wb") as log:
            self._process = subprocess.Popen(
                [*java, *classpath, "Driver", str(_LIFETIME_SECONDS)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                encoding="utf-8",
            )

    async def ask(self, *words):
        """The kind of outcome (ok, declared, fault or error), and then its particulars."""
        return await to_thread.run_sync(self._ask, words)

    async def publish(self, soap, features):
        """Return the address of a service, whose WSDL is at `?wsdl`."""
        kind, address = await self.ask("publish", soap, features)
        assert kind == "ok", address
        return address

    def _ask(self, words):
        print(*words, sep="\t", file=self._process.stdin, flush=True)
        if not select.select([self._process.stdout], [], [], _COMMAND_SECONDS)[0]:
            self._process.kill()
        line = self._process.stdout.readline()
        assert line, f"JAX-WS has stopped; see {self.log}"
        return line.rstrip("\n").split("\t")

    def close(self):
        self._process.kill()
        self._process.communicate()
