"""The Java process, which answers each line of JSON with another."""

import json

from tests.interop.cxf.build import classpath
from tests.interop.java import JDK, QUICK_START, DriverError, DriverProcess
from tests.support.peers import require_program


class Jvm(DriverProcess):
    """Keeps its files in `folder`, and halts by itself after `lifetime` seconds."""

    def __init__(self, folder, *, java_options=QUICK_START, lifetime=3600, command_timeout=180):
        java = [require_program("java", JDK), *java_options, f"-Djava.io.tmpdir={folder}"]
        command = [*java, "-cp", classpath(), "Driver", str(lifetime)]
        super().__init__(command, folder / "cxf.log", command_timeout)

    def ask(self, command):
        answer = json.loads(self.answer_to(json.dumps(command)))
        if "error" in answer:
            raise DriverError(f"{answer['error']}; see {self.log}")
        return answer["result"]
