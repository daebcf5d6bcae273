"""Prints the newest released CPython on this machine that can make a virtual environment."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ASK_VERSION = """
import ensurepip, sys
assert sys.version_info.releaselevel == "final" and sys.implementation.name == "cpython"
print(*sys.version_info[:3])
"""


def output_of(*command):
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
    except (OSError, subprocess.SubprocessError):
        return ""
    return done.stdout.strip()


def candidates():
    folders = [Path(each) for each in os.get_exec_path()]
    # pyenv's shims run only the selected version, so look at what it has installed.
    if shutil.which("pyenv") and (root := output_of("pyenv", "root")):
        folders += Path(root).glob("versions/*/bin")
    found = [each for folder in folders for each in folder.glob("python3*")]
    return {
        sys.executable,
        *(str(each) for each in found if re.fullmatch(r"python3(\.\d\d)?", each.name)),
    }


def version_of(python):
    return [int(part) for part in output_of(python, "-c", ASK_VERSION).split()]


print(max(sorted(candidates()), key=version_of))
