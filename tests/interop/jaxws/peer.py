"""A live JAX-WS, the reference implementation, as service and as client.

To test another feature, such as MTOM, name it in `Driver.features` and add an operation to `Shop`.
Classes in `sources`, such as those from wsimport, are compiled along with the driver.
"""

import os
import subprocess
from pathlib import Path

from anyio import to_thread

from tests.interop.java import JDK, QUICK_START, DriverProcess
from tests.support.peers import require_path, require_program

_LIFETIME_SECONDS, _COMMAND_SECONDS = 1800, 120


class JaxWs(DriverProcess):
    def __init__(self, folder, sources=()):
        jar = require_path("/usr/share/java/jaxws-rt.jar", "libjaxws-java")
        classpath = ["-cp", os.pathsep.join(map(str, (jar, folder)))]
        files = [*Path(__file__).with_name("driver").glob("*.java"), *sources]
        javac = [require_program("javac", JDK), "-J-XX:TieredStopAtLevel=1", "-proc:none"]
        subprocess.run([*javac, *classpath, "-d", folder, *files], check=True, timeout=300)
        java = [require_program("java", JDK), *QUICK_START]
        command = [*java, *classpath, "Driver", str(_LIFETIME_SECONDS)]
        super().__init__(command, folder / "jaxws.log", _COMMAND_SECONDS)

    async def ask(self, *words):
        """The kind of outcome (ok, declared, fault or error), and then its particulars."""
        answer = await to_thread.run_sync(self.answer_to, "\t".join(map(str, words)))
        return answer.split("\t")

    async def publish(self, soap, features):
        """Return the address of a service, whose WSDL is at `?wsdl`."""
        kind, address = await self.ask("publish", soap, features)
        assert kind == "ok", address
        return address
