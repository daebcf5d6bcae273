"""Fuzzes the readers with atheris. Exits with 1 if an input raises what no caller expects.

Each distinct crash is kept in the folder as an input and a traceback, and the run goes on.
"""

import argparse
import hashlib
import re
import subprocess
import sys
import tempfile
import traceback
from importlib.util import find_spec
from pathlib import Path

TARGETS = (
    "envelope",
    "reply",
    "multipart",
    "token",
    "sasl",
    "sasl-data",
    "ticket",
    "query",
    "authxml",
    "select",
    "data-request",
    "ws-trust",
    "derived-key",
    "conversation",
)
_OURS = ["wsf", "wsf_mechanisms", "wsf_services", "scramp"]
_LIMITS = ("-max_len=32768", "-timeout=30", "-rss_limit_mb=2048")
_START_SECONDS = 900


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m tests.robustness.fuzz.driver", description=__doc__
    )
    parser.add_argument("--target", action="append", choices=TARGETS, help="default: all")
    parser.add_argument(
        "--seconds", type=int, default=60, help="for each target, after a fixed pass"
    )
    parser.add_argument("--folder", type=Path, help="default: a new temporary one")
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if find_spec("atheris") is None:
        parser.error("this needs atheris: pip install atheris")
    if arguments.seconds < 1:
        parser.error("--seconds: at least 1")
    folder = arguments.folder or Path(tempfile.mkdtemp(prefix="wsf-fuzz-"))
    if arguments.here:
        _fuzz(arguments.target[0], arguments.seconds, folder)
    print("| Target | Inputs | Edges | Crashes |\n| --- | --- | --- | --- |")
    passed = [_report(name, arguments.seconds, folder) for name in arguments.target or TARGETS]
    print(f"\nLogs and crashes are in {folder}")
    return 0 if all(passed) else 1


def _report(name: str, seconds: int, parent: Path) -> bool:
    """In a process of its own, because libFuzzer ends the one that it runs in."""
    folder = parent / name
    (folder / "corpus").mkdir(parents=True, exist_ok=True)
    options = ["--here", f"--target={name}", f"--seconds={seconds}", f"--folder={folder}"]
    with (folder / "log").open("w") as log:
        command = [sys.executable, "-m", "tests.robustness.fuzz.driver", *options]
        ended = subprocess.run(command, stdout=log, stderr=log, timeout=seconds + _START_SECONDS)
    done = re.search(r"#(\d+)\s+DONE\s+cov: (\d+)", (folder / "log").read_text(errors="replace"))
    if ended.returncode or done is None:
        print(f"| {name} | | | the fuzzer stopped; see its log |", flush=True)
        return False
    crashes = len(list(folder.glob("crash-*.input")))
    print(f"| {name} | {int(done[1]):,} | {int(done[2]):,} | {crashes} |", flush=True)
    return not crashes


def _fuzz(name: str, seconds: int, folder: Path) -> None:
    import atheris

    with atheris.instrument_imports(include=_OURS):
        from tests.robustness.fuzz import inputs as fuzz_inputs
        from tests.robustness.fuzz import targets as fuzz_targets

        # Never left: libFuzzer ends the process. Entered here, to instrument what loads late.
        preparation = fuzz_targets.prepared(name, Path(tempfile.mkdtemp(dir=folder)))
        target = preparation.__enter__()
    for number, example in enumerate(target.examples):
        (folder / "corpus" / f"example-{number}").write_bytes(example)

    def test_one(data: bytes) -> None:
        try:
            target.read(data)
        except Exception as error:
            _keep(data, error, folder)

    def mutate(data: bytes, most: int, seed: int) -> bytes:
        return fuzz_inputs.mutate(data, target.examples, seed, atheris.Mutate)[:most]

    for variant in fuzz_inputs.awkward_variants(target.examples):
        test_one(variant)
    options = [f"-max_total_time={seconds}", f"-artifact_prefix={folder}/", *_LIMITS]
    atheris.Setup([name, *options, str(folder / "corpus")], test_one, custom_mutator=mutate)
    atheris.Fuzz()


def _keep(data: bytes, error: Exception, folder: Path) -> None:
    place = [(each.filename, each.lineno) for each in traceback.extract_tb(error.__traceback__)]
    mark = hashlib.sha256(repr((type(error), place[-3:])).encode()).hexdigest()[:8]
    path = folder / f"crash-{mark}.input"
    if not path.exists() or len(data) < path.stat().st_size:
        path.write_bytes(data)
        path.with_suffix(".txt").write_text("".join(traceback.format_exception(error)))


if __name__ == "__main__":
    raise SystemExit(main())
