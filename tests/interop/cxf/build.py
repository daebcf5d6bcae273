"""Fetches CXF and compiles the driver, once, into the user's cache folder."""

import fcntl
import hashlib
import os
import shutil
import subprocess
from pathlib import Path

from tests.interop.java import JDK
from tests.support.peers import require_program

_HERE = Path(__file__).parent
_COPY_JARS = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"


def classpath():
    javac, maven = require_program("javac", JDK), require_program("mvn", "maven")
    pom, sources = _HERE / "pom.xml", sorted(_HERE.glob("driver/*.java"))

    def fetch(folder):
        return [maven, "-B", "-q", "-f", pom, _COPY_JARS, f"-DoutputDirectory={folder}"]

    jars = _built("jars", [pom], fetch) / "*"

    def compile_(folder):
        options = ["-J-XX:TieredStopAtLevel=1", "-proc:none", "-encoding", "UTF-8"]
        return [javac, *options, "-cp", jars, "-d", folder, *sources]

    return f"{_built('classes', [pom, *sources], compile_)}{os.pathsep}{jars}"


def _built(kind, inputs, command):
    """The folder that `command` fills. It is named after `inputs`, and appears only when whole."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "wsf-tests" / "cxf"
    digest = hashlib.sha256(b"".join(each.read_bytes() for each in inputs)).hexdigest()
    folder = cache / f"{kind}-{digest[:16]}"
    cache.mkdir(parents=True, exist_ok=True)
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            partial = folder.with_suffix(".partial")
            shutil.rmtree(partial, ignore_errors=True)
            partial.mkdir()
            done = subprocess.run(command(partial), capture_output=True, text=True, timeout=900)
            if done.returncode:
                raise RuntimeError(f"cannot build CXF's {kind}:\n{done.stdout}{done.stderr}")
            partial.rename(folder)
    return folder
