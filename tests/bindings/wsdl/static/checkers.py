"""Runs mypy and pyright on a folder, each giving its errors by file name and line."""

import json
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from tests.support.peers import require_program

ROOT = Path(__file__).parents[4]
SOURCES = [str(ROOT / each) for each in (".", "bindings", "mechanisms")]


def run(command, folder):
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
    assert result.returncode in (0, 1), result.stdout + result.stderr
    return result.stdout


def mypy(folder):
    settings = f"[mypy]\nstrict = True\nfollow_imports = silent\nmypy_path = {','.join(SOURCES)}\n"
    (folder / "mypy.ini").write_text(settings)
    command = [sys.executable, "-m", "mypy", "--cache-dir", ROOT / ".mypy_cache" / "static", "."]
    output = run(command, folder)
    assert re.search(r"\d+ source files?", output), output
    found = re.findall(r"^(\S+?):(\d+): error: (.*)", output, re.MULTILINE)
    return {(name, int(line)): message for name, line, message in found}


def pyright(folder):
    """Node runs the copy inside the Python package, whose own launcher would go online."""
    program = Path(find_spec("pyright").origin).with_name("dist") / "index.js"
    (folder / "pyrightconfig.json").write_text(json.dumps({"extraPaths": SOURCES}))
    node = require_program("node", "nodejs")
    report = json.loads(
        run([node, program, "--outputjson", "--pythonpath", sys.executable], folder)
    )
    assert report["summary"]["filesAnalyzed"] == len(list(folder.glob("*.py")))
    return {
        (Path(each["file"]).name, each["range"]["start"]["line"] + 1): each["message"]
        for each in report["generalDiagnostics"]
    }
