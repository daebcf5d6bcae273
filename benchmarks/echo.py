"""The job that every contender does: echo 1 kB."""

import secrets
from pathlib import Path

from benchmarks.case import BenchmarkFailed, Message
from wsf import Element
from wsf.clock import system_clock
from wsf.diagnosis import examine
from wsf.security.key_files import load_certificates
from wsf.xml.names import Namespace
from wsf.xml.parsing import parse
from wsf_services.echo import ECHO, ECHO_ACTION

_ECHO = Namespace("echo", ECHO)
_SIZE = 1024


def new_payload() -> Element:
    return _ECHO.element("Echo", secrets.token_hex(_SIZE // 2))


def signed_message(envelope: bytes, payload: Element) -> Message:
    expected = (b"EchoResponse", b"SignatureValue", (payload.text or "").encode())
    return Message(envelope, ECHO_ACTION, expected)


def check_signature(folder: Path, reply: bytes) -> None:
    report = examine(parse(reply), load_certificates(folder / "wsp/signing.pem"), system_clock())
    if not report.holds or "Body" in report.uncovered:
        raise BenchmarkFailed(f"a reply is not properly signed: {report}")
