"""Compiles and starts Java drivers against Debian's WSS4J."""

import os
import subprocess
from pathlib import Path

from tests.support.peers import require_path, require_program

_JARS = ("wss4j", "xmlsec", "commons-logging", "slf4j-api", "slf4j-nop")
_JDK = "default-jdk-headless"


def classpath(*folders):
    """WSS4J and what it needs, then `folders`."""
    jars = [require_path(f"/usr/share/java/{name}.jar", "libwss4j-java") for name in _JARS]
    return os.pathsep.join(map(str, [*jars, *folders]))


def compile_driver(source, folder, *java_options):
    """Compile `source` and the classes beside it that it uses. Return the command that runs it."""
    javac = [require_program("javac", _JDK), "-J-XX:TieredStopAtLevel=1", "-encoding", "UTF-8"]
    paths = ["-cp", classpath(), "-sourcepath", Path(source).parent, "-d", folder]
    subprocess.run([*javac, *paths, source], check=True)
    java = require_program("java", _JDK)
    return [java, *java_options, "-cp", classpath(folder), Path(source).stem]
